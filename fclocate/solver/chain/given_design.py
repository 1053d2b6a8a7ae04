"""The flows through a supply chain whose sites are already chosen."""

import math
from dataclasses import replace

from fclocate.network.chain import Design
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.solution import Serving, is_tight
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.chain.model import ChainModel
from fclocate.solver.chain.program import Aim, Found
from fclocate.solver.clock import Clock

_SECONDS_WITHOUT_A_LIMIT = 30  # where whole stores must be packed


def serve_chain(problem: Problem, given: Design, options: SolverOptions) -> Serving | None:
    """The cheapest flows that keep the limits or, failing that, pass them least.

    None if no flows at all can reach every store.
    """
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
        is_proven &= is_tight(found.bound + 1e-9 * aim.size, float(aim.costs @ found.values))
        if aim is not aims[-1]:
            model.program.hold(aim, found.values)
    return found, is_proven
