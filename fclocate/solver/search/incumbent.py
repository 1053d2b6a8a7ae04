"""The best plans so far, and what a bound must reach to prove them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fclocate import progress
from fclocate.arrays import Mask
from fclocate.network.solution import Flows
from fclocate.solver.clock import Clock
from fclocate.solver.search.allocation import Allocation, Allocator
from fclocate.solver.search.sites import Sites

_MOST_REMEMBERED = 100_000
_ADVICE = (
    "The proof may take long. Ctrl-C stops the search and keeps the best plan so far, with its "
    "bound; --time-limit or --mip-gap would stop it for you."
)


@dataclass(frozen=True)
class Goal:
    """What to prove, to a relative `gap`: the best `count` plans `within` a share of the best."""

    gap: float
    count: int = 1
    within: float = 0.0


@dataclass(frozen=True)
class Found:
    cost: float
    plan: Mask
    flows: Flows | None


class Incumbent:
    """The best plans and the best bound of one solve. Costs leave out `constant`, which all pay."""

    def __init__(
        self, allocator: Allocator, sites: Sites, constant: float, goal: Goal, clock: Clock
    ) -> None:
        self.allocator, self.sites, self.clock = allocator, sites, clock
        self.constant, self.goal = constant, goal
        self.found: list[Found] = []  # cheapest first
        # What a plan must beat to be worth having. With none found, any plan beats it.
        self.limit = 2 * (allocator.dearest + float(np.abs(sites.fixed_costs).sum())) + 1
        # No plan that has not been offered costs less.
        self.bound = float(allocator.floors.sum() + sites.open_costs.min())
        self.whole_costs = False
        self.improve: Callable[[Mask, Sites, float, Clock], Mask] = lambda plan, *_: plan
        self._offered: set[bytes] = set()
        self._polished: set[bytes] = set()
        self._reported_at, self.owes_advice = 0.0, False
        self.patience = math.inf  # see `clock.patience`
        self.unfinished: Any = None  # the method's own record of what is left to search
        self.is_silent = False  # as it must be if its costs are not those of the real problem

    @property
    def plan(self) -> Mask:
        return self.found[0].plan if self.found else self.sites.required

    @property
    def cutoff(self) -> float:
        """No part of the search with a bound this high can hold a plan worth having."""
        if len(self.found) < self.goal.count:
            return self.limit
        enough = self.limit - self.goal.gap * (self.limit + self.constant)
        return min(enough, self.limit - 1 + 2 * self._noise) if self.whole_costs else enough

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def lower_bound(self) -> float:
        bound = min(self.bound, self.found[0].cost if self.found else self.limit)
        return max(bound, math.ceil(bound - self._noise)) if self.whole_costs else bound

    def branched(self) -> "Incumbent":
        """A copy whose finds stay its own."""
        own = Incumbent(self.allocator, self.sites, self.constant, self.goal, self.clock)
        own.found, own.limit, own.improve = self.found, self.limit, self.improve
        return own

    def offer(self, plan: Mask) -> None:
        if _is_new(plan, self._offered):
            self.settle(plan, effort=0)

    def settle(self, plan: Mask, effort: int) -> tuple[float, bool]:
        """Cost the plan and keep it if it is worth it.

        Returns a bound on its cost, and whether more effort would be of no use.
        """
        if not self.sites.admits(plan):
            return math.inf, True
        fixed_cost = self.sites.cost(plan)
        room = self.limit - fixed_cost
        allocation = self.allocator.allocate(plan, room, self.clock, effort)
        self.consider(plan, allocation)
        if allocation.bound >= room:
            return max(fixed_cost + allocation.bound, self.limit), True
        cost = fixed_cost + allocation.cost
        is_exact = (
            cost - self.goal.gap * (cost + self.constant) / 2 <= fixed_cost + allocation.bound
        )
        # Among several plans wanted, one that is known for good no longer bounds the unknown.
        bound = math.inf if is_exact and self.goal.count > 1 else fixed_cost + allocation.bound
        return bound, is_exact or allocation.is_final or bound >= self.cutoff

    def consider(self, plan: Mask, allocation: Allocation) -> None:
        """Keep a plan that is costed already, if it is worth it."""
        cost = self.sites.cost(plan) + allocation.cost
        if cost < self.limit:
            self._keep(plan, cost, allocation)

    def polish(self, plan: Mask) -> None:
        """Offer the plan after the method's local search, if it has set one."""
        plan = plan & self.sites.allowed | self.sites.required
        if plan.any() and _is_new(plan, self._polished):
            self.offer(self.improve(plan, self.sites, self.limit, self.clock))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.report()

    def needs_sites(self, count: int) -> None:
        """Take note of a proof that no plan has fewer sites than that."""
        self.sites = replace(self.sites, least=max(self.sites.least, count))
        self.raise_bound(float(self.allocator.floors.sum()) + self.sites.least_fixed_cost)

    def report(self) -> None:
        if self.found and self.patience < math.inf:
            cost = self.found[0].cost
            gap = (cost - self.lower_bound) / (cost + self.constant or 1.0)
            self.clock.stop_if_good(gap, self.patience)
        if self.owes_advice and self.found and self.clock.is_long_and_unlimited:
            self.owes_advice = False
            progress.note(_ADVICE)
        if not self.is_silent and self.clock.elapsed > self._reported_at + 0.5:
            self._reported_at = self.clock.elapsed
            least = self.lower_bound + self.constant
            if self.found:
                cost = self.found[0].cost + self.constant
                gap = 1 - least / cost if cost else 0.0
                progress.detail(f"best {cost:,.2f}, bound {least:,.2f}, gap {gap:.4%}")
            else:
                progress.detail(f"no plan yet, bound {least:,.2f}")

    @property
    def _noise(self) -> float:
        return 1e-10 * self.limit

    def _keep(self, plan: Mask, cost: float, allocation: Allocation) -> None:
        if self.goal.count > 1 and plan.sum() > self.sites.least:
            idle = self.allocator.idle(plan, allocation) & self.sites.may_drop
            if idle.any():  # no alternative of its own
                self.offer(plan & (np.arange(len(plan)) != np.flatnonzero(idle)[-1]))
                return
        same = [found for found in self.found if (found.plan == plan).all()]
        if same and same[0].cost <= cost:
            return
        others = [found for found in self.found if not (found.plan == plan).all()]
        ranked = sorted(
            [*others, Found(cost, plan, allocation.flows)], key=lambda found: found.cost
        )
        best = ranked[0].cost
        ceiling = best + (self.goal.within + 1e-10) * (best + self.constant) + 1e-300
        self.found = [found for found in ranked[: self.goal.count] if found.cost <= ceiling]
        self.limit = self.found[-1].cost if len(self.found) == self.goal.count else ceiling


def _is_new(plan: Mask, seen: set[bytes]) -> bool:
    if len(seen) > _MOST_REMEMBERED:
        seen.clear()
    key = np.packbits(plan).tobytes()
    is_new = key not in seen
    seen.add(key)
    return is_new
