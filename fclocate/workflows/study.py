"""`study`: every fixed-cost scale under every aggregation, as in the paper."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from fclocate import progress
from fclocate.datasets.access import writing
from fclocate.datasets.clusters import Aggregation, settle_grouping, store_groupings
from fclocate.datasets.density_classes import Eps, ensure_density
from fclocate.datasets.preparing import revision_to_solve
from fclocate.datasets.revision import Revision
from fclocate.datasets.warnings import warn_of_doubts
from fclocate.errors import InfeasibleError, InputError, NoPlanYetError
from fclocate.findings.doubts import spoiled_gaps
from fclocate.inputs.formats.detection import File
from fclocate.inputs.positions.finding import PlaceFinding
from fclocate.network.options import DEFAULT_OPTIONS, PAPER_SCALES, SolverOptions, check_amount
from fclocate.network.scenario import (
    DEFAULT_SCENARIO,
    OF_CASES,
    Scenario,
    name_of,
    settings_of,
    without,
)
from fclocate.network.units import unit_of
from fclocate.runs.instance import Instance, Pulled, import_solver, solving
from fclocate.runs.model import Interrupted, Model
from fclocate.runs.opening import instance_of
from fclocate.runs.reading import Run
from fclocate.runs.storing.deltas import add_missing_deltas
from fclocate.runs.turns import Job, Turns
from fclocate.runs.what_if.breakpoints import plain_number_between, scale_ranges, store_scale_ranges
from fclocate.runs.what_if.regrets import store_regrets
from fclocate.runs.workers import Workers
from fclocate.spatial.groupings import Grouping, find_method


@dataclass(frozen=True)
class Study:
    """The runs, by scenario and scale, and their rows of the views of the same names.

    `gap_doubts` has, by aggregation, any doubt about the inputs that may spoil its gaps.
    `co2_curve` has the columns of the runs too, and is empty unless a price or cap of CO2 varies.
    """

    runs: list[Run]
    comparisons: pd.DataFrame
    gaps_by_k: pd.DataFrame
    scale_ranges: pd.DataFrame
    plan_regrets: pd.DataFrame
    gap_doubts: dict[str, str] = field(default_factory=dict)
    co2_curve: pd.DataFrame = field(default_factory=pd.DataFrame)


def study(
    dataset: str,
    scenario: Scenario | Sequence[Scenario] = DEFAULT_SCENARIO,
    *,
    stores: File | None = None,
    candidates: File | None = None,
    places: File | None = None,
    find_towns: bool = False,
    country: str | None = None,
    osm: str | os.PathLike[str] | None = None,
    profile: str | os.PathLike[str] | None = None,
    municipalities: File | None = None,
    aggregations: Sequence[str] | None = None,
    scales: Sequence[float] | str = PAPER_SCALES,
    clusters: int | Sequence[int] | None = None,
    seed: int = 0,
    repeats: int = 1,
    eps: Eps = None,
    jobs: int = 1,
    scheduler: str | None = None,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Study:
    """Solve at each fixed-cost scale, with and without clustering the stores, and compare.

    Any files given are loaded first. The runs are stored, and returned with their comparisons.
    The aggregations default to municipality and kmeans. Those that take them run with each number
    of `clusters`, and with `repeats` seeds from `seed`. `scales` may be "exact" or
    "exact:LOW:HIGH", for one scale in the range of each best network. Proven runs are kept.

    A dataset without candidates gets some proposed, and `osm` and `profile` are as for `solve`.
    Solves run on `jobs` processes, or on the Dask cluster of `scheduler`.
    """
    from fclocate.solver.backends.choice import choose_solver

    span = _span(scales) if isinstance(scales, str) else None
    listed = span or tuple(dict.fromkeys(map(float, scales)))
    if not listed:
        raise InputError("--scales needs at least one scale.")
    for scale in listed:
        check_amount("Each of --scales", scale)
    check_amount("--repeats", repeats, positive=True)
    sizes = [clusters] if isinstance(clusters, int) else list(clusters or ())
    files = {"municipalities": municipalities, "stores": stores, "candidates": candidates}
    scenarios = _distinct([scenario] if isinstance(scenario, Scenario) else scenario)
    if span and len(scenarios) > 1:
        raise InputError("--scales exact takes one scenario.")
    with Workers(jobs, scheduler) as workers, solving(dataset, database) as db:
        threads = options.threads or (1 if workers.are_many else None)
        options = replace(options, solver=choose_solver(options.solver), threads=threads)
        # One transaction, so that a wrong option leaves no load behind either.
        with db.transaction():
            has_kmeans = aggregations is None or "kmeans" in aggregations
            prepare = partial(import_solver)
            if has_kmeans and _is_small(stores):
                prepare = partial(import_solver, "sklearn.cluster")
            unit, pulled = unit_of(vars(scenarios[0])), Pulled()
            finding = PlaceFinding(places, find_towns, country)
            revision, said = revision_to_solve(
                db, dataset, prepare, unit, finding, osm, profile, **files
            )
            with progress.each_once():
                instances = [instance_of(db, revision, one, options, pulled) for one in scenarios]
            listed = _scales_that_matter(instances, listed, is_exact=bool(span))
            groupings = _groupings(revision, aggregations, sizes, range(seed, seed + repeats))
            if eps is not None:
                ensure_density(db, revision, eps)
        has_regrets = _have_regrets(instances)
        summed = [name for name in OF_CASES if any(getattr(s, name) is None for s in scenarios)]
        settings = settings_of(without(scenarios[0], summed))
        # `gap_doubts` has the doubts of merging.
        doubts = warn_of_doubts(db, revision, said=said, settings=settings)
        base = _base_case(instances)
        ranges, is_proven = scale_ranges(Model(instances[0], None), *span) if span else ([], False)
        listed = tuple(plain_number_between(*ends) for ends in ranges) or listed
        clustered = store_groupings(db, revision, groupings)
        solved, is_interrupted = _run_all(instances, [None, *clustered], listed, workers)
        has_regrets &= not is_interrupted
        true = [(instance, run) for instance, run in solved if run.aggregation_id is None]
        if span:
            is_proven &= len(true) == len(ranges)  # a run may have found no plan in its time
            store_scale_ranges(instances[0], [run for _, run in true], span, is_proven)
        for scale in listed if has_regrets else ():
            at_scale = [pair for pair in true if pair[1].fixed_cost_scale == scale]
            store_regrets(at_scale, len(instances) - len(at_scale), workers)
        if len(instances) > 1:  # What was asked for last leads a report.
            ordered = sorted(solved, key=lambda p: (p[0] is base, -instances.index(p[0])))
            with writing(db, dataset):
                db.run("ask_in_order", run_ids=[run.run_id for _, run in ordered])
                for scale in listed:  # The baselines of other runs may have changed with that.
                    add_missing_deltas(base, scale)
        max(instances, key=lambda instance: instance.has_written).finish()
        ids = [run.run_id for _, run in solved]
        done = Study(
            [run for _, run in solved],
            db.frame("get_comparisons", run_ids=ids),
            db.frame("get_gaps_by_k", run_ids=ids, dataset=dataset),
            db.frame("get_scale_ranges", run_ids=ids if span else []),
            db.frame("get_plan_regrets", dataset=dataset, run_ids=ids if has_regrets else []),
            spoiled_gaps(doubts, {run.aggregation for _, run in solved}),
            db.frame(
                "get_co2_curves", dataset=dataset, run_ids=ids if _vary_co2(instances) else []
            ),
        )
        if is_interrupted:
            raise Interrupted(done.runs[0], done)
        return done


def _is_small(file: File | None) -> bool:
    """Return whether the stores' file is under 2 MB, or is no path at all; False if it is missing.

    It is a guess that the stores are few enough to be clustered by scikit-learn, which is slow to
    import.
    """
    with suppress(OSError):
        return not isinstance(file, str | Path) or Path(file).stat().st_size < 2e6
    return False


def _span(text: str) -> tuple[float, float]:
    """Parse "exact" or "exact:LOW:HIGH" into the lowest and highest multiplier of fixed costs."""
    if text == "exact":
        return PAPER_SCALES[0], PAPER_SCALES[-1]
    number = r"(\d*\.?\d+(?:[eE][-+]?\d+)?)"
    ends = re.fullmatch(rf"exact:{number}:{number}", text)
    if not ends or float(ends[1]) >= float(ends[2]):
        raise InputError(f"--scales takes numbers, exact, or exact:LOW:HIGH; not '{text}'.")
    return float(ends[1]), float(ends[2])


def _scales_that_matter(
    instances: Sequence[Instance], scales: tuple[float, ...], *, is_exact: bool
) -> tuple[float, ...]:
    """Return the fixed-cost multipliers to solve for: `scales`, or (1.0,) if they have no effect.

    They have none if no scenario minimises a cost in money. In that case only the default scales
    are replaced, and with `is_exact` InputError is raised.
    """
    if any(one.scenario.objective == "cost" and one.is_priced for one in instances):
        return scales
    if is_exact:
        raise InputError("--scales exact needs --objective cost and a --rate.")
    return (1.0,) if scales == PAPER_SCALES else scales


def _base_case(instances: Sequence[Instance]) -> Instance:
    """Return the instance whose scenario is the study's base case, which the others vary.

    That is the one last solved before on this revision, or else the one with the fewest settings.
    """
    first, settings = instances[0], [settings_of(one.scenario) for one in instances]
    key = {"revision_id": first.revision.revision_id, "scenarios": {"settings": settings}}
    known = first.db.value("last_asked_settings", **key) if len(instances) > 1 else None
    return instances[settings.index(known if known in settings else min(settings, key=len))]


def _vary_co2(instances: Sequence[Instance]) -> bool:
    """Return whether the scenarios differ in their price of CO2 or their cap on it."""
    return len({(one.scenario.carbon_price, one.scenario.max_co2) for one in instances}) > 1


def _have_regrets(instances: Sequence[Instance]) -> bool:
    """Return whether there are several scenarios, and each one's plan can be costed under the rest.

    That needs all to minimise cost, in one unit. If several do not, a note is logged.
    """
    kinds = {(one.scenario.objective, one.is_priced) for one in instances}
    are_comparable = kinds in ({("cost", True)}, {("cost", False)})
    if len(instances) > 1 and not are_comparable:
        progress.note("There are no regrets, which need --objective cost and one unit of cost.")
    return len(instances) > 1 and are_comparable


def _groupings(
    revision: Revision, names: Sequence[str] | None, sizes: Sequence[int], seeds: range
) -> list[Grouping]:
    """Return the store groupings to try: one for each method, number of clusters and seed.

    A method is varied only in what it takes. If `names` is None, the methods are municipality and
    kmeans, as far as the data allows.
    """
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


def _distinct(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Return the scenarios without repeats of the same settings, and with equal names numbered."""
    first = {replace(scenario, name=None): scenario for scenario in reversed(scenarios)}
    kept = [one for one in dict.fromkeys(scenarios) if first[replace(one, name=None)] == one]
    if not kept:
        raise InputError("A study needs a scenario.")
    for one in dict.fromkeys(scenarios):
        if name_of(one) != name_of(same := first[replace(one, name=None)]):
            progress.note(
                f"'{name_of(one)}' has the settings of '{name_of(same)}', and is left out."
            )
    names = Counter(map(name_of, kept))
    seen = Counter[str]()
    for place, scenario in enumerate(kept):
        if names[name := name_of(scenario)] > 1:
            seen[name] += 1
            kept[place] = replace(scenario, name=f"{name} ({seen[name]})")
    return kept


def _run_all(
    instances: Sequence[Instance],
    aggregations: Sequence[Aggregation | None],
    scales: Sequence[float],
    workers: Workers,
) -> tuple[list[tuple[Instance, Run]], bool]:
    """Solve every scenario under every aggregation and scale.

    Returns the runs, by scenario and then by scale, and whether Ctrl-C cut the work short.
    """
    models = [Model(instance, one) for instance in instances for one in aggregations]
    jobs = [
        Job(model, scale, f"{name_of(model.instance.scenario)}, scale {scale:g}")
        for model in models
        for scale in scales
    ]
    turns = Turns(
        jobs,
        lambda work: workers.run([job.model.task(job.scale, turn) for job, turn in work]),
        # The scales and groupings of one scenario cannot mend its real stores' lack of a plan.
        lambda run: len(instances) > 1 or run.status != "infeasible" or bool(run.k),
        may_overlap=True,
    )
    turns.run()
    runs = turns.runs
    solved = [(job.model.instance, run) for job, run in runs.items() if run]
    true = [run for job, run in runs.items() if not job.model.aggregation]
    if not any(run and run.total_cost is not None for run in true):
        # The scales of one scenario share their rules, but other scenarios may yet have a plan.
        causes = {instance: run.cause for instance, run in solved if not run.aggregation_id}
        if len(causes) == len(instances):
            raise InfeasibleError(causes[instances[0]])
        raise NoPlanYetError("No unaggregated plan was found in the time allowed.")
    if planless := sum(run.total_cost is None for _, run in solved):
        progress.warn(f"{planless:,} of the runs have no plan; `show` on one of them says why.")
    solved.sort(key=lambda p: (instances.index(p[0]), scales.index(p[1].fixed_cost_scale)))
    return solved, turns.is_interrupted
