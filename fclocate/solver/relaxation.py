"""What the tree search asks of a way to bound a part of the problem."""

from dataclasses import dataclass
from typing import Protocol

from fclocate.model import Floats, Mask


@dataclass(frozen=True)
class Bound:
    """No plan of the part costs less than `value`.

    Setting a free site against the sign of its reduced cost adds at least that cost's size.
    `work` estimates microseconds from counts, not from a clock, so that searches can be repeated.
    """

    value: float
    y: Floats
    reduced_costs: Floats
    work: float
    hint: Floats | None = None


class Relaxation(Protocol):
    def bound(self, opened: Mask, allowed: Mask, hint: Floats | None) -> Bound:
        """Bound the plans that hold `opened` and lie within `allowed`; `hint` is the parent's."""
