"""A supply chain as one set of things to open: each size of each site, and then each source."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.geometry import GreatCircles
from fclocate.network.chain import Design, Direct
from fclocate.network.problem import Problem
from fclocate.network.rules.kinds import SiteCount
from fclocate.solver.capacitated.transportation import TransportationProblem, transportation_problem
from fclocate.solver.chain.model import circling_lanes
from fclocate.solver.chain.offers import offers_of
from fclocate.solver.costs.arcs import compile_arcs
from fclocate.solver.costs.pricing import net_fixed_costs, site_handling, with_own_limits_barred
from fclocate.solver.search.sites import Sites, counted_sites

_MOST_DELIVERIES = 50_000_000  # sizes × products × offers


def can_be_priced(problem: Problem) -> bool:
    """Whether the bound's data fit in memory, and given facilities leave no order to choose."""
    chain = problem.chain
    assert chain
    products, hubs = chain.offer.shape[1], len(np.unique(chain.transfers.start))
    offers = chain.offer.max(initial=0) + 1 + hubs * products
    fits = len(chain.sizes.site) * products * offers <= _MOST_DELIVERIES
    return bool(fits and problem.demand.any() and not len(circling_lanes(problem)))


class Facilities:
    """A plan is a mask over them. A size's limits are the tighter of its own and its site's."""

    def __init__(self, problem: Problem) -> None:
        assert problem.chain
        if problem.handling:  # Goods that go direct do not pay it, so it is no constant.
            each = site_handling(problem) + problem.handling
            problem = replace(problem, handling=0.0, site_handling=each)
        self.problem = with_own_limits_barred(problem)
        assert self.problem.chain
        self.chain, self.goes_direct = self.problem.chain, len(self.problem.chain.direct.cost) > 0
        self.site, limits = self.chain.sizes.site, problem.rules.limits
        self.sizes, sources = len(self.site), len(self.chain.source_costs)
        # The site or source that each is of.
        self.place = np.append(self.site, len(problem.fixed_costs) + np.arange(sources))
        self.lower, self.upper = np.zeros(len(self.place)), np.full(len(self.place), np.inf)
        for ends, tighter, own, sized in (
            (self.lower, np.maximum, limits.least_load, limits.least_sized_load),
            (self.upper, np.minimum, limits.most_load, limits.most_sized_load),
        ):
            for limit in (None if own is None else own[self.site], sized):
                if limit is not None:
                    ends[: self.sizes] = tighter(ends[: self.sizes], limit)
        products = self.chain.offer.shape[1]
        self.wanted = np.bincount(self.chain.product, problem.demand, products).astype(float)
        self.offers = offers_of(
            self.chain, len(problem.fixed_costs), self.wanted, limits.most_supply
        )
        self.supplies = np.bincount(self.offers.place, self.offers.supply, self.place[-1] + 1)[
            self.place
        ]

    @cached_property
    def parts(self) -> dict[int, tuple[Ints, TransportationProblem]]:
        """For each product its demand points, in an order that keeps neighbours together."""
        compile_arcs()
        problem, chain, parts = self.problem, self.chain, {}
        unlimited = replace(problem.rules, capacity=None, min_throughput=None)
        for product in np.unique(chain.product).tolist():
            points, measure = np.flatnonzero(chain.product == product), problem.measure
            if isinstance(measure, GreatCircles):
                measure = replace(measure, points=measure.points[points])
            else:
                measure = measure[:, points]
            own = replace(
                problem,
                demand=problem.demand[points],
                measure=measure,
                rules=unlimited,
                minutes=None,
                beyond=None if problem.beyond is None else problem.beyond[:, points],
                chain=replace(chain, direct=Direct._make(rows[:, points] for rows in chain.direct)),
            )
            part = transportation_problem(own)
            parts[product] = points[part.numbers], part
        return parts

    @cached_property
    def rooms(self) -> list[Floats]:
        """The part of all demand that each facility can bring to stores, and that it can supply."""
        total, is_size = float(self.problem.demand.sum()), np.arange(len(self.place)) < self.sizes
        rooms = [np.where(is_size, self.upper, self.supplies * self.goes_direct)]
        rooms += [self.supplies] * bool(len(self.chain.offer))
        return [np.minimum(room / total, 1) for room in rooms]

    def sites(self, scale: float) -> tuple[Sites, float]:
        """Their fixed costs and counts, and the constant that `Sites` leaves out of a cost."""
        problem, chain, count = self.problem, self.chain, len(self.problem.fixed_costs)
        own, constant = net_fixed_costs(problem, scale)
        costs = np.append(
            own[self.site] + scale * chain.sizes.fixed_cost, scale * chain.source_costs
        )
        sized = np.flatnonzero(np.bincount(self.site) > 1).tolist()
        counts = [SiteCount(self._of([site]), most=1) for site in sized]
        for opened, shut, least, most in problem.rules.counts(range(count)):
            spare = len(self._of(shut)) - len(shut)  # All sizes but one are shut in any case.
            counts.append(SiteCount(self._of(opened), self._of(shut), least + spare, most + spare))
            if len(opened) and len(shut) and len(opened) + len(shut) == count:
                # The bound keeps a count of both kinds only if the sources are in it too.
                sources, last = range(self.sizes, len(costs)), counts[-1]
                wider = [*last.opened, *sources]
                counts.append(SiteCount(wider, last.shut, most=last.most + len(sources)))
        is_paid = chain.source_costs == 0
        if chain.shares is not None and not self.goes_direct:
            is_paid |= chain.shares > 0
        counts.append(SiteCount((), shut=(self.sizes + np.flatnonzero(is_paid)).tolist(), most=0))
        too_small = self.lower > np.minimum(self.upper, problem.demand.sum()) * (1 + 1e-9)
        counts.append(SiteCount(np.flatnonzero(too_small).tolist(), most=0))
        sites = counted_sites(costs, counts, ())
        all_shut = constant - own.clip(max=0).sum()
        return sites, float(all_shut - sites.shut_costs.sum())

    def _of(self, sites: Collection[int]) -> list[int]:
        return list(np.flatnonzero(np.isin(self.site, list(sites))).tolist())

    def design(self, plan: Mask, scale: float) -> Design:
        taken = np.flatnonzero(plan[: self.sizes])
        size = np.zeros(len(self.problem.fixed_costs), int)
        size[self.site[taken]] = taken
        return Design(self.site[taken].tolist(), scale, size, plan[self.sizes :])

    def shippers(self, sites: Collection[int]) -> Ints:
        """These sites, and every source that may ship straight to stores."""
        sources = len(self.problem.fixed_costs) + np.arange(len(self.chain.direct.cost))
        return np.append(np.array(sites, dtype=np.int64), sources)

    def merged(
        self,
        costs: Floats,
        beyond: Floats,
        demand: Floats,
        product: Ints,
        store: Ints | None = None,
    ) -> Problem:
        """The same chain for other demand points, with these rows for the shippers.

        Unless it is given each point's `store`, any point may be split.
        """
        own, sites = self.problem, len(self.problem.fixed_costs)
        chain = replace(
            self.chain,
            direct=Direct(costs[sites:], np.zeros_like(costs[sites:])),
            store=np.arange(len(demand)) if store is None else store,
            product=product,
        )
        return Problem(
            demand,
            own.fixed_costs,
            costs[:sites],
            rules=replace(own.rules.without_reach(), single_source=store is not None),
            beyond=beyond if own.rules.limits.near_share else None,
            change_costs=own.change_costs,
            chain=chain,
        )
