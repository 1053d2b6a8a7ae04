"""Solves a hedge, and sets it against the plan for mean demand and each future's own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fclocate import progress
from fclocate.checking.claims import verify
from fclocate.errors import InfeasibleError, InputError, NoPlanYetError
from fclocate.network.joint import Coupling, Designs
from fclocate.network.options import proof_gap
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution, is_tight
from fclocate.runs.joint.causes import why_no_joint_plan
from fclocate.runs.joint.mean_future import has_free_flows, mean_problem
from fclocate.runs.joint.solving import Case, Joint, Trial
from fclocate.runs.joint.storing import Answer, Question, Rival, earlier_designs
from fclocate.solver.choosing import Solver

# Shares of the time that is left. Under minimax the own plans come first, and matter more.
_MEAN_SHARE, _HEDGE_SHARE, _OWN_SHARE = 0.1, 0.7, 0.5


def solve_hedge(question: Question, joint: Joint) -> Answer:
    """Return the best design that is found, or raise InfeasibleError with the cause of none."""
    _check_one_network(joint.cases)
    coupling, count = Coupling(np.array(question.weights)), len(joint.cases)
    progress.step("Solving for mean demand")
    mean = mean_problem(joint.cases, coupling.weights)
    for_mean = _alone(joint, mean, _MEAN_SHARE) if mean else None
    own: list[Solution | None] = []
    if question.terms["minimax"]:
        own = _own_plans(joint, _OWN_SHARE, are_needed=True)
        if not all(one and one.status != "infeasible" for one in own):
            raise InfeasibleError(why_no_joint_plan(joint, coupling))
        coupling = replace(coupling, own_costs=np.array([one.cost for one in own if one]))
    known = [one for one in (for_mean, *own) if one and one.status != "infeasible"]
    starts: list[Designs] = [(one.design,) * count for one in known]
    progress.step(f"Solving {count:,} futures together")
    request = joint.request(1.0 if own else _HEDGE_SHARE)
    found = joint.solve(coupling, request, [*starts, *earlier_designs(question)])
    if not found.cases:
        raise InfeasibleError(why_no_joint_plan(joint, coupling))
    if own and any(one and one.status != "optimal" for one in own):
        found = replace(found, status="feasible")  # A regret may be larger than it seems.
    own = own or _own_plans(joint, 1.0, are_needed=False)
    plans, rival = joint.plans(coupling, found), _rival(joint, for_mean)
    is_complete = all(one and one.status == "optimal" for one in own)
    is_complete &= mean is None or rival.status in ("optimal", "infeasible")
    return Answer(
        coupling,
        found,
        plans,
        rival,
        [_own_trial(joint, case, one) for case, one in zip(joint.cases, own, strict=True)],
        [bool(one and is_tight(one.lower_bound, one.cost)) for one in own],
        is_complete and all(trial.keeps_rules is not None for trial in rival.trials),
        {"has_free_flows": has_free_flows(joint.cases)},
    )


def _check_one_network(cases: Sequence[Case]) -> None:
    """Raise InputError unless all futures have the same sources, and costs of the same kind."""
    first = cases[0].instance
    for case in cases[1:]:
        both = f"The futures {cases[0].name} and {case.name}"
        if case.instance.is_priced != first.is_priced:
            raise InputError(f"{both} cannot be weighed together: give each a --rate, or neither.")
        if case.instance.blueprint.source_ids != first.blueprint.source_ids:
            raise InputError(
                f"{both} cannot share a design, as the sources play a part in only one. Give each "
                "an --inbound-rate, or neither."
            )


def _alone(joint: Joint, problem: Problem, share: float) -> Solution | None:
    """Solve one problem in a share of the time left, or return None if that gives no plan."""
    with suppress(NoPlanYetError):
        found = Solver(problem, joint.options).solve(joint.scale, joint.request(share))
        joint.is_stopped |= found.interrupted
        if found.status != "infeasible":
            verify(problem, joint.scale, found, proof_gap(joint.options))
        return replace(found, flows=None)
    return None


def _own_plans(joint: Joint, share: float, *, are_needed: bool) -> list[Solution | None]:
    """Solve each future by itself, in equal parts of a share of the time left.

    After Ctrl-C the rest are left out, unless they `are_needed`.
    """
    plans: list[Solution | None] = []
    for done, case in enumerate(joint.cases):
        progress.step(f"Solving future {case.name} by itself", is_routine=True)
        part = share / (len(joint.cases) - share * done)
        is_wanted = are_needed or not joint.is_stopped
        plans.append(_alone(joint, case.problem, part) if is_wanted else None)
        if are_needed and plans[-1] is None:
            raise NoPlanYetError(
                f"The time ran out before future {case.name} had a plan of its own, which its "
                "regret needs. Raise --time-limit, or ease the rules."
            )
    return plans


def _own_trial(joint: Joint, case: Case, own: Solution | None) -> Trial:
    """Return what a future's own plan costs its real stores."""
    if own is None or own.status == "infeasible":
        return Trial()
    return (
        joint.trial(case.true_problem, own.design) if joint.is_aggregated else Trial(own.cost, True)
    )


def _rival(joint: Joint, for_mean: Solution | None) -> Rival:
    """Return how the design for mean demand does in each future."""
    if for_mean is None or for_mean.status == "infeasible":
        return Rival(for_mean.status if for_mean else None, is_proven=for_mean is not None)
    progress.step("Trying the plan for mean demand in each future", is_routine=True)
    trials = [joint.trial(case.true_problem, for_mean.design) for case in joint.cases]
    is_proven = is_tight(for_mean.lower_bound, for_mean.cost)
    return Rival(for_mean.status, is_proven, trials, for_mean.sites)
