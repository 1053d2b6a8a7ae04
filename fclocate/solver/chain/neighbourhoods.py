"""Good plans for a supply chain: the plain model, with only the doubtful facilities left free."""

from dataclasses import replace

import numpy as np

from fclocate.arrays import Ints, Mask
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.chain.facilities import Facilities
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.costs.pricing import unit_costs
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.relaxation import Bound
from fclocate.solver.search.time_sharing import Steps

_FIRST_FREE = 12  # sites and sources
_NEAREST = 8  # sites that a demand point may choose from, beside those that serve it now
_NODES = 200
_GROWTH, _SHRINKING = 1.25, 0.85  # after a neighbourhood was searched in full, or was too hard
_GAP = 1e-4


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
        while True:
            plan = incumbent.plan if incumbent.found else root.y >= 0.5
            is_free = np.isin(place, self._doubtful(root, plan)[: int(count)])
            is_whole = count >= places and nearest >= places
            work, is_searched = self._search(plan, is_free, nearest)
            if not incumbent.found:
                count, nearest = 2 * count, 2 * nearest
            else:
                count = max(count * (_GROWTH if is_searched else _SHRINKING), _FIRST_FREE / 2)
                nearest = _NEAREST if count < places else 2 * nearest
            if incumbent.found or is_whole:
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
        """Returns the work, and whether the neighbourhood was searched in full."""
        own, incumbent = self._facilities, self._incumbent
        may_open = np.isin(np.arange(len(self._costs)), own.place[plan | is_free])
        costs = np.where(may_open[:, None], self._costs, np.inf)
        is_near = costs <= np.sort(costs, axis=0)[min(nearest, len(costs)) - 1]
        if incumbent.found and (flows := incumbent.found[0].flows):
            is_near[flows.site, flows.point] = True
        problem = own.merged(
            np.where(is_near, costs, np.inf), own.problem.demand, own.chain.product
        )
        model = ChainModel(problem, self._scale, self._solver)
        columns = np.append(model.z, model.w)
        model.program.settle(columns[~is_free], plan[~is_free])
        start = None
        limits = MipLimits(np.inf, 0.02, 1)
        if incumbent.found:
            start = np.zeros(len(model.program.costs))
            start[columns], start[model.y[own.site[plan[: own.sizes]]]] = plan, 1
            limits = replace(limits, seconds=incumbent.clock.left, gap=_GAP, nodes=_NODES)
        plans, found = model.program.search(model.cost, limits, start)
        for better in plans[-1:]:
            incumbent.offer(better[columns] > 0.5)
        if found.interrupted:
            raise KeyboardInterrupt
        effort = found.effort
        return 2e5 + effort.simplex_iterations * (
            20 + effort.model_rows / 60
        ), effort.nodes < _NODES
