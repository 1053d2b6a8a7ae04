"""The flows through given facilities to any number of stores, by an LP on groups of them.

Any flows to groups are flows to their stores. The LP's prices show the groups whose stores would
part ways; those are split, until the prices prove that no store can do better.
"""

import math
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.chain import Design
from fclocate.network.flows import followed
from fclocate.network.solution import Flows
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.capacitated.transportation import TransportationProblem
from fclocate.solver.chain.facilities import Facilities
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.chain.program import Flowing
from fclocate.solver.clock import Clock
from fclocate.solver.costs.pricing import dearest_transport
from fclocate.solver.search.allocation import Allocation

_MOST_PAIRS_UNGROUPED = 30_000
_MARGIN_RATIO = 4  # Stores stay together if their second choices are dearer by about as much.
_GAP = 1e-10


class _Groups:
    """One product's demand points in groups, with each group's unit cost from each open site."""

    def __init__(self, part: TransportationProblem) -> None:
        self.part, self.number = part, np.zeros(len(part.demand), dtype=np.int64)
        self._weight = np.where(part.demand > 0, part.demand, 1e-200)
        self.demand, self.costs = np.zeros(1), np.zeros((len(part.upper), 1))

    def start(self, prices: Floats, *, are_single: bool) -> None:
        """A group holds only points that the same sites may serve, so that it loses no plan."""
        everyone = np.arange(len(self.number))
        if are_single:
            return self._regroup(everyone, everyone)
        for site in range(len(prices)) if self.part.has_barred_arcs else ():
            keys = 2 * self.number + np.isinf(self._row(self.part, site))
            self.number = np.unique(keys, return_inverse=True)[1]
        return self._regroup(everyone, self._keys(everyone, *self._choices(prices)))

    def refine(self, prices: Floats) -> float:
        """Split the groups whose points differ at these prices. Returns what those would gain."""
        sites, costs = self._choices(prices)
        best = np.zeros(len(self.demand), dtype=np.int32)
        best[self.number] = sites[:, 0]
        is_split = np.bincount(self.number, sites[:, 0] != best[self.number]) > 0
        points = np.flatnonzero(is_split[self.number])
        together = (self.costs[:, is_split] + prices[:, None]).min(axis=0) @ self.demand[is_split]
        if len(points):
            self._regroup(points, self._keys(points, sites[points], costs[points]))
        return float(together - costs[points, 0] @ self.part.demand[points])

    def _choices(self, prices: Floats) -> tuple[Ints, Floats]:
        sites, costs = self.part.cheapest(np.append(prices, 0.0), 2)
        return np.asarray(sites), costs

    def _keys(self, points: Ints, sites: Ints, costs: Floats) -> Ints:
        margin = np.diff(costs[:, [0, -1]].clip(max=1e30))[:, 0].clip(min=1e-30)
        step = (np.log(margin) / math.log(_MARGIN_RATIO)).astype(np.int64) + 64
        count = len(self.part.upper)
        pair = (self.number[points] * count + sites[:, 0]) * count + sites[:, -1]
        return np.asarray(pair * 128 + step)

    def _regroup(self, points: Ints, keys: Ints) -> None:
        new = np.unique(keys, return_inverse=True)[1]
        some = replace(self.part, arcs=self.part.arcs.of_points(points))
        weight = self._weight[points] / np.bincount(new, self._weight[points])[new]
        costs = [
            np.bincount(new, weight * self._row(some, site)) for site in range(len(self.costs))
        ]
        self.number[points] = self.costs.shape[1] + new
        is_kept = np.bincount(self.number) > 0
        self.number = (is_kept.cumsum() - 1)[self.number]
        self.costs = np.hstack([self.costs, costs])[:, is_kept]
        self.demand = np.bincount(self.number, self.part.demand).astype(float)

    @staticmethod
    def _row(part: TransportationProblem, site: int) -> Floats:
        return np.asarray(part.arcs.of_sites(np.array([site])).matrices()[0][0])


class ChainAllocator:
    """Costs leave out the handling that every plan pays. `work` is roughly microseconds."""

    def __init__(self, facilities: Facilities, solver: str) -> None:
        self._facilities, self._solver, self.work = facilities, solver, 0.0
        problem, chain = facilities.problem, facilities.chain
        upstream = chain.inbound.cost.max(initial=0) + chain.sizes.handling.max()
        self.dearest = dearest_transport(problem) + upstream * float(problem.demand.sum())
        self.floors = np.zeros(1)
        # The last plan's prices, or else the cheapest supply, are a good start for the next.
        self._prices = np.zeros((len(problem.fixed_costs), chain.offer.shape[1]))
        if len(facilities.supply):
            cheapest = facilities.delivered[: facilities.sizes].min(axis=2)
            self._prices[facilities.site] = np.nan_to_num(cheapest, posinf=0)

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        own, total = self._facilities, float(self._facilities.problem.demand.sum())
        largest = np.zeros(len(own.problem.fixed_costs))
        np.maximum.at(largest, own.site, np.where(allowed, own.upper, 0)[: own.sizes])
        supply = own.supply[allowed[own.supplier]].sum() if len(own.chain.offer) else total
        is_enough = min(largest.sum(), supply) >= total * (1 - 1e-9)
        return bool(
            is_enough
            and allowed[: own.sizes].any()
            and own.lower[opened].sum() <= total * (1 + 1e-9)
        )

    def allocate(self, plan: Mask, limit: float, clock: Clock, effort: int) -> Allocation:
        if not self.could_serve(plan, plan, len(plan)):
            return Allocation(math.inf, math.inf)
        return self.through(self._facilities.design(plan, 0.0), limit)

    def idle(self, plan: Mask, allocation: Allocation) -> Mask:
        return np.zeros(len(plan), dtype=bool)

    def through(self, given: Design, limit: float = math.inf) -> Allocation:
        """The cheapest flows through these sites, sizes and sources, unless they reach `limit`."""
        own, opened = self._facilities, np.array(given.sites)
        are_single = len(opened) * len(own.problem.demand) <= _MOST_PAIRS_UNGROUPED
        groups = {p: _Groups(part.of_sites(opened)) for p, (_, part) in own.parts.items()}
        for product, its in groups.items():
            its.start(self._prices[opened, product], are_single=are_single)
        while True:
            model = self._model(groups, given)
            flowing = Flowing(model.program, model.cost, model.program.settled)
            self.work += 10_000 + 4 * len(model.program.costs) + len(own.problem.demand) / 3
            if (values := flowing.solve()) is None:
                return self._without_flows(model)
            cost = model.transport_cost(values)
            numbers = {product: its.number.copy() for product, its in groups.items()}
            counts = [len(its.demand) for its in groups.values()]
            self._prices[opened] = prices = model.prices(flowing.duals)[opened]
            gains = (its.refine(prices[:, product]) for product, its in groups.items())
            bound = cost - (0 if are_single else sum(gains))
            if bound >= limit:
                return Allocation(math.inf, bound)
            if cost - bound <= _GAP * cost:
                flows = self._flows(model.flows(values), numbers, counts)
                return Allocation(cost, min(bound, cost), flows)

    def _model(self, groups: dict[int, _Groups], given: Design) -> ChainModel:
        own, demand = self._facilities, np.concatenate([its.demand for its in groups.values()])
        costs = np.full((len(own.problem.fixed_costs), len(demand)), np.inf)
        costs[list(given.sites)] = np.hstack([its.costs for its in groups.values()])
        product = np.repeat(list(groups), [len(its.demand) for its in groups.values()])
        merged = replace(own.merged(costs, demand, product), handling=0.0)
        return ChainModel(merged, 0.0, self._solver, given)

    def _without_flows(self, model: ChainModel) -> Allocation:
        """The LP may have failed for its numbers, so it takes the MIP to prove there are none."""
        found = model.program.minimise(model.cost, MipLimits(math.inf, 1.0, 1))
        return Allocation(math.inf, math.inf if found.bound == math.inf else 0.0)

    def _flows(self, merged: Flows, numbers: dict[int, Ints], counts: list[int]) -> Flows:
        group = np.empty(len(self._facilities.problem.demand), dtype=np.int64)
        firsts = np.cumsum([0, *counts[:-1]])
        for (product, number), first in zip(numbers.items(), firsts, strict=True):
            group[self._facilities.parts[product][0]] = first + number
        return followed(merged, group)[0]
