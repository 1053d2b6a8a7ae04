"""Arrays in, a Solution out. Nothing here knows of files or the database."""

from fclocate.solver.backend import choose_solver
from fclocate.solver.serving import serve
from fclocate.solver.session import Solver

__all__ = ["Solver", "choose_solver", "serve"]
