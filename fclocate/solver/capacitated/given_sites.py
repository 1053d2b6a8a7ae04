"""The flows from sites that are already chosen, under rules that limit them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate.geometry import GreatCircles
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.solution import Serving, is_tight
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.capacitated.column_generation import TransportationSolver
from fclocate.solver.capacitated.single_source import (
    is_split,
    main_flows,
    prove_unsplit,
    search_unsplit,
)
from fclocate.solver.capacitated.transportation import transportation_problem
from fclocate.solver.clock import Clock
from fclocate.solver.costs.pricing import with_own_limits_barred
from fclocate.solver.heuristics.assignment import compile_assignment

_SECONDS_WITHOUT_A_LIMIT = 30
_TRIES = 3000


def serve(problem: Problem, sites: Sequence[int], options: SolverOptions) -> Serving:
    """The cheapest flows that keep the rules or, failing that, break them least.

    Each point must have an open site that it may use, however far.
    """
    opened = np.array(sites)
    whole = transportation_problem(
        with_own_limits_barred(_of_sites(problem, opened), may_strand=False)
    )
    is_stranded = np.isinf(whole.cheapest(None, 1)[1][:, 0])
    whole = replace(
        whole, arcs=whole.arcs._replace(reach=np.where(is_stranded, np.inf, whole.arcs.reach))
    )
    solver = choose_solver(options.solver)
    best = split = TransportationSolver(solver).allocate(whole, None, math.inf, Clock())
    is_unsplit = problem.rules.limits.is_unsplit and is_split(split.flows)
    is_out_of_time = False
    if is_unsplit:
        best = replace(split, flows=main_flows(split.flows))
        if split.cost < math.inf:
            compile_assignment()
            clock = Clock(options.time_limit or _SECONDS_WITHOUT_A_LIMIT)
            best, gap = search_unsplit(whole, split, _TRIES, 0), proof_gap(options)
            if split.bound < best.cost * (1 - gap) and clock.left:
                limits = MipLimits(clock.left, gap, options.threads)
                best, _ = prove_unsplit(solver, whole, split, best, limits)
            is_out_of_time = best.cost * (1 - gap) > best.bound
    return Serving(
        whole.as_given(best.flows, opened),
        is_decided=best.cost < math.inf or best.bound == math.inf,
        is_cheapest=is_tight(best.bound, best.cost) and not (is_unsplit and best.cost == math.inf),
        is_out_of_time=is_out_of_time,
    )


def _of_sites(problem: Problem, opened: np.ndarray) -> Problem:
    def kept(values: np.ndarray | None) -> np.ndarray | None:
        return None if values is None else values[opened]

    measure = problem.measure
    return replace(
        problem,
        fixed_costs=problem.fixed_costs[opened],
        measure=(
            replace(measure, sites=measure.sites[opened])
            if isinstance(measure, GreatCircles)
            else measure[opened]
        ),
        site_handling=kept(problem.site_handling),
        change_costs=None,
        beyond=kept(problem.beyond),
        minutes=kept(problem.minutes),
        rules=problem.rules.of_sites(opened),
    )
