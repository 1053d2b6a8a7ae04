"""The work of a study that needs no database, and so can run on any machine."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fclocate import evaluator
from fclocate.errors import NoPlanYetError
from fclocate.evaluator import Served
from fclocate.network.chain import Design
from fclocate.network.options import SolverOptions
from fclocate.network.problem import DemandPoints, Problem
from fclocate.network.rules import UNKNOWN, Rules
from fclocate.network.solution import NO_LEAD, Flows, Lead, Solution
from fclocate.runs.chain.causes import unreached
from fclocate.runs.parameters import Parameters
from fclocate.solver.clock import hurrying

_SECONDS_WITHOUT_A_LIMIT = 3  # to single-source one of many networks
_last = threading.local()


@dataclass(frozen=True)
class Task:
    """A call of `function(points, *arguments)`. The points are sent to each worker only once."""

    function: Callable[..., Any]
    points: DemandPoints
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Turn:
    """One of many solves: a hurried first one, or one that goes on from a `lead`."""

    is_hurried: bool = False
    lead: Lead = NO_LEAD


@dataclass(frozen=True)
class NetworkCost:
    """A network's cost in one scenario. Without a `total` it breaks a rule, if that `is_proven`."""

    total: float | None
    is_proven: bool


def solve(
    points: DemandPoints,
    parameters: Parameters,
    options: SolverOptions,
    model_key: str,
    scale: float,
    turn: Turn,
) -> Solution | NoPlanYetError:
    """Solve at one scale. Successive scales of one model share a solver, and so its cuts."""
    from fclocate.solver import solver_of

    if getattr(_last, "key", None) != model_key:
        forget_solver()
        _last.solver, _last.key = solver_of(parameters.problem(points), options), model_key
    return take_turn(_last.solver, scale, turn)


def take_turn(
    solver: Any, scale: float, turn: Turn, rules: Rules | None = None
) -> Solution | NoPlanYetError:
    try:
        with hurrying(is_wanted=turn.is_hurried):
            solution: Solution = solver.solve(scale, rules, lead=turn.lead)
    except NoPlanYetError as error:
        return error
    return solution


def forget_solver() -> None:
    vars(_last).clear()


def serve_from(
    problem: Problem, sites: Sequence[int], options: SolverOptions, **settled: Any
) -> Served:
    """The best flows from these sites, within the rules if any are. An unserved store costs ∞.

    `settled` are the other fields of a supply chain's `Design`.
    """
    if problem.chain:
        return _through_chain(problem, Design(sites, **settled), options)
    served = evaluator.price(problem, evaluator.cheapest_flows(problem, sites))
    if not (problem.rules.limits_flows and np.isfinite(served.cost).all()):
        return served
    if problem.objective != "coverage":
        return _within_limits(problem, problem, sites, options)
    from fclocate.solver.objectives.restating import keeping_coverage, of_uncovered

    widest = _within_limits(problem, of_uncovered(problem), sites, options)
    covered = float(problem.demand.sum()) - evaluator.uncovered_demand(problem, widest)
    tied = keeping_coverage(problem, covered)
    cheapest = _within_limits(problem, tied, sites, options)
    broken = [evaluator.violations(tied, sites, one).keys() for one in (cheapest, widest)]
    if broken[0] - broken[1]:
        return replace(widest, is_cheapest=False, is_out_of_time=cheapest.is_out_of_time)
    is_late = cheapest.is_out_of_time or widest.is_out_of_time
    is_cheapest = cheapest.is_cheapest and widest.is_cheapest
    return replace(cheapest, is_cheapest=is_cheapest, is_out_of_time=is_late)


def _through_chain(problem: Problem, given: Design, options: SolverOptions) -> Served:
    from fclocate.solver import serve_chain

    is_lost = unreached(problem, given.sites)
    if is_lost.any() or not (found := serve_chain(problem, given, options)):
        points, costs = np.arange(len(is_lost)), np.where(is_lost | ~is_lost.any(), np.inf, 0)
        return Served(Flows(points, 0 * points, np.ones(len(points))), problem.demand, costs, costs)
    served = replace(evaluator.price(problem, found.flows), **vars(found))
    for fault in evaluator.chain_faults(problem, given.sites, served):
        raise evaluator.refusal(fault)
    return served


def _within_limits(
    problem: Problem, solved: Problem, sites: Sequence[int], options: SolverOptions
) -> Served:
    """The best flows of the problem that is `solved`, at their costs in the other."""
    from fclocate.solver import serve

    found = serve(solved, sites, options)
    return replace(evaluator.price(problem, found.flows), **vars(found))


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
        served = serve_from(problem, sites, options, scale=scale)
        if np.isinf(served.cost).any():
            return NetworkCost(None, is_proven=True)
        if broken := evaluator.violations(problem, sites, served):
            return NetworkCost(None, is_proven=list(broken) != [UNKNOWN])
        total = evaluator.fixed_cost(problem, sites, scale, served) + float(served.cost.sum())
        return NetworkCost(total, served.is_cheapest)

    return [cost(sites) for sites in networks]
