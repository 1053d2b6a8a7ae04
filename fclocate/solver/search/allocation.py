"""The allocation half of location-allocation: serving the points from given open sites."""

from dataclasses import dataclass
from typing import Protocol

from fclocate.arrays import Floats, Mask
from fclocate.network.solution import Flows
from fclocate.solver.clock import Clock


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
    """Costs the transport from given open sites. Each exact method has one of its own."""

    dearest: float  # no plan's transport costs more
    floors: Floats  # every plan's transport costs at least their sum

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        """Quick tests, passed if any plan of up to `most` sites between the two serves everyone."""

    def allocate(self, plan: Mask, limit: float, clock: Clock, effort: int) -> Allocation:
        """Serve the points, unless that costs `limit` or more. `effort` 0 seeks no proof."""

    def idle(self, plan: Mask, allocation: Allocation) -> Mask:
        """The open sites that could each close at no cost in transport."""
