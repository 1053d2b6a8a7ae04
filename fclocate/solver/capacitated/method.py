"""The exact method: branch and bound on the Lagrangian bound, with an LP for each plan."""

import math
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.solution import Effort
from fclocate.solver.capacitated.allocator import CapacitatedAllocator
from fclocate.solver.capacitated.bound import lagrangian_bound
from fclocate.solver.capacitated.regions import Regions
from fclocate.solver.search.branch_and_bound import Tactics, Tree
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.relaxation import Node

_PLAN_SHARE = 0.5  # work on plans for each unit of work on bounds
_WORTH_POLISHING = 1.01


class CapacitatedMethod:
    def __init__(self, allocator: CapacitatedAllocator) -> None:
        self._allocator, self._regions = allocator, Regions(allocator.transportation.unit_costs)
        self._tree: Tree | None = None
        self._iterations_before = 0

    @property
    def effort(self) -> Effort:
        """The model is never built; its size is that of the Lagrangian dual's data."""
        costs, nodes = self._allocator.costs, self._tree.nodes if self._tree else 0
        iterations = self._allocator.transportation_solver.iterations - self._iterations_before
        return Effort(costs.shape[1], len(costs), int(np.isfinite(costs).sum()), nodes, iterations)

    def prove(self, incumbent: Incumbent) -> None:
        allocator, transportation = self._allocator, self._allocator.transportation
        self._incumbent, self._tree = incumbent, None
        self._random, self._work_before = np.random.default_rng(0), allocator.work
        self._iterations_before = allocator.transportation_solver.iterations
        if incumbent.is_proven:
            return
        sites = incumbent.sites
        reach = np.where(np.isfinite(allocator.costs), transportation.demand, 0).sum(axis=1)
        allowed = sites.allowed & (
            transportation.lower <= np.minimum(transportation.upper, reach) + transportation.noise
        )
        # Enough sites to hold the demand: a whole number, which the LP does not know.
        held = np.sort(transportation.upper[allowed])[::-1].cumsum()
        needed = 1 + int(np.searchsorted(held, transportation.demand.sum() - transportation.noise))
        incumbent.sites = replace(sites, allowed=allowed, least=max(sites.least, needed))
        relaxation = lagrangian_bound(incumbent, transportation, allocator.costs)
        tactics = Tactics(self._look_for_plans, self._is_hopeless, self._regions.split)
        self._tree = tree = Tree(relaxation, incumbent, tactics, math.inf)
        tree.add(incumbent.bound, Node(sites.required, allowed))
        while incumbent.clock.left and not tree.is_done:
            tree.step()
            incumbent.raise_bound(tree.bound)
        incumbent.raise_bound(tree.bound)

    def _is_hopeless(self, node: Node) -> bool:
        return not self._allocator.could_serve(
            node.opened, node.allowed, self._incumbent.sites.most
        )

    def _look_for_plans(self, y: Floats, tree_work: float) -> None:
        incumbent, allocator = self._incumbent, self._allocator
        if allocator.work - self._work_before > _PLAN_SHARE * tree_work:
            return
        plan = self._rounded(y)
        if incumbent.sites.admits(plan):
            limit = _WORTH_POLISHING * incumbent.limit - incumbent.sites.fixed_costs[plan].sum()
            if allocator.split_cost(plan, limit, incumbent.clock) < limit:
                incumbent.polish(plan)

    def _rounded(self, y: Floats) -> Mask:
        """Round region by region, and add sites until they could serve everyone."""
        sites, allocator = self._incumbent.sites, self._allocator
        count = min(max(int(y.sum() + self._random.uniform(0.3, 1.0)), sites.least), sites.most)
        plan = self._regions.apportion(y, count) & sites.allowed | sites.required
        for site in np.argsort(-y, kind="stable"):
            if plan.sum() >= sites.most or allocator.could_serve(plan, plan, sites.most):
                break
            plan[site] |= sites.allowed[site]
        return plan
