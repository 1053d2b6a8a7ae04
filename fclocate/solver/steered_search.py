"""The exact method where limits steer the flows: Lagrangian bounds, and an LP for each plan."""

import math
from dataclasses import replace

import numpy as np

from fclocate.model import Effort, Floats, Mask
from fclocate.solver.incumbent import Incumbent
from fclocate.solver.lagrangian import Lagrangian
from fclocate.solver.regions import Regions
from fclocate.solver.relaxation import Part
from fclocate.solver.steered import Steered
from fclocate.solver.subproblem import BLOCK, Dense
from fclocate.solver.tree import Tactics, Tree

_PLAN_SHARE = 0.5  # work on plans for each unit of work on bounds
_WORTH_POLISHING = 1.01


class SteeredSearch:
    def __init__(self, network: Steered) -> None:
        self._network, self._regions = network, Regions(network.market.unit_costs)
        self._tree: Tree | None = None
        self._iterations_before = 0

    @property
    def effort(self) -> Effort:
        """The model is never built; its size is that of the Lagrangian dual's data."""
        costs, nodes = self._network.costs, self._tree.nodes if self._tree else 0
        iterations = self._network.allocator.iterations - self._iterations_before
        return Effort(costs.shape[1], len(costs), int(np.isfinite(costs).sum()), nodes, iterations)

    def prove(self, incumbent: Incumbent) -> None:
        network, market = self._network, self._network.market
        self._incumbent, self._tree = incumbent, None
        self._random, self._work_before = np.random.default_rng(0), network.work
        self._iterations_before = network.allocator.iterations
        if incumbent.is_proven:
            return
        sites = incumbent.sites
        reach = np.where(np.isfinite(network.costs), market.demand, 0).sum(axis=1)
        allowed = sites.allowed & (market.lower <= np.minimum(market.upper, reach) + market.noise)
        # Enough sites to hold the demand: a whole number, which the LP does not know.
        held = np.sort(market.upper[allowed])[::-1].cumsum()
        needed = 1 + int(np.searchsorted(held, market.demand.sum() - market.noise))
        incumbent.sites = replace(sites, allowed=allowed, least=max(sites.least, needed))
        order = market.order  # so that a block's points are neighbours
        beyond = np.empty((0, 0)) if market.beyond is None else market.beyond * market.demand
        costs, demand = network.costs.take(order, axis=1), market.demand[order]
        per_unit = 1 / np.where(demand > 0, demand, demand.mean() or 1.0)
        data = Dense(
            costs,
            sites.fixed_costs,
            demand,
            market.lower,
            market.upper,
            beyond.take(order, axis=1) if beyond.size else beyond,
            market.allowance + market.noise if beyond.size else 0.0,
            per_unit,
            np.minimum.reduceat(costs * per_unit, np.arange(0, len(demand), BLOCK), axis=1),
        )
        relaxation = Lagrangian(incumbent, np.ones(len(allowed), dtype=bool), data)
        tactics = Tactics(self._look_for_plans, self._is_hopeless, self._regions.split)
        self._tree = tree = Tree(relaxation, incumbent, tactics, math.inf)
        tree.add(incumbent.bound, Part(sites.required, allowed))
        while incumbent.clock.left and not tree.is_done:
            tree.step()
            incumbent.raise_bound(tree.bound)
        incumbent.raise_bound(tree.bound)

    def _is_hopeless(self, part: Part) -> bool:
        return not self._network.could_serve(part.opened, part.allowed, self._incumbent.sites.most)

    def _look_for_plans(self, y: Floats, tree_work: float) -> None:
        incumbent, network = self._incumbent, self._network
        if network.work - self._work_before > _PLAN_SHARE * tree_work:
            return
        plan = self._rounded(y)
        if incumbent.sites.admits(plan):
            limit = _WORTH_POLISHING * incumbent.limit - incumbent.sites.fixed_costs[plan].sum()
            if network.split_cost(plan, limit, incumbent.clock) < limit:
                incumbent.polish(plan)

    def _rounded(self, y: Floats) -> Mask:
        """Round region by region, and add sites until they could serve everyone."""
        sites, network = self._incumbent.sites, self._network
        count = min(max(int(y.sum() + self._random.uniform(0.3, 1.0)), sites.least), sites.most)
        plan = self._regions.apportion(y, count) & sites.allowed | sites.required
        for site in np.argsort(-y, kind="stable"):
            if plan.sum() >= sites.most or network.could_serve(plan, plan, sites.most):
                break
            plan[site] |= sites.allowed[site]
        return plan
