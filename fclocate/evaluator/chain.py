"""The costs, balances and limits of all that lies upstream of the stores in a supply chain."""

from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.network.problem import Problem
from fclocate.network.solution import Flows


class Ledger:
    """What enters and leaves each site and source, as arrays with a column for each product."""

    def __init__(self, problem: Problem, flows: Flows) -> None:
        assert problem.chain
        assert flows.upstream
        self._problem, self.chain, self.upstream = problem, problem.chain, flows.upstream
        inbound, transfers, sites = (
            self.chain.inbound,
            self.chain.transfers,
            len(problem.fixed_costs),
        )
        sources, self._products = self.chain.offer.shape
        quantity = problem.demand[flows.point] * flows.share
        to_stores = self._summed(
            sites + sources, flows.site, self.chain.product[flows.point], quantity
        )
        sent, passed = self.upstream.inbound, self.upstream.transfers
        self.from_sources = self._summed(sites, inbound.end, inbound.product, sent)
        self.entering = self.from_sources + self._summed(
            sites, transfers.end, transfers.product, passed
        )
        self.leaving = to_stores[:sites] + self._summed(
            sites, transfers.start, transfers.product, passed
        )
        self.supplied = to_stores[sites:] + self._summed(
            sources, inbound.start, inbound.product, sent
        )

    def _summed(self, count: int, place: Ints, product: Ints, values: Floats) -> Floats:
        sums = np.zeros((count, self._products))
        np.add.at(sums, (place, product), values)
        return sums

    @property
    def loads(self) -> Floats:
        return np.asarray(self.leaving.sum(axis=1))

    @property
    def size_handling(self) -> Floats:
        return self.chain.sizes.handling[self.upstream.size]

    @property
    def by_offer(self) -> Floats:
        """What each row of the sources' table ships."""
        is_made = self.chain.offer >= 0
        return np.bincount(self.chain.offer[is_made], self.supplied[is_made]).astype(float)

    def fixed_cost(self, sites: Collection[int]) -> float:
        """That of the sizes and the sources, unscaled."""
        sizes = self.chain.sizes.fixed_cost[self.upstream.size[list(sites)]]
        return float(sizes.sum() + self.chain.source_costs[self.supplied.any(axis=1)].sum())

    def borne(self, inbound: Floats, transfers: Floats, own: Floats) -> Floats:
        """Sites × products: what a unit bears as it leaves, of charges on a unit along its way.

        They are by lane, and by site. A site mixes what it gets, so a unit bears the mean.
        """
        lanes, passed = self.chain.transfers, self.upstream.transfers
        first = self.chain.inbound
        paid = self._summed(len(own), first.end, first.product, inbound * self.upstream.inbound)
        paid += self._summed(len(own), lanes.end, lanes.product, transfers * passed)
        entering = np.where(self.entering > 0, self.entering, 1.0)
        borne: Floats = own[:, None] + paid / entering
        for product in np.unique(lanes.product[passed > 0]):
            used = (passed > 0) & (lanes.product == product)
            sites, ends = np.unique([lanes.end[used], lanes.start[used]], return_inverse=True)
            mixing = np.eye(len(sites))
            shares = passed[used] / entering[lanes.end[used], product]
            np.subtract.at(mixing, tuple(ends.reshape(2, -1)), shares)
            borne[sites, product] = np.linalg.lstsq(mixing, borne[sites, product])[0]
        return borne

    def faults(self, sites: Collection[int], noise: float) -> Iterator[str]:
        chain, upstream, opened = self.chain, self.upstream, list(sites)
        if min(upstream.inbound.min(initial=0), upstream.transfers.min(initial=0)) < 0:
            yield "ships less than nothing"
        if np.delete(self.entering + self.leaving, opened, axis=0).any():
            yield "passes goods through a site that is shut"
        if (chain.sizes.site[upstream.size[opened]] != opened).any():
            yield "gives a site another's size"
        if len(self.supplied) and np.abs(self.entering - self.leaving).max() > noise:
            yield "has a site where what enters does not leave"
        if self.supplied[chain.offer < 0].any():
            yield "takes a product from a source that does not make it"
        for source, share in enumerate([] if chain.shares is None else chain.shares):
            its = upstream.inbound * (chain.inbound.start == source)
            sent = self._summed(len(self.loads), chain.inbound.end, chain.inbound.product, its)
            if np.abs(sent - share * self.from_sources).max() > noise:
                yield "does not keep the sources' shares"
        rules = self._problem.rules
        has_minimum = rules.min_throughput is not None or rules.size_min_throughput is not None
        if has_minimum and self._has_circle():
            yield "reaches a throughput by sending goods round in a circle"

    def _has_circle(self) -> bool:
        order: TopologicalSorter[tuple[int, int]] = TopologicalSorter()
        lanes = self.chain.transfers
        for lane in np.flatnonzero(self.upstream.transfers):
            product = lanes.product[lane]
            order.add((lanes.end[lane], product), (lanes.start[lane], product))
        try:
            order.prepare()
        except CycleError:
            return True
        return False

    def violations(self, sites: list[int], noise: float) -> dict[str, Any]:
        """The limits of sizes and sources that are passed."""
        rules, size, load = self._problem.rules, self.upstream.size[sites], self.loads[sites]
        excesses = {}
        if rules.size_capacity is not None:
            excesses["size_capacity", "sites"] = load - rules.size_capacity[size]
        if rules.size_min_throughput is not None:
            excesses["size_min_throughput", "sites"] = rules.size_min_throughput[size] - load
        if rules.supply is not None:
            excesses["supply", "sources"] = self.by_offer - rules.supply[: len(self.by_offer)]
        return {
            rule: {places: len(wrong), "demand": float(wrong.sum())}
            for (rule, places), excess in excesses.items()
            if (wrong := excess[excess > noise]).size
        }
