"""The fast methods for periods and futures equal the plain model of them, on random networks."""

from dataclasses import replace

import numpy as np
import pytest
from random_networks import SEEDS, network
from support import tune

from fclocate.checking.joint import verify_joint
from fclocate.network.design import Design
from fclocate.network.joint import Changes, Coupling
from fclocate.network.options import SolverOptions
from fclocate.network.stock import Stock
from fclocate.network.upstream import NO_UPSTREAM, Lanes, Upstream
from fclocate.solver.choosing import Solver
from fclocate.solver.joint.method import JointSolver

pytestmark = pytest.mark.slow
SCALE = 0.7


def paid_sources(random, sites):
    start, end = np.indices((3, sites)).reshape(2, -1)
    measures = {"cost": random.uniform(0, 4, len(start)), "km": np.ones(len(start))}
    fixed_costs = random.uniform(20, 150, 3) * (random.random(3) < 0.8)
    lanes = Lanes(start, end, 0 * start, measures)
    return Upstream(source_costs=fixed_costs, offer=np.arange(3)[:, None], inbound=lanes)


def cases_of(seed):
    """Three cases of a chain, of one tier under its limits, or of one tier without any."""
    random, problem = np.random.default_rng([seed, 1]), network(seed)
    rules = replace(problem.rules, single_source=problem.rules.single_source and seed % 2 > 0)
    if seed % 3:
        rules = replace(rules, size_capacity=None, size_min_throughput=None, supply=None)
        problem = replace(problem, upstream=NO_UPSTREAM, by_product=None)
    if seed % 3 == 2:
        rules = replace(rules, capacity=None, min_throughput=None, service_share=0.0)
    if seed % 6 == 5:  # Only the sources' fixed costs are left to tie the stores together.
        problem = replace(problem, upstream=paid_sources(random, problem.site_count))
    if seed % 5 == 0:
        problem = replace(problem, shortage_cost=6.0)
    if seed % 7 == 0 and not rules.single_source:
        problem = replace(problem, stock=Stock(8.0, 0.5))
    growths = [random.lognormal(mean, 0.5, len(problem.demand)) for mean in (-0.9, -0.2, -0.5)]
    return [replace(problem, rules=rules, demand=problem.demand * one) for one in growths]


def roadmap(seed):
    random, (first, *later) = np.random.default_rng([seed, 2]), cases_of(seed)
    later = [
        replace(one, change_costs=None, rules=replace(one.rules, max_changes=None)) for one in later
    ]
    changes = Changes(*random.uniform(0, 60, (2, first.site_count)), first.rules.max_changes)
    lasts = Design(first.rules.existing) if random.random() < 0.3 else None
    return [first, *later], Coupling(0.9 ** np.arange(3), changes, lasts)


def hedge(seed):
    return cases_of(seed), Coupling(np.array([0.5, 0.2, 0.3]))


def minimax(seed):
    cases, coupling = hedge(seed)
    own = [Solver(case, SolverOptions(solver="highs")).solve(SCALE).cost for case in cases]
    return cases, replace(coupling, own_costs=np.nan_to_num(own, posinf=0))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("question", [roadmap, hedge, minimax])
def test_the_search_finds_what_the_plain_model_finds(question, seed, monkeypatch, as_if_large):
    (cases, coupling), solver = question(seed), ["highs", "gurobi"][seed % 4 // 2]
    plain = JointSolver(cases, SCALE, SolverOptions(solver=solver, formulation="textbook"))
    plain = plain.solve(coupling)
    as_if_large(on_groups=seed % 8 == 1)
    tune(monkeypatch, first_while=seed % 2 * 4, flat_bound=1.0)
    fast = JointSolver(cases, SCALE, SolverOptions(solver=solver)).solve(coupling)
    assert fast.status == plain.status != "feasible"
    if fast.cases:
        assert fast.value == pytest.approx(plain.value, rel=1e-7, abs=1e-4)
        for found in plain, fast:
            verify_joint(cases, coupling, SCALE, found, 1e-8)
