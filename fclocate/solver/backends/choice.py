"""Which back end to use. Each is imported only when it is asked for."""

import sys

from fclocate import progress
from fclocate.errors import UnavailableError
from fclocate.network.options import SolverName
from fclocate.solver.backends.interface import Backend


def load_backend(name: str) -> Backend:
    if name == "highs":
        from fclocate.solver.backends.highs import Highs

        return Highs()
    try:
        from fclocate.solver.backends.gurobi import Gurobi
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
        from fclocate.solver.backends.gurobi import Gurobi

        gurobi = Gurobi()
        return "gurobi" if evaluation or gurobi.is_unlimited() else "highs"
    except ImportError:
        return "highs"
    except UnavailableError as error:
        progress.warn(f"Solving with HiGHS. {error}")
        return "highs"


def release_backends() -> bool:
    """Give back any licence, which ends the models made under it. False if none was held."""
    gurobi = sys.modules.get("fclocate.solver.backends.gurobi")
    return bool(gurobi and gurobi.release())


def solver_for(name: str, rows: int, columns: int) -> str:
    """The solver for an inner model. HiGHS steps in where Gurobi's licence is too small."""
    return name if load_backend(name).takes(rows, columns) else "highs"
