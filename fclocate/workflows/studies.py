"""The paper's study: every scale under every aggregation."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fclocate import progress
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.sources import Source
from fclocate.model import PAPER_SCALES, ReadOptions, SolverOptions, check_amount
from fclocate.scenario import Scenario
from fclocate.spatial.groupings import Grouping, find_method
from fclocate.workflows.breakpoints import scale_ranges
from fclocate.workflows.cases import DEFAULT_OPTIONS, DEFAULT_SCENARIO, Case
from fclocate.workflows.clustering import settle_grouping
from fclocate.workflows.datasets import Revision, current_revision, using
from fclocate.workflows.densities import Eps, ensure_density
from fclocate.workflows.diagnosis import why_infeasible
from fclocate.workflows.loading import File, read_input
from fclocate.workflows.models import Model
from fclocate.workflows.reporting import DEMO_CREDIT
from fclocate.workflows.revisions import store_inputs
from fclocate.workflows.runs import Run

_DEMO_RATE = 0.001


@dataclass(frozen=True)
class Study:
    """The runs, scale by scale, and their rows of the views of the same names."""

    runs: list[Run]
    comparisons: pd.DataFrame
    gaps_by_k: pd.DataFrame
    scale_ranges: pd.DataFrame


def study(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    stores: File | None = None,
    candidates: File | None = None,
    municipalities: File | None = None,
    aggregations: Sequence[str] | None = None,
    scales: Sequence[float] | str = PAPER_SCALES,
    clusters: int | Sequence[int] | None = None,
    seed: int = 0,
    repeats: int = 1,
    eps: Eps = None,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Study:
    """Load any files given, then solve each scale unaggregated and under each aggregation.

    The aggregations default to municipality and kmeans. Those that take them run with each number
    of `clusters`, and with `repeats` seeds from `seed`. `scales` may be "exact" or
    "exact:LOW:HIGH", for one scale in the range of each best network. Proven runs are kept.
    """
    span = _span(scales) if isinstance(scales, str) else None
    listed = span or tuple(dict.fromkeys(map(float, scales)))
    if not listed:
        raise InputError("--scales needs at least one scale.")
    for scale in listed:
        check_amount("Each of --scales", scale)
    check_amount("--repeats", repeats, positive=True)
    sizes = [clusters] if isinstance(clusters, int) else list(clusters or ())
    files = {"municipalities": municipalities, "stores": stores, "candidates": candidates}
    with using(dataset, database) as db:
        # One transaction, so that a wrong option leaves no load behind either.
        with db.transaction():
            _load(db, dataset, {kind: file for kind, file in files.items() if file is not None})
            case = Case(db, current_revision(db, dataset), scenario, options)
            groupings = _groupings(case.revision, aggregations, sizes, range(seed, seed + repeats))
            if eps is not None:
                ensure_density(db, case.revision, eps)
        true = Model(case, None)
        runs = _exact_runs(true, *span) if span else _runs(true, listed, 0, len(groupings) + 1)
        listed = tuple(run.fixed_cost_scale for run in runs)
        for place, grouping in enumerate(groupings, 1):
            runs += _runs(Model(case, grouping), listed, place, len(groupings) + 1)
        case.finish()
        runs.sort(key=lambda run: listed.index(run.fixed_cost_scale))
        ids = [run.run_id for run in runs]
        return Study(
            runs,
            db.frame("get_comparisons", run_ids=ids),
            db.frame("get_gaps_by_k", run_ids=ids, dataset=dataset),
            db.frame("get_scale_ranges", run_ids=ids if span else []),
        )


def demo(*, options: SolverOptions = DEFAULT_OPTIONS, database: str | None = None) -> Study:
    """Run the study on a made-up Brazil of the paper's size, as the dataset `demo`."""
    from fclocate.inputs.demo import demo_tables
    from fclocate.solver import choose_solver

    options = replace(options, solver=choose_solver(options.solver, evaluation=True))
    progress.note(DEMO_CREDIT)
    with using("demo", database) as db:
        _load(db, "demo", demo_tables())
    return study("demo", Scenario(rate=_DEMO_RATE), options=options, database=database)


def _span(text: str) -> tuple[float, float]:
    if text == "exact":
        return PAPER_SCALES[0], PAPER_SCALES[-1]
    number = r"(\d*\.?\d+(?:[eE][-+]?\d+)?)"
    ends = re.fullmatch(rf"exact:{number}:{number}", text)
    if not ends or float(ends[1]) >= float(ends[2]):
        raise InputError(f"--scales takes numbers, exact, or exact:LOW:HIGH; not '{text}'.")
    return float(ends[1]), float(ends[2])


def _load(db: Database, dataset: str, files: Mapping[str, Source]) -> None:
    if not files:
        return
    try:
        inputs = [read_input(kind, [file], ReadOptions()) for kind, file in files.items()]
        store_inputs(db, dataset, inputs)
    except InputError as error:
        if " --" not in str(error):
            raise
        raise InputError(f"{error}\nFlags for reading files belong to `fclocate load`.") from error


def _groupings(
    revision: Revision, names: Sequence[str] | None, sizes: Sequence[int], seeds: range
) -> list[Grouping]:
    if names is None:
        names = ["municipality"] if revision.municipalities_with_stores else []
        names += ["kmeans"] if (names or sizes) and revision.stores_have_positions else []
        if not revision.municipalities_with_stores:
            progress.warn(
                "No store is in a municipality, so there is no grouping by municipality, and "
                "K-means runs only with --clusters."
            )
    methods = {name: find_method(name, revision.levels) for name in names if name != "none"}
    if sizes and not any(method.takes_clusters for method in methods.values()):
        raise InputError("--clusters goes with none of these aggregations.")
    groupings = (
        settle_grouping(revision, name, size, seed)
        for name, method in methods.items()
        for size, seed in itertools.product(
            sizes if sizes and method.takes_clusters else [None], seeds
        )
    )
    return [grouping for grouping in dict.fromkeys(groupings) if grouping]


def _runs(model: Model, scales: Sequence[float], place: int, models: int) -> list[Run]:
    name, runs = model.aggregation.aggregation if model.aggregation else "unaggregated", []
    for number, scale in enumerate(scales, place * len(scales) + 1):
        runs.append(
            model.run(scale, f"Run {number} of {models * len(scales)}: {name}, scale {scale:g}")
        )
        if model.aggregation is None and runs[-1].status == "infeasible":
            raise why_infeasible(model.case, aggregated=False)
    return runs


def _exact_runs(model: Model, low: float, high: float) -> list[Run]:
    ranges, is_proven = scale_ranges(model, low, high)
    runs = _runs(model, [_plain_number_between(*span) for span in ranges], 0, 1)
    with model.case.db.transaction():
        for run, (start, end) in zip(runs, ranges, strict=True):
            span = {"from_scale": start, "to_scale": end, "is_proven": is_proven}
            model.case.db.run("add_scale_range", run_id=run.run_id, **span)
    return runs


def _plain_number_between(start: float, end: float) -> float:
    """Few digits, and clear of the ends, where two networks tie."""
    middle = (start + end) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(number for number in rounded if abs(number - middle) <= (end - start) / 4)
