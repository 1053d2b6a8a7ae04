"""The nodes of a joint branch and bound, and the interface of a relaxation that bounds them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from fclocate.arrays import Floats, Mask
from fclocate.solver.joint.schedules import Counts


class Node(NamedTuple):
    """The schedules that take only `possible` states, and keep some further `counts`."""

    possible: Mask  # stages × places × states
    counts: Counts
    hint: Any = None  # where the relaxation of its parent ended

    def keeping(self, stage: int, place: int, states: Mask) -> "Node":
        """Return the node in which a place takes one of these states in a stage."""
        possible = self.possible.copy()
        possible[stage, place] &= states
        return self._replace(possible=possible)


@dataclass(frozen=True)
class Bound:
    """A lower bound on a node's schedules. The arrays are stages × places × states.

    `shares` is the relaxation's fractional schedule. Taking a state raises the bound by at least
    its penalty.
    """

    value: float
    shares: Floats
    penalties: Floats
    hint: Any = None


class Relaxation(Protocol):
    """A way to compute lower bounds on nodes."""

    @property
    def work(self) -> float:
        """The estimated microseconds that it has spent."""

    def bound(self, node: Node, *, is_root: bool = False) -> Bound:
        """Return a lower bound on a node. At the root it also raises the best one as it goes."""
