"""Everything the search asks about transport costs, answered by the kernels."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fclocate.model import Floats, Ints, Mask, Problem
from fclocate.solver import kernels
from fclocate.solver.tiling import arrange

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


class Transport:
    """A problem's transport costs, less the handling, which no plan changes."""

    def __init__(self, problem: Problem, threads: int) -> None:
        self.tiles = arrange(problem)
        self.site_count = len(problem.fixed_costs)
        self.point_count = len(self.tiles.weight)
        self.groups = np.arange(len(self.tiles.group_start) - 1)
        self._threads = threads if self.site_count * self.point_count > _PAIRS_WORTH_THREADS else 1
        self.floors = self._levels(np.ones(self.site_count), np.inf, np.empty((0, 0)))

    def cost(self, plan: Mask) -> float:
        return float(self._levels(plan.astype(float), np.inf, np.empty((0, 0))).sum())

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

    def selfish_plan(self, fixed_costs: Floats) -> Mask:
        """A plan that serves everyone: each tile opens the site that is best for it alone."""
        tiles = self.tiles
        plan = np.zeros(self.site_count, dtype=bool)
        weights = np.add.reduceat(tiles.weight, tiles.start[:-1])[:, None]
        choice = (weights * tiles.high + fixed_costs[tiles.order]).argmin(axis=1)
        plan[tiles.order[np.arange(len(choice)), choice]] = True
        if not plan.any():
            plan[fixed_costs.argmin()] = True
        return plan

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
