"""Solves each period alone, at prices of the places that stand for all the other periods.

Under tight capacities a relaxation opens four and a half sites in some city, in every period. A
tree must settle each period's half together with the others'. Solved apart, their gains add up.
This is Lagrangian decomposition, at the prices of the joint bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats
from fclocate.errors import NoPlanYetError
from fclocate.network.problem import Problem
from fclocate.network.solution import Lead, Solution
from fclocate.solver.joint.best import Best
from fclocate.solver.joint.lagrangian import Lagrangian
from fclocate.solver.joint.nodes import Node
from fclocate.solver.joint.schedules import Schedules
from fclocate.solver.protocol import Request

_BOUND_SHARE, _PLAN_SHARE = 0.6, 0.4  # of the time that is left
_MOST_SECONDS = 30  # for one case
_OF_THE_GAP = 0.05  # that may be left open in each case


class Splitting:
    """Raises the bound and finds schedules. `solve` solves one case at a scale of 1."""

    def __init__(
        self,
        best: Best,
        relaxation: Lagrangian,
        cases: Sequence[Problem],
        solve: Callable[[Problem, Request], Solution],
    ) -> None:
        self._best, self._relaxation, self._cases, self._solve = best, relaxation, cases, solve
        self._schedules = best.schedules

    def raise_bound(self, root: Node) -> None:
        """Add to the root's bound what each period gains by having whole sites."""
        best, split = self._best, self._relaxation.split(root)
        value, count = split.value, len(self._cases)
        for case, weight in enumerate(self._schedules.coupling.weights):
            if best.is_proven or not best.clock.left:
                return
            share = _BOUND_SHARE / (1 + _BOUND_SHARE * (count - case - 1))
            found, constant = self._alone(case, split.prices[case], share)
            if found:
                gain = found.lower_bound + constant - split.case_bounds[case]
                value += weight * max(gain, 0.0)
                best.raise_bound(value)

    def dive(self, root: Node) -> None:
        """Give each period in turn its best design alone, from that of most demand down."""
        best, schedules, node = self._best, self._schedules, root
        order = np.argsort([-case.demand.sum() for case in self._cases], kind="stable")
        for done, case in enumerate(order.tolist()):
            if best.is_proven:
                return
            share = _PLAN_SHARE / (1 + _PLAN_SHARE * (schedules.stage_count - done - 1))
            found, _ = self._alone(case, self._relaxation.split(node).prices[case], share)
            if not found or found.status == "infeasible" or not best.clock.left:
                return
            possible = node.possible.copy()
            states = schedules.of_design(found.design)
            possible[case] = np.eye(possible.shape[2], dtype=bool)[states]
            bound = self._relaxation.bound(node := node._replace(possible=possible))
            node = node._replace(hint=bound.hint)
            if bound.value == np.inf:
                return
        best.offer(node.possible.argmax(axis=2))

    def _alone(self, case: int, prices: Floats, share: float) -> tuple[Solution | None, float]:
        """Solve a case at these prices in a share of the time left; return what its cost lacks too.

        The solution is None if that time gave no plan.
        """
        best, schedules = self._best, self._schedules
        problem, constant = _priced(self._cases[case], schedules, prices.clip(max=2 * best.size))
        lead = Lead()
        if best.schedule is not None:
            lead = Lead(schedules.design(best.schedule[case]).sites)
        request = Request(
            time_limit=min(share * best.clock.left, _MOST_SECONDS) or 1e-3,
            gap=_OF_THE_GAP * min((best.value - best.bound) / best.size, 0.02),
            lead=lead,
            is_kept=False,
        )
        try:
            found = self._solve(problem, request)
        except NoPlanYetError:
            return None, constant
        if found.interrupted:
            raise KeyboardInterrupt
        return found, constant


def _priced(case: Problem, schedules: Schedules, prices: Floats) -> tuple[Problem, float]:
    """Return a case in which each place pays the price of its state, less a constant, and that.

    `prices` is places × states. No cost may be negative, so a site that is dearer shut counts as
    one that exists and has a cost of closing, and such a source is free.
    """
    sites, site = schedules.site_count, case.sizes.site
    of_open = prices[schedules.place, schedules.state]
    of_open[: len(site)] -= case.site_carbon[site]  # which the problem adds again
    least = np.full(len(prices), np.inf)
    np.minimum.at(least, schedules.place, of_open)
    net = least - prices[:, 0]
    source_costs = np.zeros(case.upstream.source_count)
    source_costs[schedules.sources] = net[sites:].clip(min=0)
    upstream = replace(case.upstream, source_costs=source_costs)
    if len(upstream.sizes.site):
        sizes = upstream.sizes._replace(fixed_cost=of_open[: len(site)] - least[site])
        upstream = replace(upstream, sizes=sizes)
    rules = replace(case.rules, existing=tuple(np.flatnonzero(net[:sites] < 0).tolist()))
    priced = replace(
        case,
        fixed_costs=np.zeros(sites),
        change_costs=np.abs(net[:sites]),
        upstream=upstream,
        rules=replace(rules, max_changes=None),
    )
    return priced, float(np.minimum(least, prices[:, 0]).sum())
