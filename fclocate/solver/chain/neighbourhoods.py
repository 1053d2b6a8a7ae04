"""Good plans for a supply chain: the plain model, with only the doubtful facilities left free."""

import itertools
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.chain import Lanes
from fclocate.network.problem import Problem
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.chain.facilities import Facilities
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.clock import Clock
from fclocate.solver.costs.pricing import unit_costs
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.relaxation import Bound
from fclocate.solver.search.time_sharing import Steps

_FIRST_FREE = 12  # sites and sources
_NEAREST = 8  # ways to or from each place, beside those that are in use
_NODES = 200
_SOURCES_EVERY = 6  # turns
_GROWTH, _SHRINKING = 1.25, 0.85  # after a neighbourhood was searched in full, or was too hard
_GAP, _FIRST_GAP = 1e-4, 0.02
_FIRST_TRIES, _SECONDS_FOR_A_TRY = 3, 5  # at a first plan, however short the time
_TIME_SHARE = 0.2  # of what is left, for one neighbourhood


class Neighbourhoods:
    """The bound's relaxation says which facilities are doubtful; chance varies them."""

    def __init__(
        self, facilities: Facilities, incumbent: Incumbent, scale: float, solver: str
    ) -> None:
        self._facilities, self._incumbent = facilities, incumbent
        self._scale, self._solver, self._random = scale, solver, np.random.default_rng(0)
        self._costs = unit_costs(facilities.problem)

    def steps(self, root: Bound) -> Steps:
        incumbent, place = self._incumbent, self._facilities.place
        count, nearest, places = float(_FIRST_FREE), _NEAREST, int(place[-1]) + 1
        sources = np.flatnonzero(self._facilities.chain.source_costs) + len(self._costs)
        for turn in itertools.count():
            if incumbent.found and len(sources) > 1 and turn % _SOURCES_EVERY == 0:
                # The sites' many doubts would crowd out the sources, which weigh more.
                yield self._search(incumbent.plan, np.isin(place, sources), nearest)[0]
            plan = incumbent.plan if incumbent.found else root.y >= 0.5
            is_free = np.isin(place, self._doubtful(root, plan)[: int(count)])
            is_whole = count >= places and nearest >= places
            work, is_searched = self._search(plan, is_free, nearest)
            if not incumbent.found:
                count, nearest = 2 * count, 2 * nearest
            else:
                count = max(count * (_GROWTH if is_searched else _SHRINKING), _FIRST_FREE / 2)
                nearest = _NEAREST if count < places else 2 * nearest
            if incumbent.found or is_whole or (turn >= _FIRST_TRIES and not incumbent.clock.left):
                yield work
            if is_whole and (is_searched or not incumbent.found):
                return

    def _doubtful(self, root: Bound, plan: Mask) -> Ints:
        """The sites and sources, the most doubtful first."""
        sites, place = self._incumbent.sites, self._facilities.place
        sureness = np.abs(root.reduced_costs)
        rank = sureness.argsort().argsort() / len(sureness)
        doubt = np.abs(root.y - plan) + 0.1 * (1 - rank) + 0.05 * plan
        doubt *= sites.allowed & ~sites.required
        most = np.zeros(place[-1] + 1)
        np.maximum.at(most, place, doubt)
        chance = self._random.lognormal(0, 0.8, len(most)) if self._incumbent.found else 1
        return np.argsort(-most * chance, kind="stable")

    def _search(self, plan: Mask, is_free: Mask, nearest: int) -> tuple[float, bool]:
        """Returns the work in microseconds, and whether the neighbourhood was searched in full."""
        own, incumbent = self._facilities, self._incumbent
        model = ChainModel(self._narrowed(plan | is_free, nearest), self._scale, self._solver)
        columns = np.append(model.z, model.w)
        model.program.settle(columns[~is_free], plan[~is_free])
        for room in own.rooms:  # These rows are implied, but the solver finds its cuts in them.
            model.program.rows.add(1, 1 - 1e-9, np.inf, (0, columns, room))
        start = None
        limits = MipLimits(max(incumbent.clock.left, _SECONDS_FOR_A_TRY), _FIRST_GAP, 1)
        if incumbent.found:
            start = np.zeros(len(model.program.costs))
            start[columns], start[model.y[own.site[plan[: own.sizes]]]] = plan, 1
            seconds = _TIME_SHARE * incumbent.clock.left
            limits = replace(limits, seconds=seconds, gap=_GAP, nodes=_NODES)
        clock = Clock(limits.seconds)
        plans, found = model.program.search(model.cost, limits, start)
        for better in plans[-1:]:
            incumbent.offer(better[columns] > 0.5)
        if found.interrupted:
            raise KeyboardInterrupt
        work = 2e5 + found.effort.simplex_iterations * (20 + found.effort.model_rows / 60)
        return work, found.effort.nodes < _NODES and clock.left > 0

    def _narrowed(self, may_open: Mask, nearest: int) -> Problem:
        """The problem with only the cheapest ways between these facilities, and those in use."""
        own, found = self._facilities, self._incumbent.found
        lanes, sites, flows = own.chain.inbound, len(self._costs), found[0].flows if found else None
        is_open = np.isin(np.arange(own.place[-1] + 1), own.place[may_open])
        inbound = np.full((len(own.chain.offer), sites, len(own.wanted)), np.inf)
        inbound[lanes.start, lanes.end, lanes.product] = lanes.cost
        inbound[~is_open[sites:]] = inbound[:, ~is_open[:sites]] = np.inf
        of_sources = _among_cheapest(inbound.swapaxes(0, 1), nearest).swapaxes(0, 1)
        is_cheap = _among_cheapest(inbound, nearest) | of_sources
        is_lane = is_cheap[lanes.start, lanes.end, lanes.product]
        is_arc = _among_cheapest(np.where(is_open[:sites, None], self._costs, np.inf), nearest)
        if flows and flows.upstream:
            is_arc[flows.site, flows.point] = True
            is_lane |= flows.upstream.inbound > 0
        costs = np.where(is_arc, self._costs, np.inf)
        problem = own.merged(costs, own.problem.demand, own.chain.product)
        assert problem.chain
        kept = Lanes._make(values[is_lane] for values in lanes)
        return replace(problem, chain=replace(problem.chain, inbound=kept))


def _among_cheapest(costs: Floats, count: int) -> Mask:
    """Which are among the `count` least along the first axis."""
    return np.asarray((costs.argsort(axis=0).argsort(axis=0) < count) & (costs < np.inf))
