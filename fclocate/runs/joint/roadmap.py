"""Solves a roadmap, and sets it against today's design and the best single one."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fclocate import progress
from fclocate.errors import InfeasibleError, InputError, NoPlanYetError
from fclocate.network.costs.changes import opening_and_closing_costs
from fclocate.network.design import Design
from fclocate.network.joint import Changes, Coupling, Designs, JointSolution
from fclocate.network.solution import is_tight
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.joint.causes import why_no_joint_plan
from fclocate.runs.joint.solving import Joint, Trial
from fclocate.runs.joint.storing import Answer, Question, Rival, earlier_designs
from fclocate.runs.today import Today

_SINGLE_SHARE = 0.15  # of the time, for the best single design


def solve_roadmap(question: Question, joint: Joint) -> Answer:
    """Return the best roadmap that is found, or raise InfeasibleError with the cause of none."""
    first = joint.cases[0].instance
    start, today = _start(first)
    lasts = start if question.terms["no_closing"] else None
    single = Coupling(np.array(question.weights), lasts=lasts)
    costs = np.array(opening_and_closing_costs(first.scenario, first.sites)) * first.is_priced
    coupling = replace(single, changes=Changes(costs[0], costs[1], first.scenario.max_changes))
    starts: list[Designs] = [(today,) * len(joint.cases)] if today else []
    progress.step("Finding the best single design")
    steady = _single_design(joint, single, starts, is_hurried=True)
    starts += [steady.designs] if steady and steady.cases else []
    progress.step(f"Planning {len(joint.cases):,} periods")
    found = joint.solve(coupling, joint.request(1.0), [*starts, *earlier_designs(question)])
    if not found.cases:
        raise InfeasibleError(why_no_joint_plan(joint, coupling))
    if len(set(found.designs)) == 1 and found.status == "optimal":
        steady = found
    elif found.status == "optimal" and not (steady and steady.status != "feasible"):
        progress.step("Proving the best single design")
        try:
            again = _single_design(joint, single, starts, is_hurried=False)
        except KeyboardInterrupt:  # The roadmap is proven, and is kept without that design.
            again, joint.is_stopped = None, True
        steady = again if again and again.value <= (steady or again).value else steady
    plans, rival = joint.plans(coupling, found), _rival(joint, single, steady)
    kept = [joint.trial(Today(case.instance).problem, today) for case in joint.cases if today]
    is_complete = rival.status in ("optimal", "infeasible")
    return Answer(
        coupling,
        found,
        plans,
        rival,
        kept,
        is_complete=is_complete and all(trial.keeps_rules is not None for trial in kept),
        steps=[_steps(first, *pair) for pair in pairwise([start, *found.designs])],
    )


def _start(instance: Instance) -> tuple[Design, Design | None]:
    """Return the design that a roadmap starts from, and that again if it is known in full."""
    if instance.has_today:
        with suppress(InputError, StrandedError):  # Storing the first period warns of that.
            design = Today(instance).design()
            return design, design
    return Design(instance.rules.existing, instance.rules.current_sizes), None


def _single_design(
    joint: Joint, single: Coupling, starts: list[Designs], *, is_hurried: bool
) -> JointSolution | None:
    """Solve for one design in all periods. Returns None if the time gave neither plan nor proof."""
    request = joint.request(_SINGLE_SHARE if is_hurried else 1.0, is_hurried=is_hurried)
    with suppress(NoPlanYetError):
        return joint.solve(single, request, starts)
    return None


def _rival(joint: Joint, single: Coupling, steady: JointSolution | None) -> Rival:
    """Return how the best single design that was found does on the real stores."""
    if steady is None or not steady.cases:
        return Rival(steady.status if steady else None, is_proven=steady is not None)
    try:
        plans = zip(joint.cases, joint.plans(single, steady), strict=True)
        trials = [joint.judged(case.true_problem, plan) for case, plan in plans]
    except InfeasibleError:  # It was chosen for clusters, and strands real stores.
        trials = [Trial(keeps_rules=False)] * len(joint.cases)
    is_proven = is_tight(steady.lower_bound, steady.value)
    return Rival(steady.status, is_proven, trials, steady.designs[0].sites)


def _steps(instance: Instance, before: Design, now: Design) -> list[dict[str, Any]]:
    """Return a row for each site and paid source that is open in a period or in the one before."""
    blueprint, sizes = instance.blueprint, instance.true_problem.sizes
    old, new = (
        {int(sizes.site[size]): blueprint.size_names[sizes.row[size]] for size in design.sizes}
        for design in (before, now)
    )

    def change(was_open: bool, is_open: bool, is_resized: bool = False) -> str:
        if was_open != is_open:
            return "opened" if is_open else "closed"
        return "resized" if is_resized else "kept"

    rows: list[dict[str, Any]] = []
    for site in sorted({*before.sites, *now.sites}):
        is_resized = site in old and old[site] != new.get(site)
        step = change(site in before.sites, site in now.sites, is_resized)
        sized = {"size": new.get(site), "previous_size": old.get(site)}
        rows.append({"kind": "site", "place": site, "change": step, **sized})
    for source in sorted({*before.sources, *now.sources}):
        step = change(source in before.sources, source in now.sources)
        rows.append({"kind": "source", "place": int(blueprint.source_rows[source]), "change": step})
    return rows
