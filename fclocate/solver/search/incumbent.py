"""The incumbent: the best plans found so far in a solve, and its best lower bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fclocate import progress
from fclocate.arrays import Mask
from fclocate.network.flows import Flows
from fclocate.solver.clock import Clock
from fclocate.solver.search.allocation import Allocation, Allocator
from fclocate.solver.search.sites import Sites
from fclocate.solver.tuning import DEFAULT_TUNING, Tuning

_MOST_REMEMBERED = 100_000
LONG_PROOF = (
    "The proof may take long. Ctrl-C stops the search and keeps the best plan so far, with its "
    "bound; --time-limit or --mip-gap would stop it for you."
)


@dataclass(frozen=True)
class Goal:
    """What a solve must prove: its `count` best plans, each to a relative `gap`.

    Only plans that cost at most a fraction `within` more than the best one are wanted.
    """

    gap: float
    count: int = 1
    within: float = 0.0


@dataclass(frozen=True)
class KnownPlan:
    """A set of open sites with its total cost, and its flows if they were worked out."""

    cost: float
    plan: Mask
    flows: Flows | None


class Incumbent:
    """The best plans found so far in one solve, and the best lower bound.

    All costs here leave out `constant`, which every plan pays.
    """

    def __init__(
        self,
        allocator: Allocator,
        sites: Sites,
        constant: float,
        goal: Goal,
        clock: Clock,
        tuning: Tuning = DEFAULT_TUNING,
    ) -> None:
        self.allocator, self.sites, self.clock = allocator, sites, clock
        self.constant, self.goal, self.tuning = constant, goal, tuning
        self.found: list[KnownPlan] = []  # cheapest first
        # A new plan is kept only if it costs less. At first this is above any plan's cost.
        self.limit = 2 * (allocator.dearest + float(np.abs(sites.fixed_costs).sum())) + 1
        # No plan that has not been offered costs less.
        self.bound = float(allocator.floors.sum() + sites.open_costs.min())
        self.whole_costs = False
        self.improve: Callable[[Mask, Sites, float, Clock], Mask] = lambda plan, *_: plan
        self._offered: set[bytes] = set()
        self._polished: set[bytes] = set()
        self._reported_at, self.owes_advice = 0.0, False
        self.patience = math.inf  # see `Tuning.patience`
        self.unfinished: Any = None  # the method's own record of what is left to search
        self.is_silent = False  # set when its costs are not the real problem's, to hide progress

    @property
    def plan(self) -> Mask:
        """The open sites of the best plan, or just the required sites if there is none yet."""
        return self.found[0].plan if self.found else self.sites.required

    @property
    def cutoff(self) -> float:
        """The lower bound at which a node can be pruned, given the gap that is allowed."""
        if len(self.found) < self.goal.count:
            return self.limit
        enough = self.limit - self.goal.gap * (self.limit + self.constant)
        return min(enough, self.limit - 1 + 2 * self._noise) if self.whole_costs else enough

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def lower_bound(self) -> float:
        """The bound to report: at most the best cost, and rounded up if all costs are whole."""
        bound = min(self.bound, self.found[0].cost if self.found else self.limit)
        return max(bound, math.ceil(bound - self._noise)) if self.whole_costs else bound

    def branched(self) -> "Incumbent":
        """Return a copy with the same best plans, for a search that must not alter this one."""
        own = Incumbent(
            self.allocator, self.sites, self.constant, self.goal, self.clock, self.tuning
        )
        own.found, own.limit, own.improve = self.found, self.limit, self.improve
        return own

    def offer(self, plan: Mask) -> None:
        """Evaluate a mask of open sites, unless seen before, and keep it if among the best."""
        if _is_new(plan, self._offered):
            self.settle(plan, effort=0)

    def settle(self, plan: Mask, effort: int) -> tuple[float, bool]:
        """Compute the cost of a mask of open sites, and keep the plan if it is among the best.

        More `effort` tries harder to prove its flows the cheapest. Returns a lower bound on its
        cost, and whether more effort would be of no use.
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
        # When several plans are wanted, the bound is on those not yet costed exactly.
        bound = math.inf if is_exact and self.goal.count > 1 else fixed_cost + allocation.bound
        return bound, is_exact or allocation.is_final or bound >= self.cutoff

    def consider(self, plan: Mask, allocation: Allocation) -> None:
        """Keep a plan whose transport is already costed, if it is among the best so far."""
        cost = self.sites.cost(plan) + allocation.cost
        if cost < self.limit:
            self._keep(plan, cost, allocation)

    def polish(self, plan: Mask) -> None:
        """Improve a set of open sites by local search, and keep the result if among the best.

        A set that was polished before is skipped.
        """
        plan = plan & self.sites.allowed | self.sites.required
        if plan.any() and _is_new(plan, self._polished):
            self.offer(self.improve(plan, self.sites, self.limit, self.clock))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.report()

    def needs_sites(self, count: int) -> None:
        """Record that every plan needs at least `count` sites, and raise the bound to match."""
        self.sites = replace(self.sites, least=max(self.sites.least, count))
        self.raise_bound(float(self.allocator.floors.sum()) + self.sites.least_fixed_cost)

    def report(self) -> None:
        """Show the best cost and lower bound as progress, and stop the solve if it may end early.

        It may once `patience` seconds have passed with a small gap, or several times as many with a
        wide one. Once in a long solve without a time limit, it also tells the user how to stop it.
        """
        if self.found and self.patience < math.inf:
            cost = self.found[0].cost
            gap = (cost - self.lower_bound) / (cost + self.constant or 1.0)
            self.clock.stop_if_good(gap, self.patience)
        is_long = self.clock.is_unlimited and self.clock.elapsed > self.tuning.long_seconds
        if self.owes_advice and self.found and is_long:
            self.owes_advice = False
            progress.note(LONG_PROOF)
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
        """The rounding error that a cost or a bound may carry."""
        return 1e-10 * self.limit

    def _keep(self, plan: Mask, cost: float, allocation: Allocation) -> None:
        """Add a plan to the ranked best plans, and lower the cost that a new one must beat."""
        if self.goal.count > 1 and plan.sum() > self.sites.least:
            idle = self.allocator.idle(plan, allocation) & self.sites.may_drop
            if idle.any():  # with a site that serves nobody, it is not a real alternative
                self.offer(plan & (np.arange(len(plan)) != np.flatnonzero(idle)[-1]))
                return
        same = [found for found in self.found if (found.plan == plan).all()]
        if same and same[0].cost <= cost:
            return
        others = [found for found in self.found if not (found.plan == plan).all()]
        ranked = sorted(
            [*others, KnownPlan(cost, plan, allocation.flows)], key=lambda found: found.cost
        )
        best = ranked[0].cost
        ceiling = best + (self.goal.within + 1e-10) * (best + self.constant) + 1e-300
        self.found = [found for found in ranked[: self.goal.count] if found.cost <= ceiling]
        self.limit = self.found[-1].cost if len(self.found) == self.goal.count else ceiling


def _is_new(plan: Mask, seen: set[bytes]) -> bool:
    """Add the plan to `seen`, and return whether it was not there before."""
    if len(seen) > _MOST_REMEMBERED:
        seen.clear()
    key = np.packbits(plan).tobytes()
    is_new = key not in seen
    seen.add(key)
    return is_new
