"""The rules that a plan must keep, as the solver and the evaluator see them.

A new rule starts here. docs/development.md lists the other places that it must reach.
"""

import math
from dataclasses import dataclass

from fclocate.arrays import Floats

# A distance that passes a limit only by rounding is within it.
LIMIT_ROUNDING = 1 + 1e-12
# In a plan's violations, the key of the rules that are neither kept nor proven broken.
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Rules:
    """What a plan must keep to. Sites go by index; a capacity is infinite where there is none.

    A change is the closing of an `existing` site, or the opening of another.
    """

    required: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    min_sites: int = 1
    max_sites: int | None = None
    max_km: float = math.inf
    service_km: float = math.inf
    service_share: float = 0.0
    capacity: Floats | None = None
    min_throughput: Floats | None = None
    single_source: bool = False
    existing: tuple[int, ...] = ()
    max_changes: int | None = None

    @property
    def limits_flows(self) -> bool:
        """Whether capacities, throughputs or a service share can bar a point's cheapest site."""
        limits = self.capacity is not None or self.min_throughput is not None
        return limits or self.service_share > 0


def rules_in_words(keeps_rules: bool | None) -> str:
    """The mark of a plan that is set beside others."""
    return {True: "", False: "breaks a rule", None: "rules unknown"}[keeps_rules]
