"""What the tree search asks of a way to bound a node."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from fclocate.arrays import Floats, Mask


class Count(NamedTuple):
    """How many of a region's sites open. Of any two regions, they nest or they are apart."""

    region: Mask
    least: int
    most: int


class Node(NamedTuple):
    """The plans that hold `opened`, lie within `allowed` and keep the `counts`."""

    opened: Mask
    allowed: Mask
    counts: tuple[Count, ...] = ()
    hint: Floats | None = None  # from the parent's bound

    def halves(self, site: int) -> tuple["Node", "Node"]:
        """Split the node in two: the plans without the site, and those with it."""
        with_site, without_site = self.opened.copy(), self.allowed.copy()
        with_site[site], without_site[site] = True, False
        return self._replace(allowed=without_site), self._replace(opened=with_site)


@dataclass(frozen=True)
class Bound:
    """No plan of the node costs less than `value`.

    Setting a free site against the sign of its reduced cost adds at least that cost's size.
    `work` estimates microseconds from counts, not from a clock, so that searches can be repeated.
    """

    value: float
    y: Floats
    reduced_costs: Floats
    work: float
    hint: Floats | None = None


class Relaxation(Protocol):
    def bound(self, node: Node) -> Bound: ...
