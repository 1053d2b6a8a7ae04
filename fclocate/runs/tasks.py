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
from fclocate.rules import UNKNOWN
from fclocate.runs.objectives.restating import keeping_coverage, of_uncovered
from fclocate.runs.objectives.solving import solver_of
from fclocate.runs.parameters import Parameters
from fclocate.solution import Solution

_SECONDS_WITHOUT_A_LIMIT = 3  # to single-source one of many networks
_last = threading.local()


@dataclass(frozen=True)
class Task:
    """`function(points, *arguments)`. The points go to a worker once, however many tasks do."""

    function: Callable[..., Any]
    points: DemandPoints
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class NetworkCost:
    """No `total` means that it breaks a rule or, unless that `is_proven`, that it is unknown."""

    total: float | None
    is_proven: bool


def solve(
    points: DemandPoints,
    parameters: Parameters,
    options: SolverOptions,
    model_key: str,
    scale: float,
) -> Solution | NoPlanYetError:
    """Scales of one model that come in a row share a solver, and so its cuts."""
    if getattr(_last, "key", None) != model_key:
        forget_solver()
        _last.solver, _last.key = solver_of(parameters.problem(points), options), model_key
    try:
        solution: Solution = _last.solver.solve(scale)
    except NoPlanYetError as error:
        return error
    return solution


def forget_solver() -> None:
    vars(_last).clear()


def serve_from(problem: Problem, sites: Sequence[int], options: SolverOptions) -> Served:
    """Keeps the rules as far as these sites allow. A store that none may serve costs infinity."""
    served = evaluator.price(problem, evaluator.cheapest_flows(problem, sites))
    if not (problem.rules.limits_flows and np.isfinite(served.cost).all()):
        return served
    if problem.objective != "coverage":
        return _within_limits(problem, problem, sites, options)
    widest = _within_limits(problem, of_uncovered(problem), sites, options)
    covered = float(problem.demand.sum()) - evaluator.uncovered_demand(problem, widest)
    tied = keeping_coverage(problem, covered)
    cheapest = _within_limits(problem, tied, sites, options)
    if evaluator.violations(tied, sites, cheapest).keys() - evaluator.violations(
        tied, sites, widest
    ):
        return replace(widest, is_cheapest=False)
    return replace(cheapest, is_cheapest=cheapest.is_cheapest and widest.is_cheapest)


def _within_limits(
    problem: Problem, solved: Problem, sites: Sequence[int], options: SolverOptions
) -> Served:
    """The best flows of the problem that is `solved`, at their costs in the other."""
    from fclocate.solver import serve

    found = serve(solved, sites, options)
    served = evaluator.price(problem, found.flows)
    return replace(served, is_decided=found.is_decided, is_cheapest=found.is_cheapest)


def cost_networks(
    points: DemandPoints,
    parameters: Parameters,
    options: SolverOptions,
    scale: float,
    networks: list[list[int]],
) -> list[NetworkCost]:
    """Each network's total cost under these parameters."""
    problem = parameters.problem(points)
    options = replace(options, time_limit=options.time_limit or _SECONDS_WITHOUT_A_LIMIT)

    def cost(sites: list[int]) -> NetworkCost:
        served = serve_from(problem, sites, options)
        if np.isinf(served.cost).any():
            return NetworkCost(None, is_proven=True)
        if broken := evaluator.violations(problem, sites, served):
            return NetworkCost(None, is_proven=list(broken) != [UNKNOWN])
        total = evaluator.fixed_cost(problem, sites, scale) + float(served.cost.sum())
        return NetworkCost(total, served.is_cheapest)

    return [cost(sites) for sites in networks]
