"""`hedge`: one design for several futures."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import pandas as pd

from fclocate import progress
from fclocate.datasets.cases import loaded_cases
from fclocate.datasets.clusters import settle_grouping
from fclocate.datasets.preparing import revision_to_solve
from fclocate.datasets.warnings import warn_of_doubts
from fclocate.db.database import Database
from fclocate.frames import records
from fclocate.network.options import DEFAULT_OPTIONS, SolverOptions, check_amount
from fclocate.network.scenario import DEFAULT_SCENARIO, Scenario, settings_of
from fclocate.network.solution import Status
from fclocate.runs.instance import Pulled, import_solver, solving
from fclocate.runs.joint.cases import futures_of, shared_name
from fclocate.runs.joint.hedge import solve_hedge
from fclocate.runs.joint.solving import Case, Joint, check_objective
from fclocate.runs.joint.storing import Question, proven_answer, store_answer
from fclocate.runs.model import Interrupted, Model
from fclocate.runs.opening import instance_of
from fclocate.runs.reading import Run, get_runs


@dataclass(frozen=True)
class Hedge:
    """A hedge's figures, the ids of its sites, and the run of each future.

    `futures` has its rows of the view `hedges`, which explains the figures.
    """

    hedge_id: int
    status: Status
    is_minimax: bool
    expected_cost: float
    worst_regret: float | None
    lower_bound: float
    model_value: float
    mean_plan_expected_cost: float | None
    expected_gain: float | None
    sites: list[str]
    runs: list[Run]
    futures: pd.DataFrame


def hedge(
    dataset: str,
    scenario: Scenario | Sequence[Scenario] = DEFAULT_SCENARIO,
    *,
    minimax: bool = False,
    fixed_cost_scale: float = 1.0,
    aggregation: str = "none",
    clusters: int | None = None,
    seed: int = 0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Hedge:
    """Choose one design for all futures, and store what it does in each as a run.

    The futures are those of the loaded demand, or several scenarios, or each of the one under each
    of the other. The design has the least expected cost or, with `minimax`, the least worst regret.

    A time limit is for all the solves together. If a stored hedge already proves the answer, that
    one is returned.
    """
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    scenarios = [scenario] if isinstance(scenario, Scenario) else list(scenario)
    for one in scenarios:
        check_objective(one, "hedge")
    with solving(dataset, database) as db:
        revision, _ = revision_to_solve(db, dataset, import_solver)
        futures, pulled = futures_of(loaded_cases(db, revision), scenarios), Pulled()
        with progress.each_once():
            instances = [
                instance_of(db, revision, future.scenario, options, pulled, "hedge")
                for future in futures
            ]
        warn_of_doubts(db, revision, [aggregation], settings=settings_of(instances[0].scenario))
        merged = Model.grouped(instances[0], settle_grouping(revision, aggregation, clusters, seed))
        cases = [
            Case(future.name, Model(instance, merged.aggregation))
            for future, instance in zip(futures, instances, strict=True)
        ]
        weights, terms = [future.probability for future in futures], {"minimax": bool(minimax)}
        question = Question(cases, weights, float(fixed_cost_scale), shared_name(scenarios), terms)
        if hedge_id := proven_answer(question):
            return _read(db, hedge_id)
        joint = Joint(cases, "future", fixed_cost_scale)
        found = _read(db, store_answer(question, joint, solve_hedge(question, joint)))
    if joint.is_stopped:
        raise Interrupted(found.runs[0], found)
    return found


def _read(db: Database, hedge_id: int) -> Hedge:
    futures = db.frame("get_hedge", hedge_id=hedge_id)
    first, runs = records(futures)[0], get_runs(db, futures["run_id"].tolist())
    return Hedge(
        **{one.name: first[one.name] for one in fields(Hedge) if one.name in first},
        sites=runs[0].sites,
        runs=runs,
        futures=futures,
    )
