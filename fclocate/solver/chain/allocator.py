"""The flows through given facilities to any number of stores, by an LP on groups of them.

Any flows to groups are flows to their stores. The LP's prices show the groups whose stores would
part ways; those are split, until the prices prove that no store can do better. Under single
sourcing, a MIP then places the stores that are nearest to a tie.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.chain import Design
from fclocate.network.flows import followed
from fclocate.network.solution import Flows
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.chain.facilities import Facilities
from fclocate.solver.chain.groups import Groups, Part
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.chain.program import Flowing
from fclocate.solver.clock import Clock
from fclocate.solver.costs.pricing import dearest_transport
from fclocate.solver.search.allocation import Allocation

_MOST_PAIRS_UNGROUPED = 30_000
_GAP = 1e-10
_UNPAID = 1e25  # the price at a source that may not ship; a store that wants nothing ignores it
# Under single sourcing each effort frees so many times the stores, and searches as many more nodes.
_FIRST_MOVABLE, _FIRST_NODES, _MORE = 50, 100, 4
_MOST_MOVABLE = 20_000
_LEAST_SECONDS = 2  # for a first packing, however short the time


class _Grouped(NamedTuple):
    model: ChainModel
    leader: Ints  # for each real demand point, the model's


class ChainAllocator:
    """`work` is roughly microseconds."""

    def __init__(self, facilities: Facilities, solver: str, gap: float) -> None:
        self._facilities, self._solver, self._gap, self.work = facilities, solver, gap, 0.0
        problem, chain = facilities.problem, facilities.chain
        self._is_unsplit, self.floors = problem.rules.limits.is_unsplit, np.zeros(1)
        handling, direct = chain.sizes.handling.max(), chain.direct.cost
        each_hub = chain.transfers.cost.max(initial=0) + handling
        upstream = chain.inbound.cost.max(initial=0) + handling
        upstream += each_hub * len(np.unique(chain.transfers.start))
        upstream += direct.max(initial=0, where=np.isfinite(direct))
        self.dearest = dearest_transport(problem) + upstream * float(problem.demand.sum())
        # The last plan's prices, or else the cheapest supply, are a good start for the next.
        cheapest = facilities.offers.costs.min(axis=2, initial=np.inf)
        cheapest = cheapest[: len(problem.fixed_costs) + len(direct)]
        self._prices = np.pad(np.nan_to_num(cheapest, posinf=0), [(0, 1), (0, 0)])

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        own, total = self._facilities, float(self._facilities.problem.demand.sum())
        for room in own.rooms:
            largest = np.zeros(own.place[-1] + 1)
            np.maximum.at(largest, own.place, room * allowed)
            if largest.sum() < 1 - 1e-9:
                return False
        # Goods that are passed on count at every site that they pass.
        return bool(len(own.chain.transfers.cost) or own.lower[opened].sum() <= total * (1 + 1e-9))

    def allocate(self, plan: Mask, limit: float, clock: Clock, effort: int) -> Allocation:
        if not self.could_serve(plan, plan, len(plan)):
            return Allocation(math.inf, math.inf)
        return self.through(self._facilities.design(plan, 0.0), limit, clock, effort)

    def idle(self, plan: Mask, allocation: Allocation) -> Mask:
        return np.zeros(len(plan), dtype=bool)

    def through(self, given: Design, limit: float, clock: Clock, effort: int = 0) -> Allocation:
        """The cheapest flows through these sites, sizes and sources, unless they reach `limit`."""
        given = replace(given, sites=sorted(given.sites))
        sets = self._groups(given, is_by_store=self._is_unsplit)
        split = self._split(sets, given, limit)
        flows = split.flows
        if self._is_unsplit and flows and len(flows.point) > flows.point[-1] + 1:
            return self._packed(sets[0], given, split, limit, clock, effort)
        return split

    def _groups(self, given: Design, *, is_by_store: bool) -> list[Groups]:
        own, shippers, parts = self._facilities, self._facilities.shippers(given.sites), []
        is_by_store &= len(own.parts) > 1
        for product, (points, whole) in own.parts.items():
            member = own.chain.store[points] if is_by_store else np.arange(len(points))
            parts.append(Part(product, points, member, whole.of_sites(shippers)))
        sets = [Groups(parts)] if is_by_store else [Groups([part]) for part in parts]
        are_single = len(shippers) * len(own.problem.demand) <= _MOST_PAIRS_UNGROUPED
        for groups in sets:
            groups.start(self._prices_for(given), are_single=are_single)
        return sets

    def _split(self, sets: list[Groups], given: Design, limit: float) -> Allocation:
        """The best flows if a member of these groups may be shared among shippers."""
        own, used = self._facilities, np.append(self._facilities.shippers(given.sites), -1)
        while True:
            model, leader = self._model(sets, given)
            model.program.relax()
            flowing = Flowing(model.program, model.cost, model.program.settled)
            self.work += 10_000 + 4 * len(model.program.costs) + len(own.problem.demand) / 3
            if (values := flowing.solve()) is None:
                if self._may_mend_by_mix(sets[0], given):
                    continue
                return self._without_flows(model)
            cost = model.transport_cost(values)
            self._prices[used] = model.prices(flowing.duals)[used]
            bound = cost - sum(groups.refine(self._prices_for(given)) for groups in sets)
            if bound >= limit:
                return Allocation(math.inf, bound)
            if cost - bound <= _GAP * cost:
                return Allocation(cost, min(bound, cost), followed(model.flows(values), leader)[0])

    def _may_mend_by_mix(self, groups: Groups, given: Design) -> bool:
        """Whole stores may have flows where their groups have none, by their mixes of products."""
        if len(groups.parts) == 1 or groups.are_single:
            return False
        by_product = self._split(self._groups(given, is_by_store=False), given, -math.inf)
        if by_product.bound < math.inf:
            groups.halve_by_mix()
        return by_product.bound < math.inf

    def _prices_for(self, given: Design) -> Floats:
        own = self._facilities
        prices: Floats = self._prices[np.append(own.shippers(given.sites), -1)]
        if own.goes_direct and given.sources is not None:
            is_paid = given.sources | (own.chain.source_costs == 0)
            prices[len(given.sites) : -1][~is_paid] = _UNPAID
        return prices

    def _model(self, sets: list[Groups], given: Design) -> _Grouped:
        """Each group is a store of the model, with a demand point for each of its products."""
        own, leader = self._facilities, np.empty(len(self._facilities.problem.demand), np.int64)
        rows, demand, product, store = [], list[Floats](), [], []
        for groups in sets:
            sums, first = groups.demand(), sum(map(len, demand))
            group, part = np.nonzero(~np.isnan(sums.T))
            point = np.zeros(sums.shape, np.int64)
            point[part, group] = first + np.arange(len(part))
            for its, one in zip(point, groups.parts, strict=True):
                leader[one.points] = its[groups.number[one.member]]
            rows.append(groups.rows[part, :, :, group])
            demand.append(sums[part, group])
            product.append(np.array([one.product for one in groups.parts])[part])
            store.append(first + group)
        both = np.zeros((2, len(self._prices) - 1, sum(map(len, demand))))
        both[0], both[:, own.shippers(given.sites)] = np.inf, np.vstack(rows).transpose(1, 2, 0)
        stores = np.concatenate(store) if self._is_unsplit else None
        merged = own.merged(both[0], both[1], np.hstack(demand), np.hstack(product), stores)
        only_transport = replace(merged, change_costs=None)
        return _Grouped(ChainModel(only_transport, 0.0, self._solver, given), leader)

    def _without_flows(self, model: ChainModel) -> Allocation:
        """The LP may have failed for its numbers, so it takes the MIP to prove there are none."""
        found = model.program.minimise(model.cost, MipLimits(math.inf, 1.0, 1))
        return Allocation(math.inf, math.inf if found.bound == math.inf else 0.0)

    def _packed(
        self,
        groups: Groups,
        given: Design,
        split: Allocation,
        limit: float,
        clock: Clock,
        effort: int,
    ) -> Allocation:
        """To move any other store than those in the MIP costs at least its regret."""
        assert split.flows
        choices, more = groups.choices(self._prices_for(given)), _MORE ** min(effort, 10)
        home, is_movable = _homes(groups, split.flows, self._facilities.shippers(given.sites))
        margins = np.where(home == choices.shippers[:, 0], choices.margins, 0.0)
        margins[groups.weight == 0] = np.inf
        regrets, count = margins * groups.weight.clip(min=1e-200), _FIRST_MOVABLE * more
        for ranks in margins, regrets:
            nearest = np.argsort(ranks, kind="stable")[: min(count, _MOST_MOVABLE)]
            is_movable[nearest[regrets[nearest] < limit - split.bound]] = True
        everyone = np.arange(len(home))
        groups.regroup(everyone, np.where(is_movable, -1 - everyone, home))
        is_barred = np.zeros(groups.rows.shape[2:], dtype=bool)
        is_barred[:, groups.number[~is_movable]] = True
        is_barred[home, groups.number] = False
        groups.rows[:, 0, is_barred] = np.inf
        model, leader = self._model([groups], given)
        seconds, gap = max(clock.left, _LEAST_SECONDS), self._gap / 4
        limits = MipLimits(seconds, gap, 1, limit / model.cost.unit, _FIRST_NODES * more)
        found = model.program.minimise(model.cost, limits)
        if found.interrupted:
            raise KeyboardInterrupt
        self.work += 1e5 + found.effort.simplex_iterations * (50 + len(model.program.costs) / 20)
        others = split.bound + regrets[~is_movable].min(initial=np.inf)
        bound = max(split.bound, min(found.bound, others))
        is_whole = count >= len(home) and found.effort.nodes < _FIRST_NODES * more
        packed = Allocation(math.inf, bound, is_final=bool(is_whole and clock.left))
        if found.values is None:
            return packed
        flows = followed(model.flows(found.values), leader)[0]
        cost = model.transport_cost(found.values)
        return replace(packed, cost=cost, bound=min(bound, cost), flows=flows)


def _homes(groups: Groups, flows: Flows, shippers: Ints) -> tuple[Ints, Mask]:
    """A shipper for each member, which fill its group's shares in turn; and who overflows one."""
    member = np.empty(int(flows.point[-1]) + 1, np.int64)
    for part in groups.parts:
        member[part.points] = part.member
    shares = np.zeros((groups.count, len(shippers)))
    shares[groups.number[member[flows.point]], shippers.searchsorted(flows.site)] = flows.share
    home, overflows = shares.argmax(axis=1)[groups.number], np.zeros(len(groups.number), bool)
    for group in np.flatnonzero((shares > 0).sum(axis=1) > 1):
        its, used = np.flatnonzero(groups.number == group), np.flatnonzero(shares[group])
        filled = groups.weight[its].cumsum() / (groups.weight[its].sum() or 1.0)
        ends = shares[group, used].cumsum()[:-1]
        home[its] = used[ends.searchsorted(filled)]
        overflows[its.take(filled.searchsorted(ends), mode="clip")] = True
    return home, overflows
