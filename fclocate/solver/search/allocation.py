"""The allocation half of location-allocation: serving the points from given open sites."""

from dataclasses import dataclass
from typing import Protocol

from fclocate.arrays import Floats, Mask
from fclocate.solution import Flows
from fclocate.solver.clock import Clock
from fclocate.solver.search.sites import Sites


@dataclass(frozen=True)
class Allocation:
    """The transport cost of the best way found to serve a plan, and a bound on every way.

    Unless it `is_final`, more effort could bring the two closer.
    """

    cost: float
    bound: float
    flows: Flows | None = None
    is_final: bool = True


class Allocator(Protocol):
    """Each method has its own."""

    dearest: float  # no plan's transport costs more
    floors: Floats  # every plan's transport costs at least their sum

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        """Quick tests, passed if any plan of up to `most` sites between the two serves everyone."""

    def allocate(self, plan: Mask, limit: float, clock: Clock, effort: int) -> Allocation:
        """It may stop once the bound reaches `limit`. At `effort` 0 it tries for no proof."""

    def improve(self, plan: Mask, sites: Sites, known_cost: float, clock: Clock) -> Mask:
        """Local search."""

    def idle(self, plan: Mask, allocation: Allocation) -> Mask:
        """The open sites that could each close at no cost in transport."""
