"""The exact method: branch and bound on the Lagrangian bound, with an LP for each plan."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.network.solution import Effort
from fclocate.solver.capacitated.allocator import CapacitatedAllocator
from fclocate.solver.capacitated.bound import group_count, relaxation, step_scale
from fclocate.solver.capacitated.plans import CapacitatedPlans
from fclocate.solver.capacitated.regions import Regions
from fclocate.solver.costs.measures import NOTHING
from fclocate.solver.covering.bound import bound_by_covering
from fclocate.solver.lagrangian.subproblem import LagrangianData
from fclocate.solver.lagrangian.volume import Lagrangian
from fclocate.solver.search.branch_and_bound import Remainder, Tactics, Tree
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.relaxation import Node
from fclocate.solver.search.time_sharing import Side, Steps, share_time, with_work

_PLAN_SHARE = 0.3  # work on the nodes' own plans, for each unit of work on bounds
_MOST_SITES_IN_REGIONS = 1500
_ROOT_STEPS = 3000
_BOUND_TRIAL = _PACKING_TRIAL = 3e6  # work that each gets before it has to show a gain


class CapacitatedMethod:
    def __init__(self, allocator: CapacitatedAllocator) -> None:
        self._allocator = allocator
        self._data: LagrangianData | None = None
        self._regions: Regions | None = None
        self._tree: Tree | None = None
        self._iterations_before = 0

    @property
    def effort(self) -> Effort:
        """The model is never built; its size is that of the Lagrangian dual's data."""
        costs = NOTHING if self._data is None else self._data.costs
        nodes = self._tree.nodes if self._tree else 0
        iterations = self._allocator.transportation_solver.iterations - self._iterations_before
        return Effort(costs.shape[1], len(costs), int(np.isfinite(costs).sum()), nodes, iterations)

    def prove(self, incumbent: Incumbent) -> None:
        problem, sites = self._allocator.problem, incumbent.sites
        self._incumbent, self._tree = incumbent, None
        self._random, self._plan_work = np.random.default_rng(0), 0.0
        self._iterations_before = self._allocator.transportation_solver.iterations
        self._rows = self._allocator.grouped.covering_rows()
        self._allow(sites.allowed & self._allocator.can_open)
        if not self._may_serve(sites.required, incumbent.sites.allowed):
            incumbent.raise_bound(math.inf)
        self._plans = CapacitatedPlans(incumbent, self._allocator)
        pairs = min(len(problem.demand) * len(problem.upper), 2e6)
        trial = _PACKING_TRIAL if self._allocator.single_source else pairs / 10
        share_time(incumbent, Side(self._plans.steps(), trial), Side(self._bounds(), _BOUND_TRIAL))
        # A packing is not found again from its sites alone, and a proof would need it.
        if self._tree and not self._allocator.single_source:
            left = self._tree.remainder
            incumbent.unfinished = (self._regions, left) if left.floor >= incumbent.cutoff else None

    def _allow(self, allowed: Mask) -> None:
        """Allow only these sites, and require as many of them as it takes to hold the demand."""
        incumbent, problem = self._incumbent, self._allocator.problem
        total = problem.demand.sum()
        held = np.sort(problem.upper[allowed])[::-1].cumsum()
        owed = np.sort(problem.lower[allowed]).cumsum()
        most = min(incumbent.sites.most, int(np.searchsorted(owed, total + problem.noise, "right")))
        incumbent.sites = replace(incumbent.sites, allowed=allowed, most=most)
        incumbent.needs_sites(1 + int(np.searchsorted(held, total - problem.noise)))

    def _bounds(self) -> Steps:
        incumbent, allocator = self._incumbent, self._allocator
        problem = allocator.problem
        if len(self._rows):
            yield from bound_by_covering(incumbent, self._rows)
        if self._data is None:
            groups = group_count(len(problem.demand), len(problem.upper))
            near = incumbent.plan if incumbent.found else incumbent.sites.allowed
            self._data = yield from relaxation(problem, near, groups)
        data, sites = self._data, incumbent.sites
        lagrangian = Lagrangian(
            incumbent, np.ones(len(sites.allowed), dtype=bool), data, scale=step_scale(data)
        )
        if incumbent.unfinished:
            self._regions, left = incumbent.unfinished
        else:
            left = yield from self._root(lagrangian)
        if self._regions is None and len(sites.allowed) <= _MOST_SITES_IN_REGIONS:
            self._regions = Regions(data.costs * data.per_unit)
        tactics = Tactics(self._look_for_plans, self._is_hopeless, self._split)
        self._tree = Tree(lagrangian, incumbent, tactics, left.floor)
        for bound, node in left.nodes:
            self._tree.add(bound, node)
        yield from self._tree.steps(lambda: self._work)

    def _root(self, lagrangian: Lagrangian) -> Generator[float, None, Remainder]:
        incumbent = self._incumbent
        node = Node(incumbent.sites.required, incumbent.sites.allowed)
        steps = _ROOT_STEPS if incumbent.found else _ROOT_STEPS // 10  # it has nothing to aim at
        for root, work in with_work(lagrangian.ascent(node, steps)):
            incumbent.raise_bound(root.value)
            yield work
        return Remainder([(incumbent.bound, node._replace(hint=root.hint))])

    @property
    def _work(self) -> float:
        return self._allocator.work + self._allocator.grouped.work

    def _split(self, node: Node, y: Floats) -> tuple[Node, Node] | None:
        """Branch on a region or, with no plan yet, on the point that is hardest to reach."""
        if not self._incumbent.found:
            rows = self._rows[~self._rows[:, node.opened].any(axis=1)] & node.allowed
            if len(rows) and (hardest := rows[rows.sum(axis=1).argmin()]).any():
                return node.halves(int(np.where(hardest, y, -1).argmax()))
        sites = self._incumbent.sites
        # The Lagrangian needs all regions to nest, so these keep clear of the rules' own.
        counted = ~np.any([*(count.region for count in sites.nested_counts), *(sites.signs < 0)], 0)
        return self._regions.split(node, y, counted) if self._regions else None

    def _is_hopeless(self, node: Node) -> bool:
        if not (self._incumbent.found or self._allocator.can_share_demand(node.opened)):
            return True
        return not self._may_serve(node.opened, node.allowed)

    def _may_serve(self, opened: Mask, allowed: Mask) -> bool:
        has_capacity = self._allocator.has_capacity(opened, allowed, self._incumbent.sites.most)
        return has_capacity and bool(self._rows[:, allowed].any(axis=1).all())

    def _look_for_plans(self, y: Floats, tree_work: float) -> None:
        incumbent, before = self._incumbent, self._work
        if self._plan_work > _PLAN_SHARE * tree_work:
            return
        plan = self._rounded(y)
        if incumbent.sites.over_count(plan).any():
            plan = incumbent.sites.rounded((y + plan) / 2)
        if incumbent.sites.admits(plan):
            self._plans.descend_from(plan)
        self._plan_work += self._work - before

    def _rounded(self, y: Floats) -> Mask:
        """Round region by region, and add sites until they could serve everyone."""
        sites = self._incumbent.sites
        count = min(max(int(y.sum() + self._random.uniform(0.3, 1.0)), sites.least), sites.most)
        plan = self._regions.apportion(y, count) if self._regions else sites.rounded(y)
        plan = plan & sites.allowed | sites.required
        for site in np.argsort(-y, kind="stable"):
            if plan.sum() >= sites.most or self._may_serve(plan, plan):
                break
            plan[site] |= sites.allowed[site]
        return plan
