"""Chooses the sites, sizes, sources and flows of a supply chain together."""

import math
from contextlib import suppress
from dataclasses import replace

from fclocate.errors import NO_PLAN_YET, NoPlanYetError
from fclocate.network.options import SolverOptions, proof_gap, thread_count
from fclocate.network.problem import Problem
from fclocate.network.rules import Rules
from fclocate.network.rules.kinds import SiteCount
from fclocate.network.solution import NO_LEAD, TIE_GAP, Lead, Solution, is_tight
from fclocate.solver.alongside import compile_alongside
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.chain.facilities import can_be_priced
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.chain.priced import PricedMethod
from fclocate.solver.chain.program import Found
from fclocate.solver.clock import LONGEST_PATIENCE, Clock, patience
from fclocate.solver.lagrangian.volume import compile_lagrangian

MOST_PLAIN_PAIRS = 10_000  # Up to here the plain model is quick, and needs no compiling.
_TIMES_IF_HARDER = 5  # It proves other objectives, and packs large stores, better than the bound.
_OWN_SHARE = 0.9  # of a time limit, for another objective than cost; the ties get what is left
_TRIES_FOR_A_RANK = 10  # Plans that only add an idle site to another are passed over.


def takes_plain_model(problem: Problem, options: SolverOptions) -> bool:
    is_harder = problem.objective != "cost" or problem.rules.limits.is_unsplit
    most = MOST_PLAIN_PAIRS * (_TIMES_IF_HARDER if is_harder else 1)
    is_small = len(problem.demand) * len(problem.fixed_costs) <= most
    return is_small or options.formulation == "textbook" or not can_be_priced(problem)


class ChainSolver:
    """Stands in for `Solver` in a supply chain; with the plain model, for `ObjectiveSolver` too."""

    def __init__(self, problem: Problem, options: SolverOptions) -> None:
        self._problem, self._options, self._gap = problem, options, proof_gap(options)
        self._name = choose_solver(options.solver)

    def solve(
        self,
        scale: float = 1.0,
        rules: Rules | None = None,
        time_limit: float | None = None,
        *,
        is_kept: bool = True,
        lead: Lead = NO_LEAD,
    ) -> Solution:
        """Find the best plan by the objective, and among its equals the cheapest.

        The fast method gives the sites of a `lead` their best sizes and sources first.
        """
        clock = Clock(time_limit or self._options.time_limit)
        problem = replace(self._problem, rules=self._problem.rules.with_counts_of(rules))
        if not takes_plain_model(problem, self._options):
            compile_alongside(thread_count(self._options), compile_lagrangian)
            method = PricedMethod(problem, scale, self._name, self._gap, clock)
            return method.solve(lead.sites, is_kept=is_kept)
        clock = Clock(min(clock.left or 1e-9, LONGEST_PATIENCE * patience(len(problem.demand))))
        model = ChainModel(problem, scale, self._name)
        model.program.tells_progress = problem.objective == "cost"
        if problem.objective != "cost":
            return self._by_objective(model, clock)
        found = model.program.minimise(model.cost, self._limits(clock.left, self._gap))
        return self._solution(model, found, clock)

    def rank(self, scale: float, count: int, within: float) -> tuple[list[Solution], bool]:
        """The best sets of sites in order, and whether it is proven that none is missing."""
        clock, rules = Clock(self._options.time_limit), self._problem.rules
        best = last = self.solve(scale)
        if best.status == "infeasible":
            return [best], True
        ranked, is_proven, limit = {self._needed(best): best}, True, best.cost * (1 + within)
        for _ in range(_TRIES_FOR_A_RANK * count):
            is_proven &= is_tight(last.lower_bound, last.cost)
            if len(ranked) == count or last.interrupted:
                break
            others = sorted({*range(len(self._problem.fixed_costs))} - {*last.sites})
            rules = replace(rules, among=(*rules.among, SiteCount(others, last.sites, least=1)))
            if not (found := self._next_best(scale, rules, clock)):
                is_proven = False
                break
            if (last := found).cost > limit:
                is_proven &= is_tight(last.lower_bound, limit)
                break
            ranked.setdefault(self._needed(last), replace(last, lower_bound=best.lower_bound))
        else:
            is_proven = False
        # Short of a proof, a later plan may turn out to be the cheapest.
        first, *others = sorted(ranked.values(), key=lambda one: one.cost)
        first = replace(first, status=best.status, interrupted=last.interrupted)
        others = [one for one in others if one.cost <= first.cost * (1 + within)]
        return [first, *(replace(one, status="feasible") for one in others)], is_proven

    def _next_best(self, scale: float, rules: Rules, clock: Clock) -> Solution | None:
        with suppress(NoPlanYetError):
            if clock.left:
                return replace(self.solve(scale, rules, clock.left), seconds=clock.elapsed)
        return None

    def _needed(self, solution: Solution) -> frozenset[int]:
        """Its sites, less the idle ones that are new and that no count needs."""
        assert solution.flows
        rules, sites = self._problem.rules, set(solution.sites)
        busy = self._problem.shippers_in(solution.flows)
        counts = rules.counts(range(len(self._problem.fixed_costs)))
        for site in sorted(sites - {*busy, *rules.existing}):
            rest = sites - {site}
            if all(
                one.least <= len(rest & {*one.opened}) + len({*one.shut} - rest) <= one.most
                for one in counts
            ):
                sites = rest
        return frozenset(sites)

    def _limits(self, seconds: float, gap: float) -> MipLimits:
        """Half the gap, so that the solver's own rounding cannot leave the proof just short."""
        return MipLimits(seconds, gap / 2, self._options.threads)

    def _solution(self, model: ChainModel, found: Found, clock: Clock) -> Solution:
        if found.values is None:
            if found.bound < math.inf:
                raise NoPlanYetError(NO_PLAN_YET)
            return Solution("infeasible", seconds=clock.elapsed, effort=found.effort)
        cost = model.total_cost(found.values)
        return Solution(
            status="optimal" if found.bound >= cost * (1 - self._gap) else "feasible",
            sites=model.sites(found.values),
            cost=cost,
            lower_bound=min(found.bound, cost),
            flows=model.flows(found.values),
            seconds=clock.elapsed,
            effort=found.effort,
            interrupted=found.interrupted,
        )

    def _by_objective(self, model: ChainModel, clock: Clock) -> Solution:
        covers, program = self._problem.objective == "coverage", model.program
        aim = model.uncovered if covers else model.open_sites
        # The gap is of the demand left out, which can be more than that covered.
        gap = self._gap / 10 if covers else self._gap
        first = program.minimise(aim, self._limits(_OWN_SHARE * clock.left, gap))
        if first.values is None:
            return self._solution(model, first, clock)
        program.hold(aim, first.values)
        limits = self._limits(0 if first.interrupted else clock.left, self._gap)
        tied = program.minimise(model.cost, limits, start=first.values)
        tied = replace(tied, interrupted=first.interrupted or tied.interrupted)
        assert tied.values is not None
        best = self._solution(model, tied, clock)
        value, bound = aim.of(tied.values), float(math.ceil(first.bound - 1e-6))
        if covers:
            is_met = value - first.bound <= 1e-6
            value, bound = model.covered(value), model.covered(value if is_met else first.bound)
        is_best = abs(bound - value) <= self._gap * max(value, bound)
        return replace(
            best,
            status="optimal" if is_best else "feasible",
            lower_bound=0.0,
            objective_value=value,
            objective_bound=bound,
            tie_bound=best.lower_bound,
            is_tie_proven=best.lower_bound >= best.cost * (1 - TIE_GAP),
        )
