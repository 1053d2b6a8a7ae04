"""Shuts the places that a joint solution has open for nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate.arrays import Mask
from fclocate.network.joint import JointSolution
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution
from fclocate.solver.costs.valuing import served_from
from fclocate.solver.joint.schedules import Schedules


def without_idle_places(
    cases: Sequence[Problem], schedules: Schedules, found: JointSolution
) -> JointSolution:
    """Return the solution without the places that ship nothing, where no rule or cost keeps them.

    An optimum may have such a place if it is free. A site that exists today stays, since closing it
    is a change, and one that has opened stays for the same reason.
    """
    schedule, coupling = schedules.of_designs(found.designs), schedules.coupling
    is_busy = np.zeros(schedule.shape, dtype=bool)
    for case, solution, stage in zip(cases, found.cases, schedules.stage, strict=True):
        is_busy[stage] |= _is_busy(case, solution, schedules)
    is_busy[0, list(cases[0].rules.existing)] = True
    is_early = ~np.logical_or.accumulate(is_busy) & (schedule > 0)
    is_early[:, schedules.site_count :] = ~is_busy[:, schedules.site_count :]
    of_flows = [one.cost for one in found.cases] - schedules.running_costs(schedule)
    costs, value = of_flows + schedules.running_costs(schedule), found.value
    for place in np.flatnonzero((is_early & (schedule > 0)).any(axis=0))[::-1]:
        leaner = schedule.copy()
        leaner[is_early[:, place], place] = 0
        lean_costs = of_flows + schedules.running_costs(leaner)
        lean_value = coupling.value(lean_costs + schedules.change_costs(leaner))
        if schedules.admits(leaner) and lean_value <= value + 1e-12 * coupling.yardstick(value):
            schedule, costs, value = leaner, lean_costs, lean_value
    solutions = (
        replace(one, design=schedules.design(schedule[stage]), cost=float(cost))
        for one, stage, cost in zip(found.cases, schedules.stage, costs, strict=True)
    )
    return replace(found, cases=tuple(solutions), value=value)


def _is_busy(case: Problem, solution: Solution, schedules: Schedules) -> Mask:
    """Return which places serve a store or ship anything in one case's plan."""
    flows = solution.flows
    if flows is None:
        flows = served_from(case, solution.sites)[0]
        return np.bincount(flows.site, minlength=schedules.shape[1]) > 0
    sites = np.isin(np.arange(case.site_count), list(case.shippers_in(flows)))
    return np.append(sites, np.isin(schedules.sources, case.design_of((), flows).sources))
