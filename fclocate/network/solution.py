"""What the solver gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from fclocate.arrays import Floats, Ints

Status: TypeAlias = Literal["optimal", "feasible", "infeasible"]
# A run is also `stranded` if the sites of its aggregated model cannot reach some real store.
RunStatus: TypeAlias = Literal["optimal", "feasible", "infeasible", "stranded"]
RunKind: TypeAlias = Literal["solve", "frontier", "evaluate", "alternative"]
# Ties are broken by penalties and held shares, whose rounding allows no tighter proof.
TIE_GAP = 1e-6


def is_tight(lower_bound: float, cost: float) -> bool:
    """Whether the bound proves the cost to the default gap, whatever gap was asked for."""
    return bool(lower_bound >= cost * (1 - 2e-8))


def relative_gap(value: float, bound: float) -> float:
    return abs(value - bound) / (max(value, bound) or 1.0)


@dataclass(frozen=True)
class Upstream:
    """The rest of a supply chain's plan: the sites' sizes, and the units on each of its lanes."""

    size: Ints  # by site: its place among the chain's sizes, if it is open
    inbound: Floats
    transfers: Floats
    supply_saving: Floats | None = None  # of one more unit, for each row of the sources' table


@dataclass(frozen=True)
class Flows:
    """Shares of the points' demand, and the sites that serve them. Sorted by point.

    In a supply chain, `site` may be any shipper.
    """

    point: Ints
    site: Ints
    share: Floats
    upstream: Upstream | None = None


@dataclass(frozen=True)
class Serving:
    """The flows that were found for given sites, and what is proven of them."""

    flows: Flows
    is_decided: bool  # they keep the limits, or it is proven that no flows can
    is_cheapest: bool
    is_out_of_time: bool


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
    """A plan and what is proven about it. `sites` are the open sites' indices, ascending.

    `flows` are given only in a supply chain, or under rules that limit them (`Rules.limits_flows`).
    Under another objective than cost, the status is about `objective_bound` and `lower_bound` is 0.
    """

    status: Status
    sites: tuple[int, ...] = ()
    cost: float = math.inf
    lower_bound: float = math.inf
    seconds: float = 0.0
    effort: Effort = Effort()
    interrupted: bool = False
    flows: Flows | None = None
    objective_value: float | None = None
    objective_bound: float | None = None
    tie_bound: float = 0.0  # no plan as good by the objective costs less
    is_tie_proven: bool | None = None
    unfinished: Any = None  # what a hurried search left to do, for a `Lead`


class Lead(NamedTuple):
    """What a solve can go on from: the sites of a good plan, and the search that found it."""

    sites: Sequence[int] = ()
    unfinished: Any = None


NO_LEAD = Lead()
