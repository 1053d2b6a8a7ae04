"""The transportation problem: sites with limits, points with demand, and each pair's unit cost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.problem import Problem
from fclocate.solution import Flows
from fclocate.solver import pricing

_COARSER = 6
_TIMES_ORDINARY = 1e3


@dataclass(frozen=True)
class TransportationProblem:
    """Its limits are rows `>=`: each site's most, each site's least, then the service share."""

    unit_costs: Floats  # sites × points
    demand: Floats
    lower: Floats
    upper: Floats
    beyond: Floats | None  # sites × points: the share that counts against `allowance`
    allowance: float
    order: Ints  # of the points, with those of like costs side by side

    def of_sites(self, sites: Ints) -> "TransportationProblem":
        return replace(
            self,
            unit_costs=self.unit_costs[sites],
            lower=self.lower[sites],
            upper=self.upper[sites],
            beyond=None if self.beyond is None else self.beyond[sites],
        )

    def coarsened(self) -> "TransportationProblem":
        """One point stands for several like it."""
        starts = np.arange(0, len(self.order), _COARSER)
        kept = self.order[np.minimum(starts + _COARSER // 2, len(self.order) - 1)]
        return replace(
            self,
            unit_costs=self.unit_costs.take(kept, axis=1),
            demand=np.add.reduceat(self.demand[self.order], starts),
            beyond=None if self.beyond is None else self.beyond.take(kept, axis=1),
            order=np.arange(len(kept)),
        )

    def tamed(self) -> "TransportationProblem":
        """With unit costs far above the ordinary ones brought down to a ceiling."""
        costs = self.unit_costs
        if self.dearest <= _TIMES_ORDINARY * np.median(costs.min(axis=0)):
            return self
        sizes = np.unique(costs[(costs > 0) & np.isfinite(costs)])
        jumps = np.flatnonzero(sizes[1:] > _TIMES_ORDINARY * sizes[:-1])
        if not len(jumps):
            return self
        ceiling = _TIMES_ORDINARY * sizes[jumps[-1]]
        return replace(self, unit_costs=np.where(np.isinf(costs), costs, costs.clip(max=ceiling)))

    @cached_property
    def dearest(self) -> float:
        return float(self.unit_costs.max(where=np.isfinite(self.unit_costs), initial=0.0)) or 1.0

    @cached_property
    def noise(self) -> float:
        """A quantity too small to count as breaking a limit."""
        return 1e-7 * float(self.demand.mean()) + 1e-11 * float(self.demand.sum())

    def adjusted(self, prices: Floats) -> Floats:
        """Unit costs with each site's price, and the last price on what comes from too far."""
        costs: Floats = self.unit_costs + prices[:-1, None]
        return costs if self.beyond is None else costs + prices[-1] * self.beyond

    def bound(self, prices: Floats, cheapest: Floats) -> float:
        """By weak duality; `cheapest` is each point's least adjusted cost."""
        site_price = prices[:-1]
        paid = (site_price * np.where(site_price > 0, self.upper, self.lower)).sum()
        return float((self.demand * cheapest).sum() - paid - prices[-1] * self.allowance)

    def entries(self, point: Ints, site: Ints, sign: float) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and coefficients of a unit over each of these arcs."""
        count, ones = len(self.upper), np.full(len(site), sign)
        beyond = 0 * ones if self.beyond is None else sign * self.beyond[site, point]
        rows = np.concatenate([site, count + site, np.full(len(site), 2 * count)])
        return rows, np.tile(np.arange(len(site)), 3), np.concatenate([-ones, ones, -beyond])

    def shortfalls(self, flows: Flows) -> Floats:
        """By how much the flows miss each limit; negative where there is room."""
        quantity = self.demand[flows.point] * flows.share
        load = np.bincount(flows.site, quantity, minlength=len(self.upper))
        far = (
            0.0 if self.beyond is None else (quantity * self.beyond[flows.site, flows.point]).sum()
        )
        most = np.minimum(self.upper, 2 * self.demand.sum() + 1)
        return np.concatenate([load - most, self.lower - load, [far - self.allowance]])

    def cost_and_excess(self, flows: Flows) -> tuple[float, float]:
        costs = self.demand[flows.point] * flows.share * self.unit_costs[flows.site, flows.point]
        return float(costs.sum()), float(self.shortfalls(flows).clip(min=0).sum())


def transportation_problem(problem: Problem) -> TransportationProblem:
    rules, count = problem.rules, len(problem.fixed_costs)
    measures = pricing.measures(problem)
    unit_costs = pricing.unit_costs(problem, measures)
    # Copies, because a read-only array would make the kernels compile all over again.
    return TransportationProblem(
        unit_costs=unit_costs,
        demand=problem.demand,
        lower=np.zeros(count) if rules.min_throughput is None else np.array(rules.min_throughput),
        upper=np.full(count, np.inf) if rules.capacity is None else np.array(rules.capacity),
        beyond=pricing.shares_beyond(problem, measures),
        allowance=(1 - rules.service_share) * float(problem.demand.sum()),
        order=_alike_together(unit_costs),
    )


def _alike_together(unit_costs: Floats) -> Ints:
    """By cheapest site, then by second cheapest, then by how near that second is."""
    first, least = unit_costs.argmin(axis=0), unit_costs.min(axis=0)
    second, next_least = np.zeros_like(first), np.full(len(first), np.inf)
    for site, costs in enumerate(unit_costs):
        closer = (costs < next_least) & (first != site)
        second[closer], next_least[closer] = site, costs[closer]
    return np.lexsort((next_least - np.minimum(least, 1e300), second, first))
