"""Says why a roadmap or a hedge has no plan, and in which period or future."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate import progress
from fclocate.errors import NoPlanYetError
from fclocate.network.joint import Coupling
from fclocate.runs.diagnosis import why_infeasible
from fclocate.runs.joint.solving import Joint
from fclocate.solver.joint.method import JointSolver
from fclocate.words import in_prose

_SECONDS_FOR_A_TRIAL = 10


def why_no_joint_plan(joint: Joint, coupling: Coupling) -> str:
    """Return the cause of a joint problem's being infeasible, as a message."""
    progress.step("Finding out why there is no plan", is_routine=True)
    trials, is_each_possible = _Trials(joint), True
    for number, case in enumerate(joint.cases):
        has_plan = trials.has_plan([number], Coupling(np.ones(1)))
        if has_plan is False:
            instance = case.instance
            if case.after_the_first:
                instance = instance.varied(max_changes=None)
            cause = why_infeasible(instance, joint.is_aggregated)
            return f"{joint.noun.capitalize()} {case.name} has no plan. {cause}"
        is_each_possible &= bool(has_plan)
    cause = (_of_periods if coupling.changes else _of_futures)(joint, coupling, trials)
    if is_each_possible:
        cause += f" Each {joint.noun} has a plan by itself."
    else:
        cause += f" Whether each {joint.noun} has a plan by itself is unknown, as the time ran out."
    if joint.is_aggregated:
        cause += " That is for the clusters; the real stores may do better."
    return cause


class _Trials:
    """Solves that only ask whether some of the cases have a plan together."""

    def __init__(self, joint: Joint) -> None:
        seconds = min(joint.options.time_limit or _SECONDS_FOR_A_TRIAL, _SECONDS_FOR_A_TRIAL)
        self._joint = joint
        self._options = replace(joint.options, mip_gap=1 - 1e-12, time_limit=seconds)

    def has_plan(self, numbers: Sequence[int], coupling: Coupling) -> bool | None:
        """Return whether these cases have a plan, or None if the time did not tell."""
        problems = [self._joint.problems[number] for number in numbers]
        coupling = replace(coupling, weights=np.ones(len(numbers)), own_costs=None)
        try:
            found = JointSolver(problems, self._joint.scale, self._options).solve(coupling)
        except NoPlanYetError:
            return None
        if found.interrupted:
            raise KeyboardInterrupt
        return bool(found.cases)


def _of_periods(joint: Joint, coupling: Coupling, trials: _Trials) -> str:
    """Name the first period that is proven out of reach, and the rules that keep it so."""
    assert coupling.changes
    counts = range(1, len(joint.cases))
    failing = (count for count in counts if trials.has_plan(range(count), coupling) is False)
    periods = range(next(failing, len(joint.cases)))
    rules = {}
    if coupling.lasts is not None:
        rules["--no-closing"] = replace(coupling, lasts=None)
    if (most := coupling.changes.most) is not None:
        rules[f"--max-changes {most}"] = replace(
            coupling, changes=replace(coupling.changes, most=None)
        )
    enough = [rule for rule, lifted in rules.items() if trials.has_plan(periods, lifted)]
    cause = (
        f"No roadmap gets through period {joint.cases[periods[-1]].name} under "
        f"{' and '.join(rules) or 'these rules'}."
    )
    if enough and len(rules) > 1:
        cause += f" Without {' or without '.join(enough)}, one does."
    return cause


def _of_futures(joint: Joint, coupling: Coupling, trials: _Trials) -> str:
    """Name as few futures as are proven to have no design in common."""
    numbers = list(range(len(joint.cases)))
    for number in reversed(numbers.copy()):
        others = [other for other in numbers if other != number]
        if len(others) > 1 and trials.has_plan(others, coupling) is False:
            numbers = others
    names = in_prose([joint.cases[number].name for number in numbers], 10)
    return f"No one design keeps the rules in the futures {names}."
