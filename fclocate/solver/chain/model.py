"""The columns and rows of a supply chain's MIP, and the plan that their values stand for.

Rows count goods in mean demands, which suits the solvers' tolerances. A column is a share: of its
point's demand, of all demand for its product, or of all demand.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fclocate.arrays import Floats, Ints
from fclocate.network.chain import Design, Lanes
from fclocate.network.problem import Problem
from fclocate.network.solution import Flows, Upstream
from fclocate.solver.backends.interface import REFERENCE_COST
from fclocate.solver.chain.arcs import arcs_of
from fclocate.solver.chain.program import Aim, Flowing, Program

_ROUNDING = 1e-9  # a smaller share, or part of a mean demand, is no flow
_FAR_WEIGHT = 100  # A store is served from too far only if little else would help.
_LEAST_STEP = (
    1e-5  # of a mean demand: more supply than one unit, where one would be lost in rounding
)


class ChainModel:
    """If it `is_elastic`, any limit may be passed, and `excess` measures by how much."""

    def __init__(
        self,
        problem: Problem,
        scale: float,
        solver: str,
        given: Design | None = None,
        *,
        is_elastic: bool = False,
    ) -> None:
        assert problem.chain
        self._problem, self._chain, self._limits = problem, problem.chain, problem.rules.limits
        self._given, self._is_elastic, self.program = given, is_elastic, Program(solver)
        self._add = self.program.rows.add
        self._unit = float(problem.demand.mean()) or 1.0
        self._demand = problem.demand / self._unit
        self._total = float(self._demand.sum()) or 1.0
        self._products = self._chain.offer.shape[1]
        self._wanted = np.bincount(self._chain.product, self._demand, self._products).astype(float)
        self._slacks: list[tuple[Ints, Any]] = []  # each with the goods that it stands for at 1
        self._balance_rows = self._supply_rows = self._service_row = slice(0)
        self._add_sites(scale)
        self._fixed_columns = len(self.program.costs)
        self._add_stores()
        self._inbound = self._lane_columns(self._chain.inbound)
        self._transfers = self._lane_columns(self._chain.transfers)
        self._add_loads()
        self._add_sources(scale)
        if len(self._chain.source_costs):
            self._add_balances()
        if len(lanes := circling_lanes(problem)):
            self._forbid_circles(lanes)

    @property
    def cost(self) -> Aim:
        arcs, costs = self._arcs, self.program.costs
        cheapest = np.full(len(self._demand), np.inf)
        np.minimum.at(cheapest, arcs.point, arcs.cost)
        least = np.nan_to_num(cheapest, posinf=0) @ self._problem.demand
        # Where the last leg costs next to nothing, the other costs must set the scale.
        usual = np.median(costs[costs > 0]) if costs.any() else 1.0
        return Aim(costs, float(max(least, usual)))

    @property
    def open_sites(self) -> Aim:
        return self._aim(REFERENCE_COST, (self.y, 1))

    @property
    def uncovered(self) -> Aim:
        """The demand that is served from beyond the service distance, in mean demands."""
        return self._aim(self._total, (self._x, self._quantity * self._arcs.beyond))

    @property
    def excess(self) -> Aim:
        far = _FAR_WEIGHT * self._arcs.is_far * np.maximum(self._quantity, 1e-3)
        return self._aim(self._total, (self._x, far), *self._slacks)

    def covered(self, uncovered: float) -> float:
        return float(self._problem.demand.sum()) - uncovered * self._unit

    def _aim(self, size: float, *terms: tuple[Ints, Any]) -> Aim:
        costs = np.zeros(len(self.program.costs))
        for columns, each in terms:
            np.add.at(costs, columns, each)
        return Aim(costs, size)

    def _slack(self, count: int, goods: Any, sign: int = -1) -> list[tuple[Ints, Ints, Any]]:
        """The term by which each of so many rows may be passed, if the model is elastic."""
        if not self._is_elastic:
            return []
        self._slacks.append((self.program.columns(np.zeros(count)), goods))
        return [(np.arange(count), self._slacks[-1][0], sign * goods)]

    def _add_sites(self, scale: float) -> None:
        """An open site takes one size, and the counts say which sites may open."""
        problem, program, sizes = self._problem, self.program, self._chain.sizes
        site = np.arange(len(problem.fixed_costs))
        exists = np.isin(site, problem.rules.existing)
        changes = np.zeros(len(site)) if problem.change_costs is None else problem.change_costs
        self.y = program.columns(scale * problem.fixed_costs + changes * ~exists, is_whole=True)
        self._add(len(site), 1, 1, (site, self.y, 1), (site, program.columns(changes * exists), 1))
        self.z = program.columns(scale * sizes.fixed_cost, is_whole=True)
        self._add(len(site), 0, 0, (site, self.y, -1), (sizes.site, self.z, 1))
        if not (given := self._given):
            self._may_open = ~np.isin(site, problem.rules.forbidden)
            for opened, shut, least, most in problem.rules.counts(range(len(site))):
                terms = (0, self.y[list(opened)], 1), (0, self.y[list(shut)], -1)
                self._add(1, least - len(shut), math.inf, *terms)
                self._add(1, -math.inf, min(most, 2 * len(site)) - len(shut), *terms)
            return
        self._may_open = np.isin(site, given.sites)
        program.settle(self.y, self._may_open)
        is_taken = self._may_open[sizes.site]
        is_known = ~is_taken | (np.bincount(sizes.site)[sizes.site] == 1)
        if given.size is not None:
            is_taken &= given.size[sizes.site] == np.arange(len(is_taken))
            is_known[:] = True
        program.settle(self.z[is_known], is_taken[is_known])

    def _add_stores(self) -> None:
        """Each point gets all of its demand, from open sites or straight from sources."""
        problem, given, store = self._problem, self._given, self._chain.store
        sites, dictated = len(self.y), given.flows if given else None
        arcs = arcs_of(problem, np.flatnonzero(self._may_open), given, may_be_far=self._is_elastic)
        is_unsplit, column = self._limits.is_unsplit and not dictated, np.arange(len(arcs.point))
        if is_unsplit:  # A store's products share one column, so its shipper must carry them all.
            pair = arcs.shipper * len(store) + store[arcs.point]
            _, number, products = np.unique(pair, return_inverse=True, return_counts=True)
            is_complete = products[number] == np.bincount(store)[store[arcs.point]]
            arcs, column = arcs[is_complete], np.unique(pair[is_complete], return_inverse=True)[1]
        shipper = arcs.shipper[np.unique(column, return_index=True)[1]]
        gate = np.where(shipper < sites, self.y.take(shipper, mode="clip"), -1)
        costs = np.bincount(column, arcs.cost * problem.demand[arcs.point]).astype(float)
        x = self.program.columns(costs, is_whole=is_unsplit, gate=gate)
        self._arcs, self._x, self._quantity = arcs, x[column], self._demand[arcs.point]
        self._add(len(store), 1, 1, (arcs.point, self._x, 1))
        if not given:
            row = np.arange((gate >= 0).sum())
            self._add(len(row), -math.inf, 0, (row, x[gate >= 0], 1), (row, gate[gate >= 0], -1))
        if dictated and len(x):
            shares = sparse.csr_array((dictated.share, (dictated.site, dictated.point)))
            self._add(len(x), shares[arcs.shipper, arcs.point] - 1e-15, math.inf, (column, x, 1))
        if self._limits.near_share:
            allowance = (1 - self._limits.near_share) * self._demand.sum()
            beyond = 0, self._x, self._quantity * arcs.beyond
            slack = self._slack(1, self._total)
            self._service_row = self._add(1, -math.inf, allowance, beyond, *slack)

    def _lane_columns(self, lanes: Lanes) -> tuple[Ints, Floats]:
        """A column for each lane, and the goods that it carries at 1."""
        goods = self._wanted[lanes.product]
        return self.program.columns(lanes.cost * goods * self._unit, gate=self.y[lanes.end]), goods

    def _add_loads(self) -> None:
        """A site's load is all that it ships, to stores and sites. It is held by size."""
        sizes, limits, total, y, z = self._chain.sizes, self._limits, self._total, self.y, self.z
        load = self.program.columns(sizes.handling * total * self._unit, gate=z)
        size, own = np.arange(len(z)), self._arcs.shipper < len(y)
        self._load_rows = self._add(
            len(y),
            0,
            0,
            (self._arcs.shipper[own], self._x[own], self._quantity[own]),
            (self._chain.transfers.start, *self._transfers),
            (sizes.site, load, -total),
        )
        self._add(len(z), -math.inf, 0, (size, load, total), (size, z, -total))
        for row, chosen, least, most in (
            (sizes.site, y, limits.least_load, limits.most_load),
            (size, z, limits.least_sized_load, limits.most_sized_load),
        ):
            count, each = len(chosen), np.arange(len(chosen))
            if most is not None:
                limit = each, chosen, -(most / self._unit).clip(max=total)
                over = self._slack(count, total)
                self._add(count, -math.inf, 0, (row, load, total), limit, *over)
            if least is not None:
                limit = each, chosen, -least / self._unit
                short = self._slack(count, least / self._unit, sign=1)
                self._add(count, 0, math.inf, (row, load, total), limit, *short)

    def _add_sources(self, scale: float) -> None:
        """A source that ships pays its fixed cost, and keeps within each row of its supply."""
        chain, program, arcs, given = self._chain, self.program, self._arcs, self._given
        self.w = w = program.columns(scale * chain.source_costs, is_whole=True)
        is_free = chain.source_costs == 0
        if given and given.sources is not None:
            program.settle(w, given.sources | is_free)
        else:
            program.settle(w[is_free], 1)
        direct = (arcs.shipper >= len(self.y)) & (self._quantity > 0)
        source = np.append(chain.inbound.start, arcs.shipper[direct] - len(self.y))
        product = np.append(chain.inbound.product, chain.product[arcs.point[direct]])
        columns = np.append(self._inbound[0], self._x[direct])
        goods = np.append(self._inbound[1], self._quantity[direct])
        self._shipping = source, columns, goods
        program.also_gate(columns[~is_free[source]], w[source[~is_free[source]]])
        if (supply := self._limits.most_supply) is None:
            return
        count, owner = len(supply), np.zeros(len(supply), dtype=np.int64)
        owner[chain.offer[chain.offer >= 0]] = np.nonzero(chain.offer >= 0)[0]
        self._offer, self._step = chain.offer[source, product], max(1 / self._unit, _LEAST_STEP)
        self._more = program.columns(np.zeros(count))
        program.upper[self._more] = 0
        self._supply_rows = self._add(
            count,
            -math.inf,
            0,
            (self._offer, columns, goods),
            (np.arange(count), w[owner], -(supply / self._unit).clip(max=self._total)),
            (np.arange(count), self._more, -self._step),
            *self._slack(count, self._total),
        )

    def _add_balances(self) -> None:
        """What enters a site leaves it, product by product."""
        chain, arcs, products = self._chain, self._arcs, self._products
        inbound, transfers, own = chain.inbound, chain.transfers, arcs.shipper < len(self.y)
        count, stock = len(self.y) * products, inbound.end * products + inbound.product
        served = arcs.shipper[own] * products + chain.product[arcs.point[own]]
        passed, goods = self._transfers
        self._balance_rows = self._add(
            count,
            0,
            0,
            (stock, *self._inbound),
            (transfers.end * products + transfers.product, passed, goods),
            (transfers.start * products + transfers.product, passed, -goods),
            (served, self._x[own], -self._quantity[own]),
        )
        if chain.shares is not None:
            taken, row = self.program.columns(np.zeros(count)), np.arange(count)
            wanted = np.tile(self._wanted, len(self.y))
            for source, share in enumerate(chain.shares):
                its = inbound.start == source
                sent = stock[its], self._inbound[0][its], self._inbound[1][its]
                self._add(count, 0, 0, sent, (row, taken, -share * wanted))

    def _forbid_circles(self, lane: Ints) -> None:
        """Goods that went round in a circle would count as throughput, so sites get an order."""
        lanes, sites, program = self._chain.transfers, len(self.y), self.program
        start, end = (site * self._products + lanes.product for site in (lanes.start, lanes.end))
        is_used, row = program.columns(np.zeros(len(lane)), is_whole=True), np.arange(len(lane))
        rank = program.columns(np.zeros(sites * self._products))
        self._add(len(row), -math.inf, 0, (row, self._transfers[0][lane], 1), (row, is_used, -1))
        later = (row, rank[end[lane]], sites), (row, rank[start[lane]], -sites)
        self._add(len(row), -sites, math.inf, *later, (row, is_used, -sites - 1))

    def prices(self, duals: Floats) -> Floats:
        """Shippers × products: what one more unit for a store would cost before its last leg.

        One more row has the price of a unit from beyond the service distance.
        """
        at_sites = -duals[self._load_rows, None] + np.zeros(self._products)
        if len(balances := duals[self._balance_rows]):
            at_sites += balances.reshape(at_sites.shape)
        offer = self._chain.offer[: len(self._chain.direct.cost)]
        at_sources = -np.append(duals[self._supply_rows], 0).take(offer, mode="clip")
        beyond = np.full(self._products, -duals[self._service_row].sum())
        return np.asarray(np.vstack([at_sites, at_sources, beyond]) / self._unit)

    def sites(self, values: Floats) -> tuple[int, ...]:
        return tuple(np.flatnonzero(values[self.y]).tolist())

    def total_cost(self, values: Floats) -> float:
        """A source that ships nothing is not paid."""
        source, columns, goods = self._shipping
        is_idle = ~np.isin(np.arange(len(self.w)), source[_carried(values, columns, goods) > 0])
        costs = self.program.costs * values
        return float(costs.sum() - costs[self.w[is_idle]].sum())

    def transport_cost(self, values: Floats) -> float:
        return float(
            self.program.costs[self._fixed_columns :] @ values[self._fixed_columns :]
            - self.program.costs[self.w] @ values[self.w]
        )

    def flows(self, values: Floats) -> Flows:
        arcs, share = self._arcs, values[self._x]
        used = np.flatnonzero(share > _ROUNDING)
        used = used[np.lexsort((-share[used], arcs.point[used]))]
        point, share = arcs.point[used], share[used]
        size, taken = np.zeros(len(self.y), dtype=np.int64), np.flatnonzero(values[self.z])
        size[self._chain.sizes.site[taken]] = taken
        upstream = Upstream(
            size,
            self._unit * _carried(values, *self._inbound),
            self._unit * _carried(values, *self._transfers),
            self._supply_savings(values),
        )
        return Flows(point, arcs.shipper[used], share / np.bincount(point, share)[point], upstream)

    def _supply_savings(self, values: Floats) -> Floats | None:
        """Solve again with one more unit of each full supply: a dual price may be of one less."""
        if (supply := self._limits.most_supply) is None or self._is_elastic:
            return None
        _, columns, goods = self._shipping
        shipped = np.bincount(self._offer, values[columns] * goods, len(supply))
        savings, cost = np.zeros(len(supply)), self.cost
        if len(full := np.flatnonzero(shipped > supply / self._unit - 1e-6)):
            flowing = Flowing(self.program, cost, values)
            for row in full:
                eased = flowing.with_room(self._more[row])
                savings[row] = np.nan if eased is None else cost.costs @ (values - eased)
        savings[savings < 1e-12 * (cost.costs @ values)] = 0
        return savings / (self._step * self._unit)


def circling_lanes(problem: Problem) -> Ints:
    """The lanes on which goods could go round in a circle, to reach some minimum throughput."""
    assert problem.chain
    lanes, limits = problem.chain.transfers, problem.rules.limits
    if limits.least_load is None and limits.least_sized_load is None:
        return np.empty(0, np.int64)
    products = problem.chain.offer.shape[1]
    start, end = (site * products + lanes.product for site in (lanes.start, lanes.end))
    stocks = len(problem.fixed_costs) * products
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), (stocks, stocks))
    circle = connected_components(graph, connection="strong")[1]
    return np.flatnonzero(circle[start] == circle[end])


def _carried(values: Floats, columns: Ints, goods: Floats) -> Floats:
    carried = values[columns] * goods
    return np.where(carried > _ROUNDING * np.minimum(goods, 1), carried, 0.0)
