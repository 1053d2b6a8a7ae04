"""Solves one problem at one fixed-cost scale after another."""

import os
from functools import cache

import numpy as np

from fclocate.model import Effort, Mask, Problem, Solution, SolverOptions, proof_gap
from fclocate.solver.backend import choose_solver, load_backend
from fclocate.solver.clock import Clock
from fclocate.solver.exact import Exact
from fclocate.solver.incumbent import Incumbent
from fclocate.solver.lagrangian import Lagrangian
from fclocate.solver.textbook import Textbook
from fclocate.solver.transport import Transport


class Solver:
    """Tiles, cuts and the last plan carry over from each solve to the next."""

    def __init__(self, problem: Problem, options: SolverOptions) -> None:
        self._problem, self._options = problem, options
        name = choose_solver(options.solver)
        self._method = (
            Textbook(problem, name, options.threads)
            if options.formulation == "textbook"
            else Exact(load_backend(name))
        )
        self._transport: Transport | None = None
        self._last_plan: Mask | None = None
        _compile_kernels()

    def solve(self, scale: float = 1.0) -> Solution:
        """At the time limit, or on Ctrl-C, return the best plan so far with a true bound."""
        incumbent = self._start(scale)
        if incumbent is None:
            return Solution("infeasible")
        interrupted = False
        try:
            self._method.prove(incumbent)
        except KeyboardInterrupt:
            interrupted = True
        self._last_plan = incumbent.plan
        return _solution(incumbent, self._method.effort, interrupted)

    def search_locally(self, scale: float = 1.0) -> Solution:
        """A plan from local search alone, to set beside the exact one."""
        incumbent = self._start(scale)
        if incumbent is None:
            return Solution("infeasible")
        incumbent.polish(incumbent.plan)
        return _solution(incumbent, Effort(), interrupted=False)

    def _start(self, scale: float) -> Incumbent | None:
        problem, options = self._problem, self._options
        clock = Clock(options.time_limit)
        if self._transport is None:
            self._transport = Transport(problem, options.threads or os.cpu_count() or 1)
        if np.isinf(self._transport.floors).any():
            return None
        constant = problem.handling * float(problem.demand.sum())
        fixed_costs = problem.fixed_costs * float(scale)
        incumbent = Incumbent(self._transport, fixed_costs, constant, proof_gap(options), clock)
        if self._last_plan is not None:
            incumbent.offer(self._last_plan)
        return incumbent


def _solution(incumbent: Incumbent, effort: Effort, interrupted: bool) -> Solution:
    return Solution(
        status="optimal" if incumbent.is_proven else "feasible",
        sites=tuple(np.flatnonzero(incumbent.plan).tolist()),
        cost=incumbent.cost + incumbent.constant,
        lower_bound=incumbent.lower_bound + incumbent.constant,
        seconds=incumbent.clock.elapsed,
        effort=effort,
        interrupted=interrupted,
    )


@cache
def _compile_kernels() -> None:
    """Run each kernel on a toy, so that compiling is not counted against a solve's time."""
    toy = Problem(np.ones(2), np.ones(2), np.eye(2))
    incumbent = Incumbent(Transport(toy, 1), toy.fixed_costs, 0.0, 0.0, Clock())
    incumbent.polish(incumbent.plan)
    everything = np.ones(2, dtype=bool)
    Lagrangian(incumbent, everything).bound(~everything, everything, None)
