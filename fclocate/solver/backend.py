"""The one interface that Gurobi and HiGHS stand behind, and the choice between them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from scipy.sparse import csr_array

from fclocate.errors import UnavailableError
from fclocate.model import Floats, Ints, SolverName


@dataclass(frozen=True)
class LpResult:
    values: Floats
    duals: Floats
    iterations: int


class LinearProgram(Protocol):
    """A minimisation over rows `matrix @ x >= lower` and `x >= 0`, solved again as it grows."""

    def add_columns(self, costs: Floats, upper: Floats, columns: csr_array) -> None:
        """`columns` has a row for each new column."""

    def add_rows(self, lower: Floats, rows: csr_array) -> None: ...

    def delete_rows(self, rows: Ints) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def solve(self, seconds: float) -> LpResult | None:
        """None when time ran out or the numbers defeated the solver."""


@dataclass(frozen=True)
class Mip:
    """A minimisation over columns in [0, 1], of which the first `binaries` are whole.

    A row is an equation, or is bounded on one side.
    """

    costs: Floats
    binaries: int
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats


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


class Backend(Protocol):
    def linear_program(self) -> LinearProgram: ...

    def solve_mip(self, mip: Mip, limits: MipLimits, report: Callable[[MipState], None]) -> None:
        """Report better plans and bounds as they come, and the final state last."""


def load_backend(name: str) -> Backend:
    if name == "highs":
        from fclocate.solver.highs import Highs

        return Highs()
    try:
        from fclocate.solver.gurobi import Gurobi
    except ImportError as error:
        raise UnavailableError(
            "Gurobi is not installed. Run `pip install gurobipy`, or use --solver highs."
        ) from error
    return Gurobi()


def choose_solver(name: SolverName, *, evaluation: bool = False) -> SolverName:
    """Settle `auto`: Gurobi on a full licence (for an evaluation, on any), or else HiGHS."""
    if name != "auto":
        load_backend(name)
        return name
    try:
        from fclocate.solver.gurobi import Gurobi

        gurobi = Gurobi()
    except (ImportError, UnavailableError):
        return "highs"
    return "gurobi" if evaluation or gurobi.is_unlimited() else "highs"
