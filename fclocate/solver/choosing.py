"""Which solver takes a problem."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

from fclocate.network.options import SolverOptions
from fclocate.network.problem import Problem
from fclocate.solver.chain.method import ChainSolver, takes_plain_model
from fclocate.solver.driver import Solver
from fclocate.solver.objectives.solving import ObjectiveSolver
from fclocate.solver.small import SmallSolver, is_small

CostSolver: TypeAlias = Solver | ChainSolver | SmallSolver


def solver_of(problem: Problem, options: SolverOptions) -> CostSolver | ObjectiveSolver:
    if problem.objective == "cost":
        return cost_solver_of(problem, options)
    if problem.chain:
        is_plain = takes_plain_model(problem, options)
        return (ChainSolver if is_plain else ObjectiveSolver)(problem, options)
    make = partial(ObjectiveSolver, problem, options)
    return SmallSolver(problem, options, make) if is_small(problem, options) else make()


def cost_solver_of(problem: Problem, options: SolverOptions) -> CostSolver:
    """A solver for the least cost, whatever the problem's own objective."""
    problem = problem if problem.objective == "cost" else replace(problem, objective="cost")
    if problem.chain:
        return ChainSolver(problem, options)
    make = partial(Solver, problem, options)
    return SmallSolver(problem, options, make) if is_small(problem, options) else make()
