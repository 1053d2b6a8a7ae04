"""Branch and bound on the sites, over any relaxation."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from fclocate.model import Floats, Mask
from fclocate.solver.incumbent import Incumbent
from fclocate.solver.relaxation import Bound, Relaxation

_MEMORY_BYTES = 400e6
_LOCAL_SEARCH_SHARE = 0.1


class _Node(NamedTuple):
    bound: float
    serial: int
    opened: Mask
    allowed: Mask
    hint: Floats | None


class Tree:
    """Takes the lowest bound first, and goes depth first while waiting nodes fill the memory."""

    def __init__(self, relaxation: Relaxation, incumbent: Incumbent, floor: float) -> None:
        """`floor` bounds the plans that were ruled out before this search."""
        self._relaxation, self._incumbent = relaxation, incumbent
        self._waiting: list[_Node] = []
        self._dive: list[_Node] = []
        self._serials = itertools.count()
        self._pruned_floor = floor
        self._local_search_work = 0.0
        self._random = np.random.default_rng(0)
        self.work, self.nodes = 0.0, 0

    @property
    def bound(self) -> float:
        lowest = (node.bound for node in self._waiting[:1] + self._dive)
        return min(self._pruned_floor, min(lowest, default=math.inf))

    def add(self, bound: float, opened: Mask, allowed: Mask, hint: Floats | None = None) -> None:
        node = _Node(bound, next(self._serials), opened, allowed, hint)
        node_bytes = 500 + 2 * opened.nbytes + (0 if hint is None else hint.nbytes)
        if self._dive or len(self._waiting) * node_bytes > _MEMORY_BYTES:
            self._dive.append(node)
        else:
            heapq.heappush(self._waiting, node)

    def step(self) -> None:
        """Settle or split one node."""
        node = self._dive.pop() if self._dive else heapq.heappop(self._waiting)
        if node.bound >= self._incumbent.cutoff:
            self._pruned_floor = min(self._pruned_floor, node.bound)
            return
        if not (node.allowed & ~node.opened).any():
            self._incumbent.offer(node.opened)
            return
        result = self._relaxation.bound(node.opened, node.allowed, node.hint)
        self.work += result.work
        self.nodes += 1
        bound = max(node.bound, result.value)
        if bound >= self._incumbent.cutoff:
            self._pruned_floor = min(self._pruned_floor, bound)
            return
        self._look_for_plans(result.y)
        opened, allowed, floor = fix_sites(
            result, node.opened, node.allowed, self._incumbent.cutoff
        )
        self._pruned_floor = min(self._pruned_floor, floor)
        self._branch(bound, opened, allowed, result)

    def _branch(self, bound: float, opened: Mask, allowed: Mask, result: Bound) -> None:
        free = allowed & ~opened
        if not free.any():
            self._incumbent.offer(opened)
            return
        site = int(np.where(free, np.abs(result.y - 0.6), np.inf).argmin())
        with_site, without_site = opened.copy(), allowed.copy()
        with_site[site], without_site[site] = True, False
        reduced = float(result.reduced_costs[site])
        self.add(max(bound, result.value - min(reduced, 0)), opened, without_site, result.hint)
        self.add(max(bound, result.value + max(reduced, 0)), with_site, allowed, result.hint)

    def _look_for_plans(self, y: Floats) -> None:
        if self._local_search_work <= _LOCAL_SEARCH_SHARE * self.work:
            transport = self._incumbent.transport
            self._local_search_work += 300 + transport.site_count * transport.point_count / 100
            chance = self._random.random(len(y))
            # Now the node's own plan, now the best one with part of it drawn anew from the node.
            redrawn = self._random.random(len(y)) < self._random.choice([0.2, 0.5, 1.0])
            self._incumbent.polish(np.where(redrawn, y > chance, self._incumbent.plan))


def fix_sites(
    result: Bound, opened: Mask, allowed: Mask, cutoff: float
) -> tuple[Mask, Mask, float]:
    """Fix the sites whose other setting would lift the bound to the cutoff.

    Returns the new `opened` and `allowed`, and a bound on the plans thus ruled out.
    """
    otherwise = result.value + np.abs(result.reduced_costs)
    fixed = allowed & ~opened & (otherwise >= cutoff)
    wanted = result.reduced_costs < 0
    floor = float(otherwise[fixed].min(initial=math.inf))
    return opened | (fixed & wanted), allowed & ~(fixed & ~wanted), floor
