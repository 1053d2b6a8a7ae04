"""The flows from sites that are already chosen, under rules that limit them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate.geometry import GreatCircles
from fclocate.options import SolverOptions, proof_gap
from fclocate.problem import Problem
from fclocate.solution import Flows
from fclocate.solver import pricing
from fclocate.solver.backends.choice import choose_solver, load_backend
from fclocate.solver.capacitated.column_generation import TransportationSolver
from fclocate.solver.capacitated.single_source import main_flows, unsplit
from fclocate.solver.capacitated.transportation import transportation_problem
from fclocate.solver.clock import Clock

_SECONDS_FOR_SINGLE_SOURCING = 30


def serve(problem: Problem, sites: Sequence[int], options: SolverOptions) -> Flows:
    """The cheapest flows that keep the rules or, failing that, break them least.

    Each point must have an open site that it may use, however far.
    """
    opened = np.array(sites)
    narrowed = _of_sites(problem, opened)
    transportation = transportation_problem(narrowed)
    stranded = np.isinf(transportation.unit_costs).all(axis=0)
    if stranded.any():
        unlimited = replace(narrowed, rules=replace(narrowed.rules, max_km=math.inf))
        transportation.unit_costs[:, stranded] = pricing.unit_costs(unlimited)[:, stranded]
    solver = choose_solver(options.solver)
    split = TransportationSolver(load_backend(solver)).allocate(
        transportation, None, math.inf, Clock()
    )
    flows = split.flows
    if problem.rules.single_source:
        flows = main_flows(flows)
        if split.cost < math.inf:
            clock = Clock(options.time_limit or _SECONDS_FOR_SINGLE_SOURCING)
            flows = unsplit(
                solver, transportation, split, math.inf, clock, proof_gap(options)
            ).flows
    return replace(flows, site=opened[flows.site])


def _of_sites(problem: Problem, opened: np.ndarray) -> Problem:
    def kept(values: np.ndarray | None) -> np.ndarray | None:
        return None if values is None else values[opened]

    measure, rules = problem.measure, problem.rules
    return replace(
        problem,
        fixed_costs=problem.fixed_costs[opened],
        measure=(
            replace(measure, sites=measure.sites[opened])
            if isinstance(measure, GreatCircles)
            else measure[opened]
        ),
        site_handling=kept(problem.site_handling),
        beyond=kept(problem.beyond),
        rules=replace(
            rules, capacity=kept(rules.capacity), min_throughput=kept(rules.min_throughput)
        ),
    )
