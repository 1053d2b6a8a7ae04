"""The uncapacitated solver against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import brute_force, great_circle_km, hard_instance

from fclocate import evaluator
from fclocate.geometry import GreatCircles, Positions
from fclocate.options import SolverOptions
from fclocate.problem import Problem
from fclocate.solver import Solver
from fclocate.solver.search import branch_and_bound
from fclocate.solver.uncapacitated import cheapest_site, master, method

SOLVERS = pytest.mark.parametrize("backend", ["highs", "gurobi"])
SEEDS = st.integers(0, 2**32)


def amounts(random, shape):
    """Ties, zeros, or sizes anywhere from 1e-6 to 1e12, even side by side."""
    match random.integers(4):
        case 0:
            return random.integers(0, 4, shape).astype(float)
        case 1:
            return random.uniform(1, 2, shape) * 10.0 ** random.integers(-6, 12)
        case 2:
            return 10.0 ** random.uniform(-6, 12, shape)
    return random.uniform(0, 10, shape) * (random.random(shape) < 0.8)


def matrix_problem(seed):
    random = np.random.default_rng(seed)
    sites, points = random.integers(1, 9), random.integers(1, 25)
    measure = amounts(random, (sites, points))
    measure[random.random(measure.shape) < random.choice([0, 0.3, 0.6])] = np.inf
    demand = random.choice([0, 1, 1, 3, 100.5], points)
    fixed = amounts(random, sites)
    if random.random() < 0.5 and np.isfinite(measure).any():
        fixed = random.uniform(1, 3, sites) * np.median(measure[np.isfinite(measure)]) * 20
    allowed = np.isfinite(measure)
    costs = np.where(allowed, demand * np.where(allowed, measure, 0), np.inf)
    return Problem(demand, fixed, measure), costs


def map_problem(seed):
    random = np.random.default_rng(seed)
    span = random.choice([0.01, 3, 180])
    centre = random.choice([0, 45, 89]), random.choice([-47, 180])

    def places(count):
        steps = random.choice([2, 1000])  # few steps make ties and repeated positions
        lat, lon = random.integers(-steps, steps + 1, (2, count)) * span / steps
        return Positions((centre[0] + lat).clip(-90, 90), (centre[1] + lon + 180) % 360 - 180)

    sites, points = places(random.integers(1, 9)), places(random.choice([1, 7, 60, 900]))
    km = great_circle_km(sites.lat[:, None], sites.lon[:, None], points.lat, points.lon)
    demand, rate = random.choice([0, 1, 2.5], len(points)), 10.0 ** random.integers(-6, 7)
    fixed = random.choice([0, 0.02, 0.1, 1], len(sites)) * rate * span * 111 * len(points)
    handling = random.choice([0, rate])
    problem = Problem(demand, fixed, GreatCircles(sites, points), rate, handling)
    return problem, demand * (handling + rate * km)


def check(problem, costs, backend, scales=(1.0,), noise=0.0, **options):
    solver = Solver(problem, SolverOptions(solver=backend, **options))
    for scale in scales:
        best, solution = brute_force(problem.fixed_costs * scale, costs), solver.solve(scale)
        if np.isinf(best):
            assert solution.status == "infeasible"
            continue
        assert solution.status == "optimal"
        assert solution.cost == pytest.approx(best, rel=2e-8, abs=noise)
        assert solution.lower_bound <= best * (1 + 1e-9) + noise
        evaluator.verify(problem, scale, solution, 1e-8)
    return solution


@SOLVERS
@settings(max_examples=250)
@given(SEEDS)
def test_any_matrix_matches_brute_force_at_scale_after_scale(backend, seed):
    check(*matrix_problem(seed), backend, scales=(1, 0.01, 30, 0))


@SOLVERS
@settings(max_examples=120)
@given(SEEDS)
def test_any_map_matches_brute_force(backend, seed):
    problem, costs = map_problem(seed)
    check(problem, costs, backend, (1, 0.1), noise=1e-10 * problem.rate * problem.demand.sum())


@SOLVERS
@settings(max_examples=60)
@given(SEEDS)
def test_the_textbook_model_matches_brute_force(backend, seed):
    check(*matrix_problem(seed), backend, formulation="textbook")


def odd_cycle_problem(seed):
    """Each point is cheap from two or three sites, which leaves the LP at halves and thirds."""
    random = np.random.default_rng(seed)
    costs = np.full((11, 30), random.choice([50.0, np.inf]))
    for point in range(30):
        near = random.choice(11, random.integers(2, 4), replace=False)
        costs[near, point] = random.integers(0, 2, len(near)) * random.choice([1, 0.37])
    return Problem(np.ones(30), random.integers(19, 22, 11).astype(float), costs), costs


@SOLVERS
@pytest.mark.parametrize("search", ["both", "lp alone", "depth first", "few columns"])
def test_branching_closes_a_fractional_lp(backend, search, monkeypatch):
    if search == "lp alone":
        monkeypatch.setattr(method, "_MOST_DENSE_PAIRS", 0)
    if search == "depth first":
        monkeypatch.setattr(branch_and_bound, "_MEMORY_BYTES", 0)
    if search == "few columns":
        monkeypatch.setattr(master, "_SITES_AT_ONCE", 2)
    nodes = [check(*odd_cycle_problem(seed), backend).effort.nodes for seed in range(15)]
    assert sum(count > 1 for count in nodes) >= 5


@SOLVERS
def test_the_search_finds_the_optimum_without_local_search(backend, monkeypatch):
    monkeypatch.setattr("fclocate.solver.search.incumbent.Incumbent.polish", lambda *_: None)
    for seed in range(15):
        check(*odd_cycle_problem(seed), backend)


@SOLVERS
def test_a_time_limit_gives_a_plan_and_a_true_bound(backend):
    fixed, costs = hard_instance(220)
    problem = Problem(np.ones(220), fixed, costs)
    cut_short = Solver(problem, SolverOptions(solver=backend, time_limit=0.01)).solve()
    longer = Solver(problem, SolverOptions(solver=backend, time_limit=2)).solve()
    for solution in (cut_short, longer):
        assert solution.status == "feasible"
        assert solution.lower_bound < min(cut_short.cost, longer.cost)
        evaluator.verify(problem, 1, solution, 1e-8)


def test_a_large_textbook_model_stops_with_a_plan():
    fixed, costs = hard_instance(300)
    problem = Problem(np.ones(300), fixed, costs)
    options = SolverOptions(solver="highs", formulation="textbook", time_limit=0.5)
    solution = Solver(problem, options).solve()
    assert (solution.status, solution.effort.model_columns) == ("feasible", 90_300)
    evaluator.verify(problem, 1, solution, 1e-8)


def test_a_loose_gap_is_proven_to_that_gap():
    fixed, costs = hard_instance(220)
    solution = Solver(Problem(np.ones(220), fixed, costs), SolverOptions(mip_gap=0.02)).solve()
    assert solution.status == "optimal"
    assert 0.98 * solution.cost <= solution.lower_bound < solution.cost


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(cheapest_site, "_PAIRS_WORTH_THREADS", 0)
    random = np.random.default_rng(1)
    sites, points = (Positions(*random.uniform(-9, 9, (2, n))) for n in (80, 30_000))
    problem = Problem(random.random(30_000), np.full(80, 5e4), GreatCircles(sites, points))
    solutions = [Solver(problem, SolverOptions(threads=n)).solve() for n in (1, 2, 7)]
    assert len({(s.sites, s.cost, s.lower_bound, s.effort) for s in solutions}) == 1
