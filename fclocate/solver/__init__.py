"""Arrays in, a Solution out. Nothing here knows of files or the database."""

from fclocate.solver.backends.choice import choose_solver, release_backends
from fclocate.solver.capacitated.given_sites import serve
from fclocate.solver.driver import Solver

__all__ = ["Solver", "choose_solver", "release_backends", "serve"]
