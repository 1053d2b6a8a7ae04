"""The data of a supply chain's Lagrangian bound: the capacitated one's, with sizes and offers."""

from collections.abc import Generator

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.solver.capacitated.bound import relaxation
from fclocate.solver.capacitated.groups import compile_two_parts
from fclocate.solver.chain.facilities import Facilities
from fclocate.solver.lagrangian.subproblem import BLOCK, LagrangianData
from fclocate.solver.search.sites import Sites


def chain_relaxation(
    own: Facilities, sites: Sites | None, near: Mask, prices: Floats
) -> Generator[float, None, LagrangianData]:
    """Build and return the arrays of a multi-tier network's Lagrangian relaxation.

    Meanwhile it yields the estimated microseconds of each step. If the points must be grouped, the
    bound is tightest near the plan `near`, at these dual `prices` of all shippers. Without `sites`,
    no site is taken to be free to close when it would ship nothing.
    """
    shippers, offers = len(own.points.upper), own.offers
    is_open = np.isin(np.arange(shippers), own.place[near])
    data = yield from relaxation(own.points, is_open, _groups(own), prices[np.r_[is_open, True]])
    if own.goes_direct:  # A source need not be paid to serve a store that wants nothing.
        data.costs[:, data.demand == 0] = 0
    if not data.product.size:
        data = data._replace(product=np.zeros(len(data.demand), np.int64))
    if len(offers.hub_product):
        data = _with_resales(own, data)
    blocks = np.arange(0, len(data.demand), BLOCK)
    problem, of_sources = own.problem, (0, own.upstream.source_count)
    if problem.stock:
        factors = np.pad(np.full(own.sizes, problem.stock.factor, float), of_sources)
        data = data._replace(
            stock=factors,
            stock_power=float(problem.stock.power),
            least_stocked=_least_stocked(own, sites) if sites else np.zeros(len(own.place)),
        )
    if problem.rules.caps_co2:
        allowance = problem.rules.max_co2 * (1 + 1e-11)
        data = data._replace(site_co2=own.co2, way_co2=offers.co2, allowance=allowance)
    return data._replace(
        lower=own.lower,
        upper=own.upper,
        floors=np.minimum.reduceat(data.costs * data.per_unit, blocks, axis=1),
        row=np.where(own.place < shippers, own.place, -1),
        handling=np.pad(problem.sizes.handling, of_sources),
        delivered=offers.costs,
        way_product=offers.way_product,
        way_offer=offers.way_offer,
        supply=offers.supply,
        supplier=own.place.searchsorted(offers.place),
        supplier_end=own.place.searchsorted(offers.place, "right"),
    )


def _least_stocked(own: Facilities, sites: Sites) -> Floats:
    """Return a load that each facility reaches if it is open, in some best plan with stock.

    Without limits on the flows no demand is split, and a site that would ship nothing may as well
    close, or take its idle twin. Knowing that, the bound can rule out the sites that cost nothing
    but their stock.
    """
    demand, limits, is_idle = own.problem.demand, own.problem.rules.limits, own.upper == 0
    has_limits = own.lower.any() or np.isfinite(own.upper[~is_idle]).any() or own.budget
    if has_limits or limits.most_supply is not None or own.upstream.shares is not None:
        return np.zeros(len(own.place))
    may_close = sites.may_drop & (sites.fixed_costs >= 0) & (sites.least <= 1)
    may_close &= demand.all() or not own.points.has_barred_arcs
    # A twin follows its size, and costs the same.
    has_twin = np.append(is_idle[1:] & (np.diff(own.place) == 0), False)
    has_twin &= np.append(np.diff(sites.fixed_costs) == 0, False) & np.roll(sites.allowed, -1)
    return np.where((may_close | has_twin) & ~is_idle, demand[demand > 0].min(), 0.0)


def _groups(own: Facilities) -> int | None:
    """Return how many groups of points the bound should use, or None if it needs no grouping."""
    shippers, tuning = len(own.points.upper), own.tuning
    if len(own.problem.demand) * shippers <= tuning.most_pairs_in_full:
        return None
    compile_two_parts()
    return min(tuning.most_chain_bound_groups, tuning.most_bound_group_pairs // shippers)


def _with_resales(own: Facilities, data: LagrangianData) -> LagrangianData:
    """Return the data with a dummy demand point for each product that a hub forwards.

    A hub is a site that ships to other sites, and its point stands for what it may pass on. If the
    other points come in two halves each, so do these.
    """
    offers, halves = own.offers, 2 if data.parts.size else 1
    of_hubs = np.arange(len(offers.hub_product)).repeat(halves)
    offer = len(offers.place) - len(offers.hub_product) + of_hubs
    product = offers.hub_product[of_hubs]
    demand = own.wanted[product] / halves
    costs = np.full((len(data.costs), len(offer)), np.inf)
    costs[offers.place[offer], np.arange(len(offer))] = -offers.hub_cost[of_hubs] * demand
    order = np.argsort(np.append(data.product, product), kind="stable")

    def joined(of_points: Floats, of_resales: Floats) -> Floats:
        """Return both arrays as one that is sorted by product; an empty one stays empty."""
        if not of_points.size:
            return of_points
        return np.hstack([of_points, of_resales]).take(order, axis=-1)

    resales = np.flatnonzero(order >= len(data.demand))
    return data._replace(
        costs=joined(data.costs, costs),
        demand=joined(data.demand, demand),
        beyond=joined(data.beyond, np.zeros(costs.shape)),
        per_unit=joined(data.per_unit, 1 / np.where(demand > 0, demand, 1.0)),
        parts=joined(data.parts, np.ones(costs.shape)),
        product=np.append(data.product, product)[order],
        resale_points=resales,
        resale_offers=offer[order[resales] - len(data.demand)],
    )
