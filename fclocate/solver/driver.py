"""Solves one problem at one fixed-cost scale after another."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate.arrays import Mask
from fclocate.errors import NO_PLAN_YET, NoPlanYetError
from fclocate.network.options import SolverOptions, proof_gap, thread_count
from fclocate.network.problem import Problem
from fclocate.network.rules import Rules
from fclocate.network.solution import NO_LEAD, Effort, Lead, Solution, is_tight
from fclocate.solver.alongside import compile_alongside
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.capacitated.allocator import CapacitatedAllocator
from fclocate.solver.capacitated.method import CapacitatedMethod
from fclocate.solver.clock import Clock, patience
from fclocate.solver.costs.arcs import compile_arcs
from fclocate.solver.costs.pricing import net_fixed_costs, with_own_limits_barred
from fclocate.solver.heuristics.site_moves import compile_site_moves
from fclocate.solver.lagrangian.volume import compile_lagrangian
from fclocate.solver.search.incumbent import Goal, Incumbent
from fclocate.solver.search.sites import sites_of
from fclocate.solver.textbook import Textbook
from fclocate.solver.uncapacitated.cheapest_site import CheapestSiteAllocator, compile_cuts
from fclocate.solver.uncapacitated.method import UncapacitatedMethod


class Solver:
    """Finds the cheapest plan of a problem. What one solve learns carries over to the next."""

    def __init__(self, problem: Problem, options: SolverOptions) -> None:
        self._problem, self._options = with_own_limits_barred(problem), options
        self._name = choose_solver(options.solver)
        self._threads = thread_count(options)
        self._last_plan: Mask | None = None
        if problem.rules.limits_flows and options.formulation != "textbook":
            compile_alongside(self._threads, compile_site_moves, compile_lagrangian)
        if problem.rules.limits_flows or options.formulation == "textbook":
            compile_arcs()
        if not problem.rules.limits_flows:
            compile_cuts()

    def solve(
        self,
        scale: float = 1.0,
        rules: Rules | None = None,
        time_limit: float | None = None,
        *,
        is_kept: bool = True,
        lead: Lead = NO_LEAD,
        gap: float | None = None,
    ) -> Solution:
        """Find the cheapest plan or, if it is stopped, the best so far with a true bound.

        `rules` may differ from the problem's in their counts, and in nothing else. `is_kept` says
        that the caller keeps the plan after Ctrl-C, so that a long solve may promise it. `gap`
        replaces the options' own.
        """
        incumbent = self._start(scale, Goal(gap or proof_gap(self._options)), rules, time_limit)
        incumbent.patience = patience(len(self._problem.demand))
        if len(lead.sites) and incumbent.bound < np.inf:
            incumbent.offer(np.isin(np.arange(len(incumbent.plan)), lead.sites))
            incumbent.unfinished = lead.unfinished if incumbent.found else None
        best = self._ranked(incumbent, is_kept, has_own_rules=rules is not None)[0][0]
        is_hurried = incumbent.patience < np.inf and best.status == "feasible"
        return replace(best, unfinished=incumbent.unfinished) if is_hurried else best

    def rank(self, scale: float, count: int, within: float) -> tuple[list[Solution], bool]:
        """The best plans in order, and whether it is proven that none is missing."""
        incumbent = self._start(scale, Goal(proof_gap(self._options), count, within), None, None)
        solutions, is_proven = self._ranked(incumbent, is_kept=True, has_own_rules=False)
        # A loose gap passes over plans near the last, and leaves packed ones' costs in doubt.
        is_whole = is_tight(incumbent.bound, incumbent.limit)
        is_whole = is_whole and not self._problem.rules.needs_packing
        return solutions, is_proven and (is_tight(1 - incumbent.goal.gap, 1) or is_whole)

    @cached_property
    def _allocator(self) -> CheapestSiteAllocator | CapacitatedAllocator:
        if self._problem.rules.limits_flows:
            return CapacitatedAllocator(self._problem, self._name, proof_gap(self._options))
        return CheapestSiteAllocator(self._problem, self._threads)

    @cached_property
    def _method(self) -> UncapacitatedMethod | CapacitatedMethod | Textbook:
        if self._options.formulation == "textbook":
            return Textbook(self._problem, self._name, self._options.threads)
        if isinstance(self._allocator, CapacitatedAllocator):
            return CapacitatedMethod(self._allocator)
        return UncapacitatedMethod(self._name, self._allocator, self._threads)

    def _ranked(
        self, incumbent: Incumbent, is_kept: bool, has_own_rules: bool
    ) -> tuple[list[Solution], bool]:
        if incumbent.bound == np.inf:
            return [Solution("infeasible")], True
        interrupted, incumbent.owes_advice = False, is_kept
        try:
            self._method.prove(incumbent)
        except KeyboardInterrupt:
            if not incumbent.found:
                raise
            interrupted = True
        if incumbent.found and not has_own_rules:
            self._last_plan = incumbent.plan
        return _solutions(incumbent, self._method.effort, interrupted), incumbent.is_proven

    def _start(
        self, scale: float, goal: Goal, rules: Rules | None, time_limit: float | None
    ) -> Incumbent:
        problem, clock = self._problem, Clock(time_limit or self._options.time_limit)
        fixed_costs, constant = net_fixed_costs(problem, scale)
        sites = sites_of(fixed_costs, rules or problem.rules)
        constant += problem.handling * float(problem.demand.sum())
        allocator = self._allocator
        incumbent = Incumbent(allocator, sites, constant, goal, clock)
        if not (
            sites.has_plan and allocator.could_serve(sites.required, sites.allowed, sites.most)
        ):
            incumbent.bound = np.inf
            return incumbent
        if self._last_plan is not None:
            incumbent.offer(self._last_plan & sites.allowed | sites.required)
        if sites.existing.any():
            incumbent.offer(sites.rounded(sites.existing))
        if isinstance(allocator, CheapestSiteAllocator):
            first = allocator.first_plan(sites)
            incumbent.offer(first)
            if not incumbent.found:  # Open all that the counts allow, those sites first.
                incumbent.offer(sites.rounded(sites.allowed - 0.4 * ~first))
        elif self._options.formulation == "textbook":
            incumbent.offer(sites.rounded(sites.allowed))
        return incumbent


def _solutions(incumbent: Incumbent, effort: Effort, interrupted: bool) -> list[Solution]:
    if not incumbent.found:
        if incumbent.is_proven:
            return [Solution("infeasible", seconds=incumbent.clock.elapsed, effort=effort)]
        raise NoPlanYetError(NO_PLAN_YET)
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
