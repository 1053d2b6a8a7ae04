"""Branch and bound over schedules, the lowest bound first."""

import heapq
import itertools
import math
from collections.abc import Iterator

from fclocate.solver.joint.best import Best
from fclocate.solver.joint.branching import Branching
from fclocate.solver.joint.nodes import Bound, Node, Relaxation

_MOST_HINT_BYTES = 400e6  # beyond which waiting nodes start from the root's multipliers


class Tree:
    """Raises the bound of the `best` schedule, and offers it those that turn up."""

    def __init__(self, best: Best, relaxation: Relaxation, branching: Branching) -> None:
        self._best, self._relaxation, self._branching = best, relaxation, branching
        self._waiting: list[tuple[float, int, Node, int]] = []
        self._serials, self._floor = itertools.count(0, -1), math.inf

    def steps(self, root: Node, bound: Bound) -> Iterator[None]:
        """Take one node at each step, until none is left."""
        best = self._best
        self._root_hint = bound.hint
        self._hint_bytes = sum(part.nbytes for part in bound.hint or ())
        self._branch(root, bound)
        while self._waiting and self._waiting[0][0] < best.cutoff:
            least, _, node, effort = heapq.heappop(self._waiting)
            if node.possible.sum() == node.possible[:, :, 0].size:
                self._settle(node, least, effort)
            else:
                self._branch(node, self._relaxation.bound(node), least)
            self._raise_bound()
            yield
        self._raise_bound()

    def _raise_bound(self) -> None:
        least = self._waiting[0][0] if self._waiting else math.inf
        self._best.raise_bound(min(least, self._floor))

    def _settle(self, node: Node, least: float, effort: int) -> None:
        """Cost the one schedule of a node, and let it wait for more effort if that may help."""
        bound, is_final = self._best.offer(node.possible.argmax(axis=2), effort)
        if is_final:
            self._floor = min(self._floor, max(least, bound))
        else:
            self._add(max(least, bound), node, effort + 1)

    def _branch(self, node: Node, bound: Bound, least: float = -math.inf) -> None:
        """Split a node in two, after leaving out the states that its bound rules out."""
        best, least = self._best, max(least, bound.value)
        if least < best.cutoff and bound.shares.max(axis=2).min() > 0.7:
            best.offer(bound.shares.argmax(axis=2))
        if least >= best.cutoff:
            self._floor = min(self._floor, least)
            return
        with_state = bound.value + bound.penalties
        is_lost = node.possible & (with_state >= best.cutoff)
        self._floor = min(self._floor, with_state.min(where=is_lost, initial=math.inf))
        is_crowded = len(self._waiting) * self._hint_bytes > _MOST_HINT_BYTES
        hint = self._root_hint if is_crowded else bound.hint
        node = Node(node.possible & ~is_lost, node.counts, hint)
        if not node.possible.any(axis=2).all():
            return
        halves = self._branching.by_region(node, bound.shares)
        for half in halves or self._branching.by_state(node, bound.shares):
            self._add(least, half, 0)

    def _add(self, bound: float, node: Node, effort: int) -> None:
        heapq.heappush(self._waiting, (bound, next(self._serials), node, effort))
