"""The paper's study: every scale under every aggregation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fclocate import progress
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.sources import Source
from fclocate.model import PAPER_SCALES, ReadOptions, Scenario, SolverOptions, check_amount
from fclocate.spatial.groupings import Grouping, find_method
from fclocate.workflows.aggregation import settle_grouping
from fclocate.workflows.datasets import Revision, current_revision, using
from fclocate.workflows.loading import File, read_input
from fclocate.workflows.revisions import store_inputs
from fclocate.workflows.runs import Run
from fclocate.workflows.solving import DEFAULT_OPTIONS, DEFAULT_SCENARIO, Case, Model

_DEMO_RATE = 0.001


@dataclass(frozen=True)
class Study:
    """The runs, scale by scale, and their rows of the view `fclocate.comparisons`."""

    runs: list[Run]
    comparisons: pd.DataFrame


def study(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    stores: File | None = None,
    candidates: File | None = None,
    municipalities: File | None = None,
    aggregations: Sequence[str] | None = None,
    scales: Sequence[float] = PAPER_SCALES,
    clusters: int | None = None,
    seed: int = 0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Study:
    """Load any files given, then solve each scale unaggregated and under each aggregation.

    The aggregations default to municipality and kmeans. Proven runs are not solved again.
    """
    if not scales:
        raise InputError("--scales needs at least one scale.")
    for scale in scales:
        check_amount("Each of --scales", scale)
    files = {"municipalities": municipalities, "stores": stores, "candidates": candidates}
    with using(dataset, database) as db:
        # One transaction, so that a wrong option leaves no load behind either.
        with db.transaction():
            _load(db, dataset, {kind: file for kind, file in files.items() if file is not None})
            case = Case(db, current_revision(db, dataset), scenario, options)
            groupings = _groupings(case.revision, aggregations, clusters, seed)
        return _run(case, groupings, list(dict.fromkeys(scales)))


def demo(*, options: SolverOptions = DEFAULT_OPTIONS, database: str | None = None) -> Study:
    """Run the study on a made-up Brazil of the paper's size, as the dataset `demo`."""
    from fclocate.inputs.demo import demo_tables
    from fclocate.solver import choose_solver

    options = replace(options, solver=choose_solver(options.solver, evaluation=True))
    progress.note(
        "The towns are real (GeoNames, CC BY 4.0). The stores, demands, costs and boundaries are "
        "generated from a seed."
    )
    with using("demo", database) as db:
        _load(db, "demo", demo_tables())
    return study("demo", Scenario(rate=_DEMO_RATE), options=options, database=database)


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
    revision: Revision, names: Sequence[str] | None, clusters: int | None, seed: int
) -> list[Grouping | None]:
    """No aggregation comes first, since it is the baseline of the others."""
    if names is None:
        names = ["municipality"] if revision.municipalities_with_stores else []
        names += ["kmeans"] if (names or clusters) and revision.stores_have_positions else []
        if not revision.municipalities_with_stores:
            progress.warn(
                "No store is in a municipality, so there is no grouping by municipality, and "
                "K-means runs only with --clusters."
            )
    sized = {name: find_method(name).takes_clusters for name in names if name != "none"}
    if clusters is not None and not any(sized.values()):
        raise InputError("--clusters goes with none of these aggregations.")
    return [None] + [
        settle_grouping(revision, name, clusters if takes_clusters else None, seed)
        for name, takes_clusters in sized.items()
    ]


def _run(case: Case, groupings: Sequence[Grouping | None], scales: Sequence[float]) -> Study:
    runs: list[Run] = []
    total = len(groupings) * len(scales)
    for grouping in groupings:
        model = Model(case, grouping)
        for scale in scales:
            name = grouping.method if grouping else "unaggregated"
            runs.append(
                model.run(scale, f"Run {len(runs) + 1} of {total}: {name}, scale {scale:g}")
            )
            if grouping is None and runs[-1].status == "infeasible":
                raise model.why_infeasible()
    case.finish()
    runs.sort(key=lambda run: scales.index(run.fixed_cost_scale))
    return Study(runs, case.db.frame("get_comparisons", run_ids=[run.run_id for run in runs]))
