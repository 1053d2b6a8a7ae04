"""A network with sources but no limits, in which each store takes its cheapest route.

A route is a lane from a source to a site. The Benders cuts count, for each store, all the routes
from one source together. A source is then paid in full for any one store, and not only by its share
in all demand, which would give a weak bound.
"""

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.network.design import Design
from fclocate.network.flows import Flows
from fclocate.network.measures import SHARE
from fclocate.network.problem import Problem
from fclocate.solver import one_tier
from fclocate.solver.costs.pricing import unit_costs
from fclocate.solver.protocol import has_only
from fclocate.solver.tuning import Tuning
from fclocate.solver.uncapacitated.cheapest_site import Cuts

_MOST_CELLS = 5_000_000  # routes × demand points
_NO_WEIGHT = 1e-200  # of a point without demand, which must still be in reach


class Routes:
    """Costs the designs of a problem, and makes their Benders cuts, by the cheapest routes.

    `site` is the end of each route, and `source` the one that it needs paid, or -1. Costs leave out
    the handling that every plan pays alike.
    """

    @staticmethod
    def accepts(problem: Problem) -> bool:
        """Return whether a problem is small, and only sources' fixed costs tie its stores."""
        upstream, lanes = problem.upstream, problem.upstream.inbound
        has_more = len(upstream.sizes.site) or len(upstream.transfers) or len(upstream.direct)
        has_shares = upstream.shares is not None or SHARE in lanes.measures
        if has_more or has_shares or upstream.product_count > 1 or problem.rules.limits_flows:
            return False
        # A store without demand needs a site in reach, but that site needs no lane.
        has_every_lane = len(lanes) == upstream.source_count * problem.site_count
        is_exact = problem.demand.all() or (has_every_lane and problem.demand.any())
        fits = 0 < len(lanes) * len(problem.demand) <= _MOST_CELLS
        return bool(
            is_exact and fits and has_only(problem, one_tier.RULES, (*one_tier.COSTS, "source"))
        )

    def __init__(self, problem: Problem, tuning: Tuning) -> None:
        self._problem, lanes = problem, problem.upstream.inbound
        is_paid = problem.upstream.source_costs[lanes.start] > 0
        if_free = np.full(problem.site_count, np.inf)
        np.minimum.at(if_free, lanes.end[~is_paid], lanes.cost[~is_paid])
        is_useful = lanes.cost <= if_free[lanes.end]
        self._lane, self.site = np.flatnonzero(is_useful), lanes.end[is_useful]
        self.source = np.where(is_paid, lanes.start, -1)[is_useful]
        self._paid = np.flatnonzero(problem.upstream.source_costs)
        costs = unit_costs(problem)[self.site] + lanes.cost[is_useful, None]
        self._costs = np.ascontiguousarray(costs.T * problem.demand.clip(min=_NO_WEIGHT)[:, None])
        self._order = np.argsort(self._costs, axis=1, kind="stable")
        self._sorted = np.take_along_axis(self._costs, self._order, axis=1)
        # Points that have the same cheapest site share a group, and so a cut.
        self._points = np.argsort(self.site[self._order[:, 0]], kind="stable")
        self._starts = np.arange(
            0, len(self._points), -(-len(self._points) // tuning.most_cut_groups)
        )
        self.floors = self._by_group(self._sorted[:, 0])
        self.dearest = float(self._costs.max(axis=1, where=self._costs < np.inf, initial=0).sum())
        self.pass_work = 300 + self._costs.size / 50

    def cost(self, design: Design) -> float:
        """Return the cost of a design's flows, which is infinite if some point is out of reach."""
        return float(self._costs[:, self._of(design)].min(axis=1, initial=np.inf).sum())

    def flows(self, design: Design) -> Flows:
        routes, demand = np.flatnonzero(self._of(design)), self._problem.demand
        taken = routes[self._costs[:, routes].argmin(axis=1)]
        inbound = np.bincount(self._lane[taken], demand, len(self._problem.upstream.inbound))
        points = np.arange(len(demand))
        return Flows(points, self.site[taken], np.ones(len(points)), inbound.astype(float))

    def cuts(self, y: Floats, ceiling: float) -> Cuts:
        """Return each group's cut at `y`, which has the routes' shares and then the paid sources'.

        Each point takes its routes from the cheapest up, as far as they and their sources are open.
        No point's cost is counted above `ceiling`.
        """
        of_routes, of_sources = np.split(y, [len(self.site)])
        taken, source = of_routes[self._order], self.source[self._order]
        full_at = np.full((len(taken), len(self._paid) + 1), np.inf)  # the last is for free ones
        for number, (paid, room) in enumerate(zip(self._paid, of_sources, strict=True)):
            is_own = source == paid
            wanted = np.cumsum(taken * is_own, axis=1)
            full_at[:, number] = self._first_cost(is_own & (wanted >= room - 1e-9))
            taken = np.where(is_own, np.diff(wanted.clip(max=room), axis=1, prepend=0), taken)
        level = self._first_cost(taken.cumsum(axis=1) >= 1 - 1e-9).clip(max=ceiling)
        own_level = np.minimum(level[:, None], full_at)
        owner = np.where(self.source < 0, -1, self._paid.searchsorted(self.source))
        by_route = (own_level[:, owner] - self._costs).clip(min=0)
        savings = self._by_group(np.hstack([by_route, level[:, None] - own_level[:, :-1]]))
        return Cuts(np.arange(len(savings)), self._by_group(level), savings)

    def _of(self, design: Design) -> Mask:
        return np.isin(self.site, design.sites) & np.isin(self.source, [-1, *design.sources])

    def _first_cost(self, is_reached: Mask) -> Floats:
        """Return each point's cost by the first of its sorted routes that is marked, if any is."""
        return np.asarray(self._sorted.min(axis=1, where=is_reached, initial=np.inf))

    def _by_group(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values[self._points], self._starts))
