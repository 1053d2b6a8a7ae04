"""`roadmap`: which sites open, grow and close in each period."""

from dataclasses import dataclass, fields
from numbers import Integral

import pandas as pd

from fclocate.datasets.clusters import settle_grouping
from fclocate.datasets.preparing import revision_to_solve
from fclocate.datasets.warnings import warn_of_doubts
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.frames import records
from fclocate.network.options import DEFAULT_OPTIONS, SolverOptions, check_amount
from fclocate.network.scenario import DEFAULT_SCENARIO, Scenario, name_of, settings_of
from fclocate.network.solution import Status
from fclocate.runs.instance import import_solver, solving
from fclocate.runs.joint.cases import periods_of
from fclocate.runs.joint.roadmap import solve_roadmap
from fclocate.runs.joint.solving import Case, Joint, check_objective
from fclocate.runs.joint.storing import Question, proven_answer, store_answer
from fclocate.runs.model import Interrupted, Model
from fclocate.runs.opening import instance_of
from fclocate.runs.reading import Run, get_runs


@dataclass(frozen=True)
class Roadmap:
    """A roadmap's figures, the run of each period, and its rows of two views.

    `periods` has those of `roadmaps`, which explains the figures, and `sites` those of
    `roadmap_sites`.
    """

    roadmap_id: int
    status: Status
    present_cost: float
    lower_bound: float
    model_cost: float
    today_present_cost: float | None
    present_gain: float | None
    payback_period: str | None
    single_design_present_cost: float | None
    runs: list[Run]
    periods: pd.DataFrame
    sites: pd.DataFrame


def roadmap(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    periods: int | None = None,
    discount: float = 0.0,
    no_closing: bool = False,
    fixed_cost_scale: float = 1.0,
    aggregation: str = "none",
    clusters: int | None = None,
    seed: int = 0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Roadmap:
    """Choose the design of each period at the least present cost, and store each as a run.

    The periods are those of the loaded demand. Without any they number `periods`, and the
    scenario's growth compounds from the second on. Period t, from 0, weighs 1 ÷ (1 + discount)^t.
    With `no_closing`, no site or source closes and no size shrinks.

    A time limit is for all the solves together. If a stored roadmap already proves the answer,
    that one is returned.
    """
    _check_flags(periods, discount, fixed_cost_scale)
    check_objective(scenario, "roadmap")
    with solving(dataset, database) as db:
        revision, _ = revision_to_solve(db, dataset, import_solver)
        whole = instance_of(db, revision, scenario, options, kind="roadmap")
        steps = periods_of(whole.cases, whole.scenario, periods)
        instances = [whole.varied(**step.changes) for step in steps]
        warn_of_doubts(db, revision, [aggregation], settings=settings_of(instances[0].scenario))
        merged = Model.grouped(whole, settle_grouping(revision, aggregation, clusters, seed))
        cases = [
            Case(step.name, Model(instance, merged.aggregation), after_the_first=number > 0)
            for number, (step, instance) in enumerate(zip(steps, instances, strict=True))
        ]
        weights = [(1 + discount) ** -number for number in range(len(cases))]
        terms = {"discount": float(discount), "no_closing": bool(no_closing)}
        question = Question(cases, weights, float(fixed_cost_scale), name_of(whole.scenario), terms)
        if roadmap_id := proven_answer(question):
            return _read(db, roadmap_id)
        joint = Joint(cases, "period", fixed_cost_scale)
        found = _read(db, store_answer(question, joint, solve_roadmap(question, joint)))
    if joint.is_stopped:
        raise Interrupted(found.runs[0], found)
    return found


def _check_flags(periods: int | None, discount: float, fixed_cost_scale: float) -> None:
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    check_amount("--periods", periods, positive=True)
    if periods is not None and not isinstance(periods, Integral):
        raise InputError(f"--periods is a whole number, not {periods!r}.")
    if not 0 <= discount <= 1:
        raise InputError(
            f"--discount is a fraction from 0 to 1, as 0.1 for 10% a period; not {discount:g}."
        )


def _read(db: Database, roadmap_id: int) -> Roadmap:
    periods = db.frame("get_roadmap", roadmap_id=roadmap_id)
    first = records(periods)[0]
    return Roadmap(
        **{one.name: first[one.name] for one in fields(Roadmap) if one.name in first},
        runs=get_runs(db, periods["run_id"].tolist()),
        periods=periods,
        sites=db.frame("get_roadmap_sites", roadmap_id=roadmap_id),
    )
