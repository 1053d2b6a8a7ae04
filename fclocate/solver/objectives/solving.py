"""Solves for an objective, and then for the cheapest of the plans that are as good by it."""

import math
from dataclasses import replace

from fclocate import progress
from fclocate.errors import NoPlanYetError
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.rules import Rules
from fclocate.network.solution import NO_LEAD, TIE_GAP, Lead, Solution
from fclocate.solver.chain.method import ChainSolver
from fclocate.solver.costs.pricing import with_own_limits_barred
from fclocate.solver.driver import Solver
from fclocate.solver.objectives.partial_cover import PartialCover
from fclocate.solver.objectives.restating import (
    covered_between,
    keeping_coverage,
    of_site_count,
    of_uncovered,
    penalised,
)
from fclocate.solver.objectives.valuing import demand_noise, fixed_cost, served_from, upstream_cost

_OWN_SHARE = 0.9  # of a time limit; the ties get what is left
_LEAST_SECONDS_FOR_TIES = 20  # where the user gave no limit
_PENALTIES = 30.0, 1e3, 3e4, 1e6  # on a unit out of reach, in mean unit costs


class ObjectiveSolver:
    """Stands in for `Solver` where the objective is coverage, or the fewest sites."""

    def __init__(self, problem: Problem, options: SolverOptions) -> None:
        problem = with_own_limits_barred(problem)
        self._problem, self._options = problem, options
        self._covers, self._total = problem.objective == "coverage", float(problem.demand.sum())
        limits = problem.rules.limits
        has_only_a_share = limits.most_load is None and limits.least_load is None
        self._solver: Solver | ChainSolver | PartialCover
        self._of_cost = ChainSolver if problem.chain else Solver
        self._has_flows = problem.rules.limits_flows or bool(problem.chain)
        if self._covers:
            # Its gap is of the demand left out, which can be more than that covered.
            tighter = replace(options, mip_gap=options.mip_gap / 10)
            self._solver = self._of_cost(of_uncovered(problem), tighter)
        elif limits.near_share and has_only_a_share and not problem.chain:
            self._solver = PartialCover(problem, options)
        else:
            self._solver = self._of_cost(of_site_count(problem), options)

    def solve(
        self,
        scale: float = 1.0,
        rules: Rules | None = None,
        *,
        is_kept: bool = True,
        lead: Lead = NO_LEAD,
    ) -> Solution:
        """Find the best plan by the objective, and among its equals the cheapest."""
        problem = replace(self._problem, rules=self._problem.rules.with_counts_of(rules))
        limit = self._options.time_limit
        if isinstance(self._solver, PartialCover):
            first = self._solver.solve(limit and _OWN_SHARE * limit)
        else:
            own_limit = limit and _OWN_SHARE * limit
            first = self._solver.solve(1.0, rules, own_limit, is_kept=is_kept, lead=lead)
        if first.status == "infeasible":
            return first
        most_covered = covered_between(problem, first)[1]
        best = replace(
            self._valued(problem, scale, first),
            objective_bound=most_covered if self._covers else math.ceil(first.lower_bound - 1e-6),
        )
        seconds = limit - first.seconds if limit else max(_LEAST_SECONDS_FOR_TIES, first.seconds)
        if not first.interrupted:
            progress.step("Looking for the cheapest of the equally good plans", is_routine=True)
            by_penalty = self._covers and not self._has_flows
            break_ties = self._ties_by_penalty if by_penalty else self._ties_by_rule
            best = break_ties(problem, scale, best, max(seconds, 1e-6))
        return self._judged(problem, best)

    def _valued(self, problem: Problem, scale: float, found: Solution) -> Solution:
        flows = found.flows if self._has_flows else None
        served, transport, covered = served_from(problem, found.sites, flows)
        upstream = upstream_cost(problem, found.sites, served, scale)
        return replace(
            found,
            cost=fixed_cost(problem, found.sites, scale) + transport + upstream,
            lower_bound=0.0,
            flows=flows,
            objective_value=covered if self._covers else len(found.sites),
        )

    def _judged(self, problem: Problem, best: Solution) -> Solution:
        value, bound = best.objective_value or 0.0, best.objective_bound or 0.0
        if self._covers and abs(bound - value) <= demand_noise(problem):
            bound = value
        is_best = abs(bound - value) <= proof_gap(self._options) * max(value, bound)
        best = replace(best, objective_bound=bound, is_tie_proven=_is_cheapest(best))
        return replace(best, status="optimal" if is_best else "feasible")

    def _improved(
        self, problem: Problem, scale: float, best: Solution, tied: Problem, options: SolverOptions
    ) -> tuple[Solution, float]:
        """The better of `best` and the solution of the problem `tied`, and a bound on that one."""
        try:
            found = self._of_cost(tied, options).solve(scale, is_kept=False, lead=Lead(best.sites))
        except NoPlanYetError:
            return replace(best, seconds=best.seconds + (options.time_limit or 0)), 0.0
        except KeyboardInterrupt:
            return replace(best, interrupted=True), 0.0
        best = replace(best, seconds=best.seconds + found.seconds, interrupted=found.interrupted)
        if found.status == "infeasible":  # only by the rounding of the share to keep
            return best, 0.0
        other = self._valued(problem, scale, found)
        gain = (other.objective_value or 0.0) - (best.objective_value or 0.0)
        gain, noise = (gain, demand_noise(problem)) if self._covers else (-gain, 0.0)
        if gain > noise or (gain >= -noise / 2 and other.cost < best.cost):
            best = replace(best, sites=other.sites, flows=other.flows, cost=other.cost)
            best = replace(best, objective_value=other.objective_value)
        return best, found.lower_bound

    def _ties_by_rule(
        self, problem: Problem, scale: float, best: Solution, seconds: float
    ) -> Solution:
        if self._covers:
            tied = keeping_coverage(problem, best.objective_value or 0.0)
        else:
            fewest = max(problem.rules.min_sites, int(best.objective_bound or 0))
            counts = replace(problem.rules, min_sites=fewest, max_sites=len(best.sites))
            tied = replace(problem, rules=counts)
        options = replace(self._options, time_limit=seconds)
        best, bound = self._improved(problem, scale, best, tied, options)
        return replace(best, tie_bound=bound)

    def _ties_by_penalty(
        self, problem: Problem, scale: float, best: Solution, seconds: float
    ) -> Solution:
        """No plan that covers as much costs less than the penalised bound, less the penalties."""
        end = best.seconds + seconds
        for times in _PENALTIES if best.cost else ():
            penalty = times * best.cost / (self._total or 1.0)
            gap = self._options.mip_gap / (1 + times)
            options = replace(self._options, time_limit=end - best.seconds, mip_gap=gap)
            best, bound = self._improved(problem, scale, best, penalised(problem, penalty), options)
            bound -= penalty * (self._total - (best.objective_value or 0.0))
            best = replace(best, tie_bound=max(best.tie_bound, bound))
            is_within_gap = bound >= best.cost * (1 - self._options.mip_gap)
            if _is_cheapest(best) or is_within_gap or best.interrupted or best.seconds >= end:
                break
        return best


def _is_cheapest(best: Solution) -> bool:
    """Whether its tie is proven in full, whatever gap was asked for."""
    return best.tie_bound >= best.cost * (1 - TIE_GAP)
