"""The way into the solver: it chooses a method for a problem, or for the flows of a held design.

Each fast method says what it accepts, and the plain model takes the rest. The fast methods are
imported only when they are chosen, since a small problem should not wait for their compiler.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from fclocate.errors import NO_PLAN_YET, FclocateError, NoPlanYetError
from fclocate.network.flows import Flows
from fclocate.network.held import Held
from fclocate.network.options import SolverOptions
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution
from fclocate.solver import chain, one_tier
from fclocate.solver.backends.child_process import reusing_child
from fclocate.solver.clock import Clock, saying_if_late
from fclocate.solver.costs.co2 import with_co2_given
from fclocate.solver.costs.pricing import with_lateness
from fclocate.solver.costs.valuing import valued
from fclocate.solver.open_lanes import OpenLanes
from fclocate.solver.plain.held import hold_by_plain_model, hold_deliveries
from fclocate.solver.plain.method import PlainMethod
from fclocate.solver.plain.pieces import PiecewiseMethod
from fclocate.solver.products import MergedProducts
from fclocate.solver.protocol import PLAIN_REQUEST, HeldPlan, Method, Ranking, Request
from fclocate.solver.ranking import rank
from fclocate.solver.shortage import OrNoSite, ShortageAsSource, as_source, without_source
from fclocate.solver.small import PlainFirst, small_options
from fclocate.solver.supply import FoldedSupply
from fclocate.solver.textbook import Textbook
from fclocate.solver.tuning import Tuning, tuning_from_environment

_TIMES_IF_HARDER = 5  # The plain model proves other objectives, and packs large stores, better.
_MOST_PAIRS_FOR_SHORTFALL = 500_000


class Shortcuts:
    """Turns a problem into a simpler `problem` with the same optimum, and its flows back again.

    Given the `sites` that are held, the lanes of the others are left out too.
    """

    def __init__(self, whole: Problem, sites: Sequence[int] | None = None) -> None:
        self._steps: list[FoldedSupply | OpenLanes | MergedProducts] = []
        self._steps.append(FoldedSupply(with_lateness(whole)))
        if sites is not None:
            self._steps.append(OpenLanes(self.problem, sites))
        self._steps.append(MergedProducts(self.problem))

    @property
    def problem(self) -> Problem:
        return self._steps[-1].problem

    def unfolded(self, flows: Flows) -> Flows:
        """Return the flows of the whole problem, given those of `problem`."""
        for step in reversed(self._steps):
            flows = step.unfolded(flows)
        return flows


class Solver:
    """Solves one problem, at one scale of the fixed costs after another.

    What one solve learns carries over to the next.
    """

    def __init__(
        self, problem: Problem, options: SolverOptions, tuning: Tuning | None = None
    ) -> None:
        self._options, self._needs_flows = options, not problem.sites_settle_flows
        self._shortcuts = Shortcuts(problem)
        self._problem = self._shortcuts.problem
        self._method = _method(self._problem, options, tuning or tuning_from_environment())

    def solve(self, scale: float = 1.0, request: Request = PLAIN_REQUEST) -> Solution:
        """Return the best plan or, if the solve is stopped, the best so far with a true bound."""
        seconds, clock = self._options.time_limit and request.seconds(self._options), Clock()
        with saying_if_late(seconds), reusing_child():
            try:
                found = self._method.solve(scale, request)
            except NoPlanYetError:
                if not (self._problem.rules.caps_co2 and self._problem.objective == "cost"):
                    raise
                found = _by_the_cleanest(self._problem, self._options, scale, request)
                found = replace(found, seconds=clock.elapsed)
            return self._for_the_whole(found)

    def rank(self, scale: float, count: int, within: float) -> Ranking:
        """Return up to `count` plans that cost at most a share `within` more than the cheapest."""
        with reusing_child():
            found = rank(self._method, self._problem, self._options, scale, count, within)
        return Ranking(list(map(self._for_the_whole, found.solutions)), found.is_proven)

    def _for_the_whole(self, solution: Solution) -> Solution:
        """Return a copy of a solution with its flows mapped back to the original problem.

        The flows are None if each store simply takes its cheapest open site.
        """
        if solution.flows and self._needs_flows:
            return replace(solution, flows=self._shortcuts.unfolded(solution.flows))
        return replace(solution, flows=None)


def _by_the_cleanest(
    problem: Problem, options: SolverOptions, scale: float, request: Request
) -> Solution:
    """Return a plan with the design that emits least, or the proof that none keeps the cap on CO2.

    That design is far easier to find than any other under a tight cap. Raises NoPlanYetError if it
    settles nothing in the request's time.
    """
    from fclocate.solver.objectives.restating import of_co2

    problem = request.asked_of(problem)
    in_time = Request(time_limit=request.time_limit, is_kept=False)
    cleanest = Solver(of_co2(problem), options).solve(1.0, in_time)
    if cleanest.interrupted:
        raise KeyboardInterrupt
    if cleanest.status == "infeasible" or cleanest.lower_bound > problem.rules.max_co2 * (1 + 1e-8):
        return Solution("infeasible")
    held = search_flows(problem, Held.whole(cleanest.design), options, scale)
    if not (held and held.keeps_limits):
        raise NoPlanYetError(NO_PLAN_YET)
    return valued(problem, scale, Solution("feasible", held.plan.design, flows=held.plan.flows))


def _method(problem: Problem, options: SolverOptions, tuning: Tuning) -> Method:
    """Build the solving method that suits the problem's structure, size and `formulation`."""
    fast = partial(_fast_method, problem, options, tuning)
    if one_tier.accepts(problem):
        is_small = problem.pair_count <= tuning.most_small_pairs
        if options.formulation == "textbook":
            return Textbook(problem, options, tuning, None if is_small else fast)
        return PlainFirst(problem, options, tuning, fast) if is_small else fast()
    most = tuning.most_plain_stock_pairs if problem.stock else tuning.most_plain_chain_pairs
    if problem.objective != "cost" or problem.rules.limits.is_unsplit:
        most *= _TIMES_IF_HARDER
    if options.formulation == "auto" and problem.pair_count > most and chain.accepts(problem):
        return fast()
    return (PiecewiseMethod if problem.stock else PlainMethod)(problem, options, tuning)


def _fast_method(problem: Problem, options: SolverOptions, tuning: Tuning) -> Method:
    """Build the specialised method for the problem, as opposed to the general MIP.

    That is the one-tier or the multi-tier method, wrapped to handle any shortage cost or objective
    other than cost.
    """
    from fclocate.solver.chain.method import ChainMethod
    from fclocate.solver.objectives.solving import ObjectiveMethod
    from fclocate.solver.one_tier.method import OneTierMethod

    def for_cost(restated: Problem, options: SolverOptions) -> Method:
        return (OneTierMethod if one_tier.accepts(restated) else ChainMethod)(
            restated, options, tuning
        )

    problem = with_co2_given(problem)
    if problem.shortage_cost is not None:
        if one_tier.accepts(problem):
            return OrNoSite(problem, options, OneTierMethod(problem, options, tuning))
        return ShortageAsSource(problem, partial(_fast_method, options=options, tuning=tuning))
    if problem.objective == "cost":
        return for_cost(problem, options)
    return ObjectiveMethod(problem, options, for_cost)


def search_flows(
    problem: Problem,
    held: Held,
    options: SolverOptions,
    scale: float = 1.0,
    tuning: Tuning | None = None,
) -> HeldPlan | None:
    """Return the cheapest plan, with its flows, in which the decisions in `held` are fixed.

    If the constraints cannot all be kept, it is the plan that breaks them least. Returns None if no
    flows at all can reach every store. Each point needs a shipper that may serve it, however far.
    """
    simpler: FoldedSupply | Shortcuts
    if held.deliveries:
        simpler = FoldedSupply(with_lateness(problem))
        found = hold_deliveries(simpler.problem, held, options, scale)
    else:
        simpler, tuning = Shortcuts(problem, held.sites), tuning or tuning_from_environment()
        with saying_if_late(options.time_limit), reusing_child():
            found = _fast_flows(simpler.problem, held, options, scale, tuning)
            found = found or hold_by_plain_model(simpler.problem, held, options, scale)
    return found and found.with_flows(simpler.unfolded(found.plan.flows))


def _fast_flows(
    problem: Problem, held: Held, options: SolverOptions, scale: float, tuning: Tuning
) -> HeldPlan | None:
    """Return a plan with flows from the fixed sites in `held`, by the quickest suitable method.

    None means that the caller must solve the general MIP instead.
    """
    pairs = len(held.sites) * len(problem.demand)
    if one_tier.accepts(problem):
        if pairs <= tuning.most_small_pairs:
            with suppress(FclocateError):  # The fast method bears wider ranges of costs.
                limited = small_options(options, tuning.small_seconds)
                found = hold_by_plain_model(problem, held, limited, scale)
                if found and found.proof.is_cheapest:
                    return found
        from fclocate.solver.objectives.held import hold_by_objective

        return hold_by_objective(problem, held, options, tuning)
    most = tuning.most_plain_stock_pairs if problem.stock else tuning.most_plain_held_pairs
    if pairs > most and problem.objective == "cost" and chain.accepts(problem):
        from fclocate.solver.chain.held import hold_by_groups

        problem = with_co2_given(problem)
        if problem.shortage_cost is None:
            return hold_by_groups(problem, held, options, scale, tuning)
        if found := hold_by_groups(as_source(problem), held, options, scale, tuning):
            return found.with_flows(without_source(problem, found.plan.flows))
    return None


def finds_shortfall_quickly(problem: Problem, sites: int) -> bool:
    """Return whether `search_flows` would be quick for this many sites that break their limits.

    It then has to find by how much they break them, which is quick if the problem is small or has
    one tier.
    """
    is_small = sites * len(problem.demand) <= _MOST_PAIRS_FOR_SHORTFALL
    return is_small or one_tier.accepts(FoldedSupply(problem).problem)
