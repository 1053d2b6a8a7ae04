"""The best plan so far, and what a bound must reach to prove it."""

import math

from fclocate import progress
from fclocate.model import Floats, Mask
from fclocate.solver.clock import Clock
from fclocate.solver.local_search import improve
from fclocate.solver.transport import Transport

_MOST_REMEMBERED = 100_000


class Incumbent:
    """Costs here leave out `constant`, which every plan pays."""

    def __init__(
        self, transport: Transport, fixed_costs: Floats, constant: float, gap: float, clock: Clock
    ) -> None:
        self.transport, self.fixed_costs, self.clock = transport, fixed_costs, clock
        self.constant, self.gap = constant, gap
        self.plan = transport.selfish_plan(fixed_costs)
        self.cost = self._cost_of(self.plan)
        # The best bound that is proven for the whole problem.
        self.bound = float(transport.floors.sum() + fixed_costs.min())
        self.whole_costs = False
        self._polished: set[bytes] = set()
        self._reported_at = 0.0

    @property
    def cutoff(self) -> float:
        """No part of the search with a bound this high can hold a plan worth having."""
        enough = self.cost - self.gap * (self.cost + self.constant)
        if self.whole_costs:
            return min(enough, self.cost - 1 + 2 * self._noise)
        return enough

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def lower_bound(self) -> float:
        rounded = math.ceil(self.bound - self._noise) if self.whole_costs else self.bound
        return min(max(self.bound, rounded), self.cost)

    def offer(self, plan: Mask) -> None:
        if plan.any() and (plan != self.plan).any():
            cost = self._cost_of(plan)
            if cost < self.cost:
                self.plan, self.cost = plan, cost

    def polish(self, plan: Mask) -> None:
        """Offer the plan after a local search."""
        if plan.any() and plan.tobytes() not in self._polished:
            if len(self._polished) > _MOST_REMEMBERED:
                self._polished.clear()
            self._polished.add(plan.tobytes())
            self.offer(improve(self.transport, self.fixed_costs, plan, self.cost, self.clock))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.clock.elapsed > self._reported_at + 0.5:
            self._reported_at = self.clock.elapsed
            cost, least = self.cost + self.constant, self.lower_bound + self.constant
            gap = 1 - least / cost if cost else 0.0
            progress.detail(f"best {cost:,.2f}, bound {least:,.2f}, gap {gap:.4%}")

    @property
    def _noise(self) -> float:
        return 1e-10 * self.cost

    def _cost_of(self, plan: Mask) -> float:
        return float(self.fixed_costs[plan].sum()) + self.transport.cost(plan)


def rounded(y: Floats, least: float = 0.5) -> Mask:
    """The sites that a relaxation opens by at least this much, or else its favourite."""
    plan: Mask = y >= min(least, y.max())
    return plan
