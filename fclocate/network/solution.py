"""What a solve gives back: a design, its cost, and what is proven about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from fclocate.network.design import Design

if TYPE_CHECKING:
    from fclocate.network.flows import Flows

# The least cost, the most demand within `service_km`, or the fewest sites.
Objective: TypeAlias = Literal["cost", "coverage", "sites"]
Status: TypeAlias = Literal["optimal", "feasible", "infeasible"]
# A run is also `stranded` if the sites of its aggregated model cannot reach some real store.
RunStatus: TypeAlias = Literal["optimal", "feasible", "infeasible", "stranded"]
RunKind: TypeAlias = Literal["solve", "frontier", "evaluate", "alternative", "roadmap", "hedge"]
OF_A_CASE = "roadmap", "hedge"  # the kinds of run that are one period or future of several
# Ties are broken by penalties and held shares, whose rounding allows no tighter proof.
TIE_GAP = 1e-6


def is_tight(lower_bound: float, cost: float) -> bool:
    """Return whether the lower bound is within a relative 2e-8 of the cost, proving it optimal.

    That is the test of the default gap, whatever gap was asked for.
    """
    return bool(lower_bound >= cost * (1 - 2e-8))


def relative_gap(value: float, bound: float) -> float:
    """Return the distance between a value and its bound, as a share of the larger."""
    return abs(value - bound) / (max(value, bound) or 1.0)


@dataclass(frozen=True)
class Effort:
    """The size of the model and the work done on it, as in the paper's Tables 2-4."""

    model_rows: int = 0
    model_columns: int = 0
    model_nonzeros: int = 0
    nodes: int = 0
    simplex_iterations: int = 0


@dataclass(frozen=True)
class Solution:
    """The best design that a solve found, with its cost and a bound on every plan's.

    `flows` are None where the open sites settle them (`Problem.sites_settle_flows`). Under another
    objective than cost, the status is about `objective_bound`, and `lower_bound` is 0.
    """

    status: Status
    design: Design = Design()
    cost: float = math.inf
    lower_bound: float = math.inf
    seconds: float = 0.0
    effort: Effort = Effort()
    interrupted: bool = False
    flows: "Flows | None" = None
    objective_value: float | None = None
    objective_bound: float | None = None
    tie_bound: float = 0.0  # no plan as good by the objective costs less
    is_tie_proven: bool | None = None
    is_cheapest_for_its_sites: bool = False  # known even where the plan is not proven the best
    unfinished: Any = None  # what a hurried search left to do, for a `Lead`

    @property
    def sites(self) -> tuple[int, ...]:
        return self.design.sites


class Lead(NamedTuple):
    """What a solve can go on from: the sites of a good plan, and the search that found it."""

    sites: Sequence[int] = ()
    unfinished: Any = None


NO_LEAD = Lead()
