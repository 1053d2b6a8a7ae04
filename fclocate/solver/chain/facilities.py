"""A supply chain as one set of things to open: each size of each site, and then each source."""

from collections.abc import Collection, Generator
from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.geometry import GreatCircles
from fclocate.network.chain import Design, Direct
from fclocate.network.problem import Problem
from fclocate.network.rules.kinds import SiteCount
from fclocate.solver.capacitated.bound import group_count, relaxation
from fclocate.solver.capacitated.transportation import TransportationProblem, transportation_problem
from fclocate.solver.costs.arcs import compile_arcs
from fclocate.solver.costs.measures import NOTHING
from fclocate.solver.costs.pricing import with_own_limits_barred
from fclocate.solver.lagrangian.subproblem import BLOCK, LagrangianData
from fclocate.solver.search.sites import Sites, counted_sites

_MOST_DELIVERIES = 50_000_000  # sizes × products × rows of the sources


def can_be_priced(problem: Problem) -> bool:
    """Whether all goods go source, site, store, and only loads and supplies limit their flows."""
    chain, limits = problem.chain, problem.rules.limits
    assert chain
    has_other_legs = len(chain.transfers.cost) or len(chain.direct.cost)
    is_tied = chain.shares is not None or limits.is_unsplit or limits.near_share
    deliveries = len(chain.sizes.site) * chain.offer.shape[1] * (chain.offer.max(initial=0) + 1)
    fits = problem.objective == "cost" and deliveries <= _MOST_DELIVERIES
    return bool(fits and not (has_other_legs or is_tied))


class Facilities:
    """A plan is a mask over them. A size's limits are the tighter of its own and its site's."""

    def __init__(self, problem: Problem) -> None:
        assert problem.chain
        self.problem, self.chain = with_own_limits_barred(problem), problem.chain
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
        source, product = np.nonzero(self.chain.offer >= 0)
        offers, self._offer = np.unique(self.chain.offer[source, product], return_inverse=True)
        self.wanted = np.bincount(self.chain.product, problem.demand, self.chain.offer.shape[1])
        self.supply = np.bincount(self._offer, self.wanted[product]).astype(float)
        if limits.most_supply is not None:
            self.supply = np.minimum(self.supply, limits.most_supply[offers])
        self.supplier = np.zeros(len(offers), dtype=np.int64)
        self.supplier[self._offer] = self.sizes + source

    @cached_property
    def parts(self) -> dict[int, tuple[Ints, TransportationProblem]]:
        """For each product its demand points, in an order that keeps neighbours together."""
        compile_arcs()
        problem, parts = self.problem, {}
        for product in np.unique(self.chain.product).tolist():
            points, measure = np.flatnonzero(self.chain.product == product), problem.measure
            if isinstance(measure, GreatCircles):
                measure = replace(measure, points=measure.points[points])
            else:
                measure = measure[:, points]
            own = replace(problem, demand=problem.demand[points], measure=measure, chain=None)
            part = transportation_problem(own)
            parts[product] = points[part.numbers], part
        return parts

    @cached_property
    def delivered(self) -> Floats:
        """Facilities × products × offers: what a unit costs by the time that it is at a site."""
        lanes, offer = self.chain.inbound, np.full(self.chain.offer.shape, -1)
        offer[self.chain.offer >= 0] = self._offer
        costs = np.full((self.place[-1] + 1, len(self.wanted), len(self.supply)), np.inf)
        costs[lanes.end, lanes.product, offer[lanes.start, lanes.product]] = lanes.cost
        return costs[self.place]

    @cached_property
    def rooms(self) -> list[Floats]:
        """The part of all demand that each size can hold, and that each source can supply."""
        total, is_size = float(self.problem.demand.sum()), np.arange(len(self.place)) < self.sizes
        supplies = np.bincount(self.supplier, self.supply, len(self.place))
        rooms = [np.where(is_size, self.upper, 0)] + [supplies] * bool(len(self.chain.offer))
        return [np.minimum(room / total, 1) for room in rooms] if total else []

    def sites(self, scale: float) -> tuple[Sites, float]:
        """Their fixed costs and counts, and the constant that `Sites` leaves out of a cost."""
        problem, chain, count = self.problem, self.chain, len(self.problem.fixed_costs)
        exists = np.isin(np.arange(count), problem.rules.existing)
        changes = np.zeros(count) if problem.change_costs is None else problem.change_costs
        own = scale * problem.fixed_costs + np.where(exists, -changes, changes)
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
        free = self.sizes + np.flatnonzero(chain.source_costs == 0)
        counts.append(SiteCount((), shut=free.tolist(), most=0))
        too_small = self.lower > np.minimum(self.upper, problem.demand.sum()) * (1 + 1e-9)
        counts.append(SiteCount(np.flatnonzero(too_small).tolist(), most=0))
        sites = counted_sites(costs, counts, ())
        handling = problem.handling * float(problem.demand.sum())
        return sites, float(changes[exists].sum() - sites.shut_costs.sum()) + handling

    def _of(self, sites: Collection[int]) -> list[int]:
        return list(np.flatnonzero(np.isin(self.site, list(sites))).tolist())

    def design(self, plan: Mask, scale: float) -> Design:
        taken = np.flatnonzero(plan[: self.sizes])
        size = np.zeros(len(self.problem.fixed_costs), int)
        size[self.site[taken]] = taken
        return Design(self.site[taken].tolist(), scale, size, plan[self.sizes :])

    def merged(self, costs: Floats, demand: Floats, product: Ints) -> Problem:
        """The same chain for other demand points, with these unit costs from each site."""
        direct = Direct(*np.empty((2, 0, len(demand))))
        chain = replace(self.chain, direct=direct, store=np.arange(len(demand)), product=product)
        rules = replace(self.problem.rules, max_km=np.inf)
        own = self.problem
        return Problem(
            demand,
            own.fixed_costs,
            costs,
            handling=own.handling,
            rules=rules,
            change_costs=own.change_costs,
            chain=chain,
        )

    def relaxation(self, near: Mask) -> Generator[float, None, LagrangianData]:
        """The bound's data, yielding the work. On groups, it is tightest near that plan."""
        is_open, parts = np.isin(np.arange(len(self.problem.fixed_costs)), self.place[near]), []
        groups = group_count(len(self.problem.demand), len(self.place))
        groups = groups and 1 + groups // len(self.parts)
        for _, part in self.parts.values():
            parts.append((yield from relaxation(part, is_open, groups)))

        def joined(name: str, of_sources: float) -> Floats:
            rows = np.hstack([getattr(part, name) for part in parts])[self.site]
            return np.vstack(
                [rows, np.full((len(self.place) - self.sizes, rows.shape[1]), of_sources)]
            )

        demand, per_unit = (
            np.hstack([getattr(p, n) for p in parts]) for n in ("demand", "per_unit")
        )
        costs = joined("costs", np.inf)
        costs[: self.sizes] += self.chain.sizes.handling[:, None] * demand
        return LagrangianData(
            costs,
            demand=demand,
            lower=self.lower,
            upper=self.upper,
            per_unit=per_unit,
            floors=np.minimum.reduceat(costs * per_unit, np.arange(0, len(demand), BLOCK), axis=1),
            parts=joined("parts", 1.0) if groups else NOTHING,
            product=np.repeat(list(self.parts), [len(part.demand) for part in parts]),
            delivered=self.delivered,
            supply=self.supply,
            supplier=self.supplier,
        )
