"""Everything the search asks about transport costs, answered by the kernels."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.problem import Problem
from fclocate.solver.clock import Clock
from fclocate.solver.heuristics.interchange import improve
from fclocate.solver.pricing import dearest_transport
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.search.sites import Sites
from fclocate.solver.uncapacitated import kernels
from fclocate.solver.uncapacitated.tiling import arrange

_PAIRS_WORTH_THREADS = 5_000_000


@dataclass(frozen=True)
class Cuts:
    """For each row, the transport cost of its group is at least `levels - savings @ y`."""

    groups: Ints
    levels: Floats
    savings: Floats

    def at(self, y: Floats) -> Floats:
        used = np.flatnonzero(y)
        values: Floats = self.levels - np.einsum("gs,s->g", self.savings[:, used], y[used])
        return values

    def __getitem__(self, rows: Mask | Ints) -> "Cuts":
        return Cuts(self.groups[rows], self.levels[rows], self.savings[rows])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            np.concatenate([self.groups, other.groups]),
            np.concatenate([self.levels, other.levels]),
            np.concatenate([self.savings, other.savings]),
        )


class CheapestSiteAllocator:
    """Sends each point to its cheapest open site.

    Costs leave out the handling, which no plan changes.
    """

    def __init__(self, problem: Problem, threads: int) -> None:
        self.tiles = arrange(problem)
        self.site_count = len(problem.fixed_costs)
        self.point_count = len(self.tiles.weight)
        self.dearest = dearest_transport(problem)
        self.groups = np.arange(len(self.tiles.group_start) - 1)
        self._threads = threads if self.site_count * self.point_count > _PAIRS_WORTH_THREADS else 1
        self.floors = self._levels(np.ones(self.site_count), np.inf, np.empty((0, 0)))

    def cost(self, plan: Mask) -> float:
        return float(self._levels(plan.astype(float), np.inf, np.empty((0, 0))).sum())

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        if allowed.all():
            return bool(np.isfinite(self.floors).all())
        return self.cost(allowed) < np.inf

    def allocate(self, plan: Mask, limit: float, clock: Clock, exactly: bool) -> Allocation:
        cost = self.cost(plan)
        return Allocation(cost, cost)

    def improve(self, plan: Mask, sites: Sites, known_cost: float, clock: Clock) -> Mask:
        with clock.paused():
            _compile_search()
        return improve(self.moves, sites, plan, known_cost, clock)

    def idle(self, plan: Mask, allocation: Allocation) -> Mask:
        idle = plan.copy()
        idle[plan] = self.moves(plan, 2 * self.dearest + 1)[1] < 1e-100  # not 0: see tiling
        return idle

    def cuts(self, y: Floats, ceiling: float) -> Cuts:
        savings = np.zeros((len(self.groups), self.site_count))
        return Cuts(self.groups, self._levels(y, ceiling, savings), savings)

    def moves(self, plan: Mask, ceiling: float) -> tuple[Floats, Floats, Floats]:
        """`gain`, `loss` and `back` of `kernels.move_pass`, with a slot for each open site."""
        opened = int(plan.sum())
        gain, loss, back = np.zeros(len(plan)), np.zeros(opened), np.zeros((opened, len(plan)))
        slots = np.cumsum(plan) - 1
        kernels.move_pass(self.tiles, plan.astype(float), slots, ceiling, gain, loss, back)
        return gain, loss, back

    def dense(self, wanted: Mask) -> Floats:
        """The cost of every point from each wanted site. Only for problems that are small."""
        costs = np.empty((int(wanted.sum()), self.point_count))
        kernels.dense_costs(self.tiles, wanted, np.cumsum(wanted) - 1, costs)
        return costs

    def first_plan(self, sites: Sites) -> Mask:
        """Each tile opens the site that is best for it alone."""
        tiles, plan = self.tiles, sites.required.copy()
        fixed_costs = np.where(sites.allowed, sites.fixed_costs * ~sites.required, np.inf)
        weights = np.add.reduceat(tiles.weight, tiles.start[:-1])[:, None]
        choice = (weights * tiles.high + fixed_costs[tiles.order]).argmin(axis=1)
        plan[tiles.order[np.arange(len(choice)), choice]] = True
        plan[fixed_costs.argmin()] |= not plan.any()
        return plan & sites.allowed

    def _levels(self, y: Floats, ceiling: float, savings: Floats) -> Floats:
        levels = np.zeros(len(self.groups))

        def work(groups: Ints) -> None:
            kernels.cut_pass(self.tiles, groups, y, ceiling, levels, savings)

        if self._threads == 1:
            work(self.groups)
        else:
            with ThreadPoolExecutor(self._threads) as pool:
                list(pool.map(work, np.array_split(self.groups, 8 * self._threads)))
        return levels


@cache
def compile_cuts() -> CheapestSiteAllocator:
    """Run the kernel on a toy, so that compiling is not counted against a solve's time."""
    return CheapestSiteAllocator(Problem(np.ones(2), np.ones(2), np.eye(2)), 1)


@cache
def _compile_search() -> None:
    """Likewise for the kernels that most geographic problems never need."""
    toy, both = compile_cuts(), np.ones(2, dtype=bool)
    toy.moves(both, 1.0)
    toy.dense(both)
