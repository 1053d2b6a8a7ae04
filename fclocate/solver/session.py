"""Solves one problem at one fixed-cost scale after another."""

import os
from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate.errors import NoPlanYetError
from fclocate.model import Effort, Mask, Problem, Rules, Solution, SolverOptions, proof_gap
from fclocate.solver.backend import choose_solver, load_backend
from fclocate.solver.clock import Clock
from fclocate.solver.exact import Exact
from fclocate.solver.incumbent import Goal, Incumbent
from fclocate.solver.network import sites_of
from fclocate.solver.steered import Steered
from fclocate.solver.steered_search import SteeredSearch
from fclocate.solver.textbook import Textbook
from fclocate.solver.transport import Transport, compile_cuts


class Solver:
    """Tiles, cuts and the last plan carry over from each solve to the next."""

    def __init__(self, problem: Problem, options: SolverOptions) -> None:
        self._problem, self._options = problem, options
        self._name = choose_solver(options.solver)
        self._last_plan: Mask | None = None
        if not problem.rules.steers_flows:
            compile_cuts()

    def solve(
        self, scale: float = 1.0, rules: Rules | None = None, time_limit: float | None = None
    ) -> Solution:
        """At the time limit, or on Ctrl-C, return the best plan so far with a true bound.

        `rules` may change which sites are required or forbidden, and their count.
        """
        return self._ranked(scale, Goal(proof_gap(self._options)), rules, time_limit)[0][0]

    def rank(self, scale: float, count: int, within: float) -> tuple[list[Solution], bool]:
        """The best plans in order, and whether it is proven that none is missing."""
        return self._ranked(scale, Goal(proof_gap(self._options), count, within), None, None)

    def search_locally(self, scale: float = 1.0) -> Solution:
        """A plan from local search alone, to set beside the exact one."""
        incumbent = self._start(scale, Goal(proof_gap(self._options)), None, None)
        incumbent.polish(incumbent.plan)
        return _solutions(incumbent, Effort(), interrupted=False)[0]

    @cached_property
    def _network(self) -> Transport | Steered:
        if self._problem.rules.steers_flows:
            return Steered(self._problem, self._name, proof_gap(self._options))
        return Transport(self._problem, self._options.threads or os.cpu_count() or 1)

    @cached_property
    def _method(self) -> Exact | SteeredSearch | Textbook:
        if self._options.formulation == "textbook":
            return Textbook(self._problem, self._name, self._options.threads)
        if isinstance(self._network, Steered):
            return SteeredSearch(self._network)
        return Exact(load_backend(self._name), self._network)

    def _ranked(
        self, scale: float, goal: Goal, rules: Rules | None, time_limit: float | None
    ) -> tuple[list[Solution], bool]:
        incumbent = self._start(scale, goal, rules, time_limit)
        if incumbent.bound == np.inf:
            return [Solution("infeasible")], True
        interrupted = False
        try:
            self._method.prove(incumbent)
        except KeyboardInterrupt:
            if not incumbent.found:
                raise
            interrupted = True
        if incumbent.found and rules is None:
            self._last_plan = incumbent.plan
        return _solutions(incumbent, self._method.effort, interrupted), incumbent.is_proven

    def _start(
        self, scale: float, goal: Goal, rules: Rules | None, time_limit: float | None
    ) -> Incumbent:
        problem, clock = self._problem, Clock(time_limit or self._options.time_limit)
        sites = sites_of(problem.fixed_costs * float(scale), rules or problem.rules)
        constant = problem.handling * float(problem.demand.sum())
        network = self._network
        incumbent = Incumbent(network, sites, constant, goal, clock)
        if not (
            sites.has_room(sites.required, sites.allowed)
            and network.could_serve(sites.required, sites.allowed, sites.most)
        ):
            incumbent.bound = np.inf
            return incumbent
        if self._last_plan is not None:
            incumbent.offer(self._last_plan & sites.allowed | sites.required)
        if not incumbent.found or isinstance(network, Transport):
            incumbent.offer(network.first_plan(sites))
        if not incumbent.found:
            incumbent.offer(sites.rounded(sites.allowed - 0.4 * ~network.first_plan(sites)))
        return incumbent


def _solutions(incumbent: Incumbent, effort: Effort, interrupted: bool) -> list[Solution]:
    if not incumbent.found:
        if incumbent.is_proven:
            return [Solution("infeasible", seconds=incumbent.clock.elapsed, effort=effort)]
        raise NoPlanYetError(
            "No plan that keeps the rules was found in the time allowed, and none was ruled out. "
            "Raise --time-limit, or ease the rules."
        )
    solutions = [
        Solution(
            status="feasible",
            sites=tuple(np.flatnonzero(found.plan).tolist()),
            cost=found.cost + incumbent.constant,
            lower_bound=incumbent.lower_bound + incumbent.constant,
            seconds=incumbent.clock.elapsed,
            effort=effort,
            interrupted=interrupted,
            flows=found.flows,
        )
        for found in incumbent.found
    ]
    best = solutions[0]
    is_best = incumbent.is_proven or best.lower_bound >= best.cost * (1 - incumbent.goal.gap)
    return [replace(best, status="optimal") if is_best else best, *solutions[1:]]
