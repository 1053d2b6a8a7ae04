"""Stores a roadmap or a hedge whole, with a run for each case, and finds one that is stored."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fclocate import progress
from fclocate.costing.plans import CostedPlan, cost_plan
from fclocate.datasets.access import writing
from fclocate.network.design import Design
from fclocate.network.joint import Coupling, Designs, JointSolution
from fclocate.network.scenario import name_of, settings_of
from fclocate.runs.designs import design_of_run, held_design
from fclocate.runs.instance import Instance
from fclocate.runs.joint.solving import Case, Joint, Trial
from fclocate.runs.reading import get_runs
from fclocate.runs.storing.plans import plan_to_store
from fclocate.runs.storing.runs import Outcome, write_run
from fclocate.runs.today import Today


class Question(NamedTuple):
    """What a roadmap or a hedge was asked, whatever the solver and its limits."""

    cases: Sequence[Case]
    weights: Sequence[float]
    scale: float
    scenario: str  # its name
    terms: dict[str, Any]  # its own flags, such as the discount

    @property
    def key(self) -> dict[str, Any]:
        """The columns by which the answers to it are found."""
        instance, aggregation = self.cases[0].instance, self.cases[0].model.aggregation
        cases = [
            (case.name, name_of(case.instance.scenario), settings_of(case.instance.scenario))
            for case in self.cases
        ]
        asked = [instance.kind, self.scale, self.scenario, self.terms, list(self.weights), cases]
        return {
            "revision_id": instance.revision.revision_id,
            "aggregation_id": aggregation and aggregation.aggregation_id,
            "question": hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest(),
        }


class Rival(NamedTuple):
    """A design that an answer is set against: the best single one, or that for mean demand.

    The status is that of its own solve, and None if there was none, or it ended without a plan.
    """

    status: str | None = None
    is_proven: bool = False
    trials: Sequence[Trial] = ()
    sites: Sequence[int] | None = None


@dataclass(frozen=True)
class Answer:
    """All that is stored of a roadmap or a hedge. `others` are trials of further designs.

    Those are today's design in each period, or each future's own plan.
    """

    coupling: Coupling
    found: JointSolution
    plans: list[CostedPlan]
    rival: Rival
    others: Sequence[Trial] = ()
    are_others_proven: Sequence[bool] = ()
    is_complete: bool = True  # nothing that it is set against is in doubt for lack of time
    facts: dict[str, Any] = field(default_factory=dict)  # that are stored with its terms
    steps: Sequence[list[dict[str, Any]]] = field(default_factory=list)  # of each period's places


def proven_answer(question: Question) -> int | None:
    """Return the id of a stored answer that is proven to the gap asked, and mark it the newest."""
    instance = question.cases[0].instance
    if instance.options.rerun:
        return None
    asked = instance.question(question.scale) | question.key
    if joint_id := instance.db.value("find_proven_joint", **asked):
        with writing(instance.db, instance.revision.dataset):
            instance.db.run("reuse_joint", joint_id=joint_id)
    return int(joint_id) if joint_id else None


def earlier_designs(question: Question) -> list[Designs]:
    """Return the designs of the best stored answer, from which a new search may go on."""
    instance = question.cases[0].instance
    run_ids = (
        None if instance.options.rerun else instance.db.value("find_joint_runs", **question.key)
    )
    if not run_ids:
        return []
    costs, designs = instance.true_problem.upstream.source_costs, []
    for run in get_runs(instance.db, run_ids):
        held = held_design(instance, design_of_run(instance.db, run), f"Run {run.run_id}")
        paid = (source for source in held.sources or () if costs[source])
        designs.append(Design(tuple(held.sites), tuple(held.sizes), tuple(paid)))
    return [tuple(designs)]


def store_answer(question: Question, joint: Joint, answer: Answer) -> int:
    """Write an answer and all its runs in one transaction, and return its id."""
    progress.step("Storing the runs", is_routine=True)
    first, found, rival = joint.cases[0].instance, answer.found, answer.rival
    instances = [
        case.instance.following(before) if case.after_the_first else case.instance
        for case, before in zip(joint.cases, (Design(), *found.designs[:-1]), strict=True)
    ]
    today_ids = [Today(instance).store() for instance in instances]
    ids = first.sites["candidate_id"]
    with writing(first.db, first.revision.dataset):
        joint_id: int = first.db.value(
            "add_joint",
            kind=first.kind,
            scenario=question.scenario,
            terms=question.terms | answer.facts,
            status=found.status,
            model_value=found.value,
            lower_bound=found.lower_bound,
            solve_seconds=joint.seconds,
            is_complete=answer.is_complete,
            rival_status=rival.status,
            is_rival_proven=rival.is_proven,
            rival_sites=None if rival.sites is None else [ids[site] for site in rival.sites],
            **first.question(question.scale) | question.key,
        )
        for number, (instance, today_id) in enumerate(zip(instances, today_ids, strict=True)):
            outcome = replace(_outcome(question, answer, number, instance), today_id=today_id)
            run_id = write_run(instance, question.scale, outcome)
            _add_case(question, answer, number, joint_id, run_id)
        first.db.name_change(f"{first.kind} {joint_id} was stored")
    instances[-1].finish()
    return joint_id


def _outcome(question: Question, answer: Answer, number: int, instance: Instance) -> Outcome:
    """Return one case's run. It pays for any changes from the period before."""
    case, plan, solution = question.cases[number], answer.plans[number], answer.found.cases[number]
    paid = replace(cost_plan(instance.true_problem, plan.plan, plan.deliveries), proof=plan.proof)
    aggregation = case.model.aggregation
    return Outcome(
        status="feasible",
        demand_points=case.problem.store_count,
        solve_seconds=answer.found.seconds / len(question.cases),
        plan=plan_to_store(instance, paid),
        aggregation_id=aggregation.aggregation_id if aggregation else None,
        model_cost=solution.cost + paid.change_cost - plan.change_cost,
        is_cost_proven=plan.proof.is_cheapest
        if aggregation
        else solution.is_cheapest_for_its_sites,
        # By this, the view `answers` knows the runs that answer the same question.
        given_design=question.key | {"case": number},
    )


def _add_case(question: Question, answer: Answer, number: int, joint_id: int, run_id: int) -> None:
    db = question.cases[number].instance.db
    rival = answer.rival.trials[number] if answer.rival.trials else Trial()
    other = answer.others[number] if answer.others else Trial()
    db.run(
        "add_joint_case",
        run_id=run_id,
        joint_id=joint_id,
        number=number + 1,
        name=question.cases[number].name,
        weight=float(question.weights[number]),
        rival_cost=rival.cost,
        rival_keeps_rules=rival.keeps_rules,
        rival_violations=list(rival.violations),
        other_cost=other.cost,
        other_keeps_rules=other.keeps_rules,
        other_violations=list(other.violations),
        is_other_proven=answer.are_others_proven[number] if answer.are_others_proven else None,
    )
    if answer.steps:
        db.run("add_roadmap_steps", run_id=run_id, steps={"rows": answer.steps[number]})
