"""The flows through a supply chain whose sites are already chosen."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from fclocate.errors import NoPlanYetError
from fclocate.network.chain import Design
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.rules import COUNT_RULES, Rules
from fclocate.network.solution import Serving, is_tight
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.chain.allocator import ChainAllocator
from fclocate.solver.chain.facilities import Facilities, can_be_priced
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.chain.priced import PricedMethod
from fclocate.solver.chain.program import Aim, Found
from fclocate.solver.clock import Clock
from fclocate.solver.search.allocation import Allocation

_SECONDS_WITHOUT_A_LIMIT = 30  # to pack whole stores, or to choose sizes for very many
_MOST_PLAIN_PAIRS = 100_000


def serve_chain(problem: Problem, given: Design, options: SolverOptions) -> Serving | None:
    """The cheapest flows that keep the limits or, failing that, pass them least.

    None if no flows at all can reach every store.
    """
    is_large = len(given.sites) * len(problem.demand) > _MOST_PLAIN_PAIRS
    is_for_groups = is_large and problem.objective == "cost" and not given.flows
    is_for_groups = is_for_groups and can_be_priced(problem)
    found = _by_groups(problem, given, options) if is_for_groups else None
    return found or _by_plain_model(problem, given, options)


def _by_groups(problem: Problem, given: Design, options: SolverOptions) -> Serving | None:
    """None unless flows are found that keep the limits."""
    solver, gap = choose_solver(options.solver), proof_gap(options)
    clock = Clock(options.time_limit or _SECONDS_WITHOUT_A_LIMIT)
    if given.size is not None and given.sources is not None:
        allocator = ChainAllocator(Facilities(problem), solver, gap)
        return _through(allocator, given, clock, gap)
    others = tuple(set(range(len(problem.fixed_costs))) - set(given.sites))
    rules = reduce(Rules.without, COUNT_RULES, problem.rules)
    rules = replace(rules, required=tuple(given.sites), forbidden=others)
    method = PricedMethod(replace(problem, rules=rules), given.scale, solver, gap, clock)
    with suppress(NoPlanYetError):
        best = method.solve(is_kept=False)
        if best.interrupted:
            raise KeyboardInterrupt
        is_cheapest = is_tight(best.lower_bound, best.cost)
        if best.flows:
            return Serving(best.flows, True, is_cheapest, is_out_of_time=not clock.left)
    return None


def _through(allocator: ChainAllocator, given: Design, clock: Clock, gap: float) -> Serving | None:
    """Whole stores are packed with ever more effort, until the proof or the time limit."""
    best, bound = Allocation(math.inf, 0.0), 0.0
    for effort in itertools.count():
        found = allocator.through(given, best.cost, clock, effort)
        best, bound = min(best, found, key=lambda one: one.cost), max(bound, found.bound)
        if found.is_final or bound >= best.cost * (1 - gap) or not clock.left:
            break
    if not best.flows:
        return None
    return Serving(best.flows, True, is_tight(bound, best.cost), is_out_of_time=not clock.left)


def _by_plain_model(problem: Problem, given: Design, options: SolverOptions) -> Serving | None:
    solver, is_packed = choose_solver(options.solver), problem.rules.limits.is_unsplit
    clock = Clock(options.time_limit or (_SECONDS_WITHOUT_A_LIMIT if is_packed else None))
    limits = MipLimits(clock.left, proof_gap(options) / 2, options.threads)
    model = ChainModel(problem, given.scale, solver, given)
    aims = [model.uncovered] * (problem.objective == "coverage") + [model.cost]
    found, is_best = _in_turn(model, aims, limits, clock)
    is_decided = found.values is not None or found.bound == math.inf
    if found.values is None:
        model = ChainModel(problem, given.scale, solver, given, is_elastic=True)
        # The first flows that turn up will do for a start, but there must be some.
        start = model.program.minimise(model.excess, replace(limits, seconds=math.inf, gap=1.0))
        if start.values is None:
            return None
        found, _ = _in_turn(model, [model.excess, model.cost], limits, clock, start)
    assert found.values is not None
    return Serving(model.flows(found.values), is_decided, is_best, is_out_of_time=not clock.left)


def _in_turn(
    model: ChainModel, aims: list[Aim], limits: MipLimits, clock: Clock, start: Found | None = None
) -> tuple[Found, bool]:
    """The best by each aim among the best by those before, and whether all of that is proven."""
    found, is_proven = start or Found(None, 0.0), True
    for aim in aims:
        found = model.program.minimise(aim, replace(limits, seconds=clock.left), found.values)
        if found.interrupted:
            raise KeyboardInterrupt
        if found.values is None:
            return found, found.bound == math.inf
        is_proven &= is_tight(found.bound + 1e-9 * aim.size, aim.of(found.values))
        if aim is not aims[-1]:
            model.program.hold(aim, found.values)
    return found, is_proven
