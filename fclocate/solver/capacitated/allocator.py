"""Serves the points from a plan's sites, within capacities, throughputs and a service share."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.problem import Problem
from fclocate.solver import pricing
from fclocate.solver.backends.choice import load_backend
from fclocate.solver.capacitated.column_generation import Shipments, TransportationSolver
from fclocate.solver.capacitated.single_source import unsplit
from fclocate.solver.capacitated.transportation import transportation_problem
from fclocate.solver.clock import Clock
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.search.sites import Sites

_NEIGHBOURS = 4
_MOST_REMEMBERED = 20_000


class CapacitatedAllocator:
    """Costs leave out the handling, which no plan changes."""

    def __init__(self, problem: Problem, solver: str, gap: float) -> None:
        self.transportation = transportation = transportation_problem(problem)
        self._single_source, self._solver, self._gap = problem.rules.single_source, solver, gap
        if self._single_source:
            transportation.unit_costs[
                transportation.demand > transportation.upper[:, None] + transportation.noise
            ] = np.inf
        self._allowed = np.isfinite(transportation.unit_costs)
        self.costs = np.where(self._allowed, transportation.demand, 1.0) * transportation.unit_costs
        self.floors, self.dearest = self.costs.min(axis=0), pricing.dearest_transport(problem)
        self.transportation_solver, self.work = TransportationSolver(load_backend(solver)), 0.0
        self._prices: Floats | None = None  # the last price of every site, to start the next LP
        self._known: dict[bytes, Allocation] = {}

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        transportation, total = self.transportation, float(self.transportation.demand.sum())
        spare = np.sort(transportation.upper[allowed & ~opened])[::-1][: most - int(opened.sum())]
        if transportation.upper[opened].sum() + spare.sum() < total - transportation.noise:
            return False
        if transportation.lower[opened].sum() > total + transportation.noise:
            return False
        if transportation.beyond is not None:
            beyond = transportation.beyond[allowed].min(
                axis=0, where=self._allowed[allowed], initial=1.0
            )
            if (
                beyond * transportation.demand
            ).sum() > transportation.allowance + transportation.noise:
                return False
        return bool(self._allowed[allowed].any(axis=0).all())

    def allocate(self, plan: Mask, limit: float, clock: Clock, exactly: bool) -> Allocation:
        known = self._known.get(plan.tobytes())
        if known and known.bound >= limit:
            return Allocation(math.inf, known.bound)
        result = self._split(plan, limit, clock)
        if result is None:
            return Allocation(math.inf, math.inf)
        if self._single_source and result.cost < limit:
            transportation, gap = self.transportation.of_sites(np.flatnonzero(plan)), self._gap / 2
            result = unsplit(
                self._solver, transportation, result, limit, clock, gap if exactly else None
            )
            self.work += 300_000
        elif self._single_source:
            result = replace(result, cost=math.inf)
        flows = replace(result.flows, site=np.flatnonzero(plan)[result.flows.site])
        return Allocation(result.cost, result.bound, flows)

    def split_cost(self, plan: Mask, limit: float, clock: Clock) -> float:
        result = self._split(plan, limit, clock)
        return math.inf if result is None else result.cost

    def first_plan(self, sites: Sites) -> Mask:
        return sites.allowed

    def idle(self, plan: Mask, allocation: Allocation) -> Mask:
        assert allocation.flows is not None
        return plan & ~np.isin(np.arange(len(plan)), allocation.flows.site)

    def improve(self, plan: Mask, sites: Sites, known_cost: float, clock: Clock) -> Mask:
        """Take the first move that helps, of those that look best at the present prices."""
        current = self._split(plan, math.inf, clock) if sites.admits(plan) else None
        while current is not None and current.cost < math.inf:
            cost = current.cost + sites.fixed_costs[plan].sum()
            for other in self._neighbours(plan, current, sites):
                limit = cost * (1 - 1e-9) - sites.fixed_costs[other].sum()
                known = self._known.get(other.tobytes())
                if not clock.left or (known and known.bound >= limit):
                    continue
                result = self._split(other, limit, clock)
                if result is not None and result.cost < limit:
                    plan, current = other, result
                    break
            else:
                break
        return plan

    def _neighbours(self, plan: Mask, current: Shipments, sites: Sites) -> Iterator[Mask]:
        """Move a site to one that serves its own points nearly as well, or add or drop one."""
        opened, flows, transportation = np.flatnonzero(plan), current.flows, self.transportation
        self.work += 1000 + self.costs.size / 150
        paid = transportation.of_sites(opened).adjusted(current.prices).min(axis=0)
        # At these prices, no move saves more than the worth it adds less the worth it removes.
        worth = self._worth(paid, current.prices[-1]) - sites.fixed_costs
        closed, movable = sites.allowed & ~plan, opened[~sites.required[opened]]
        moves: list[tuple[float, tuple[int, ...]]] = []
        for site in movable:
            own = opened[flows.site] == site
            taking = sites.fixed_costs + (self.costs[:, flows.point[own]] * flows.share[own]).sum(1)
            nearest = np.argsort(np.where(closed, taking, np.inf), kind="stable")[:_NEIGHBOURS]
            for new in nearest[closed[nearest] & (worth[nearest] > worth[site])]:
                moves.append((taking[new] - taking[site], (site, new)))
        flips = [(worth[site], (site,)) for site in movable if worth[site] < 0]
        flips += [(-worth[new], (new,)) for new in np.flatnonzero(closed & (worth > 0))]
        moves.sort()
        certain = [move for move in moves if move[0] < 0]
        for _, changed in certain + sorted(flips)[: 2 * _NEIGHBOURS] + moves[len(certain) :]:
            other = plan.copy()
            other[list(changed)] ^= True
            if sites.admits(other):
                yield other

    def _worth(self, paid: Floats, service_price: float) -> Floats:
        """What each site could earn from points that pay this for a unit, within its capacity."""
        transportation, worth = self.transportation, np.zeros(len(self.costs))
        for site, costs in enumerate(transportation.unit_costs):
            margin = (
                paid
                - costs
                - (
                    0
                    if transportation.beyond is None
                    else service_price * transportation.beyond[site]
                )
            )
            gainful = np.flatnonzero(margin > 0)
            gainful = gainful[np.argsort(-margin[gainful])]
            filled = np.minimum(transportation.demand[gainful].cumsum(), transportation.upper[site])
            worth[site] = (margin[gainful] * np.diff(filled, prepend=0)).sum()
        return worth

    def _split(self, plan: Mask, limit: float, clock: Clock) -> Shipments | None:
        if not self.could_serve(plan, plan, len(plan)):
            return None
        opened = np.flatnonzero(plan)
        slots = np.append(opened, len(plan))
        start = None if self._prices is None else self._prices[slots]
        result = self.transportation_solver.allocate(
            self.transportation.of_sites(opened), start, limit, clock
        )
        self.work += result.work
        if result.cost < limit:
            self._remember_prices(opened, result)
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        self._known[plan.tobytes()] = Allocation(result.cost, result.bound)
        return result

    def _remember_prices(self, opened: Ints, result: Shipments) -> None:
        """A shut site's price is guessed as that at which it would just fill up."""
        transportation = self.transportation
        sample = transportation
        while len(sample.demand) > 1500:
            sample = sample.coarsened()
        paid = sample.of_sites(opened).adjusted(result.prices).min(axis=0)
        margins = paid - sample.unit_costs
        order = np.argsort(-margins, axis=1)
        is_full = sample.demand[order].cumsum(axis=1) > transportation.upper[:, None]
        last = np.take_along_axis(order, is_full.argmax(axis=1)[:, None], axis=1)
        site_prices = np.take_along_axis(margins, last, axis=1)[:, 0].clip(min=0) * is_full.any(
            axis=1
        )
        self._prices = np.append(site_prices, 0.0)
        self._prices[np.append(opened, len(site_prices))] = result.prices
