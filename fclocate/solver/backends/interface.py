"""What Gurobi and HiGHS must each provide: an LP that is solved again as it grows, and a MIP."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from fclocate.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

REFERENCE_COST = 1e6  # what the best known plan costs in a MIP's units


def is_in_scale(cost: float, unit: float) -> bool:
    """Tolerances are absolute, so a MIP's bound means little for a plan far below its reference."""
    return cost > unit * REFERENCE_COST / 1000


@dataclass(frozen=True)
class LpResult:
    values: Floats
    duals: Floats
    iterations: int


class LinearProgram(Protocol):
    """A minimisation over rows `matrix @ x >= lower` and `x >= 0`, solved again as it grows."""

    def add_columns(self, costs: Floats, upper: Floats, columns: "csr_array") -> None:
        """Add columns to the LP. The matrix `columns` has a row for each new one."""

    def add_rows(self, lower: Floats, rows: "csr_array") -> None: ...

    def delete_rows(self, rows: Ints) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def solve(self, seconds: float) -> LpResult | None:
        """Solve the LP; None if the time ran out or the numbers defeated the solver."""


@dataclass(frozen=True)
class Mip:
    """A minimisation over columns in [0, 1], of which the first `binaries` are whole.

    A row is an equation, or is bounded on one side.
    """

    costs: Floats
    binaries: int
    matrix: "csr_array"
    row_lower: Floats
    row_upper: Floats
    start: Floats | None = None  # the binaries of a known plan


def with_shut_costs(mip: Mip, costs: Floats) -> Mip:
    """Make each of the first columns pay for being 0, by a new column z with y + z >= 1.

    So the objective stays above 0, where a relative gap has its meaning.
    """
    from scipy import sparse

    paying = np.flatnonzero(costs)
    if not (count := len(paying)):
        return mip
    chosen = sparse.eye_array(len(mip.costs), format="csr")[paying]
    blocks = [[mip.matrix, None], [chosen, sparse.eye_array(count)]]
    return replace(
        mip,
        costs=np.append(mip.costs, np.minimum(costs[paying], 2 * REFERENCE_COST)),
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.append(mip.row_lower, np.ones(count)),
        row_upper=np.append(mip.row_upper, np.full(count, np.inf)),
    )


@dataclass(frozen=True)
class MipState:
    """How far a solve has got: the best plan's binaries, if any, and the bound.

    The bound is infinite once the model is proven infeasible.
    """

    binaries: Floats | None
    bound: float
    nodes: int = 0
    iterations: int = 0

    @property
    def is_routine(self) -> bool:
        return self.binaries is None and self.bound < float("inf")


@dataclass(frozen=True)
class MipLimits:
    seconds: float
    gap: float
    threads: int | None
    enough: float = math.inf  # a bound at which to stop
    nodes: int | None = None  # unlike seconds, a limit that ends the solve alike every time
    is_for_proof: bool = False  # good plans come from elsewhere, so it need not search for them
    is_strict: bool = False  # a whole column opens the way for so much that a millionth matters


class Backend(Protocol):
    def takes(self, rows: int, columns: int) -> bool:
        """Whether the licence allows a model of this size."""

    def linear_program(self) -> LinearProgram: ...

    def solve_mip(self, mip: Mip, limits: MipLimits, report: Callable[[MipState], None]) -> None:
        """Report better plans and bounds as they come, and the final state last."""
