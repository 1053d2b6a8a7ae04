"""Arrays in, a Solution out. Nothing here knows of files or the database.

Its names are imported on first use: a stored run needs no compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fclocate.solver.backends.choice import choose_solver
    from fclocate.solver.chain.given_design import serve_chain
    from fclocate.solver.choosing import CostSolver, cost_solver_of, solver_of
    from fclocate.solver.driver import Solver
    from fclocate.solver.small import serve

__all__ = [
    "CostSolver",
    "Solver",
    "choose_solver",
    "cost_solver_of",
    "serve",
    "serve_chain",
    "solver_of",
]
_HOMES = {
    "CostSolver": "choosing",
    "Solver": "driver",
    "choose_solver": "backends.choice",
    "cost_solver_of": "choosing",
    "serve": "small",
    "serve_chain": "chain.given_design",
    "solver_of": "choosing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
