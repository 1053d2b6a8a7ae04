"""The work of a study that needs no database, and so can run on any machine."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fclocate import evaluator
from fclocate.errors import NoPlanYetError
from fclocate.evaluator import Served
from fclocate.options import SolverOptions
from fclocate.problem import DemandPoints, Problem
from fclocate.runs.parameters import Parameters
from fclocate.solution import Solution

_SECONDS_TO_SINGLE_SOURCE_A_NETWORK = 3
_last = threading.local()


@dataclass(frozen=True)
class Task:
    """`function(points, *arguments)`. The points go to a worker once, however many tasks do."""

    function: Callable[..., Any]
    points: DemandPoints
    arguments: tuple[Any, ...]


def solve(
    points: DemandPoints,
    parameters: Parameters,
    options: SolverOptions,
    model_key: str,
    scale: float,
) -> Solution | NoPlanYetError:
    """Scales of one model that come in a row share a solver, and so its cuts."""
    from fclocate.solver import Solver

    if getattr(_last, "key", None) != model_key:
        forget_solver()
        _last.solver, _last.key = Solver(parameters.problem(points), options), model_key
    try:
        solution: Solution = _last.solver.solve(scale)
    except NoPlanYetError as error:
        return error
    return solution


def forget_solver() -> None:
    vars(_last).clear()


def serve_from(problem: Problem, sites: Sequence[int], options: SolverOptions) -> Served:
    """Keeps the rules as far as these sites allow. A store that none may serve costs infinity."""
    from fclocate.solver import serve

    served = evaluator.price(problem, evaluator.cheapest_flows(problem, sites))
    if problem.rules.limits_flows and np.isfinite(served.cost).all():
        return evaluator.price(problem, serve(problem, sites, options))
    return served


def cost_networks(
    points: DemandPoints,
    parameters: Parameters,
    options: SolverOptions,
    scale: float,
    networks: list[list[int]],
) -> list[float | None]:
    """Each network's total cost under these parameters; None where it cannot keep the rules."""
    problem = parameters.problem(points)
    options = replace(options, time_limit=_SECONDS_TO_SINGLE_SOURCE_A_NETWORK)

    def cost(sites: list[int]) -> float | None:
        served = serve_from(problem, sites, options)
        if np.isinf(served.cost).any() or evaluator.violations(problem, sites, served):
            return None
        return evaluator.fixed_cost(problem, sites, scale) + float(served.cost.sum())

    return [cost(sites) for sites in networks]
