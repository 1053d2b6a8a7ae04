"""Random mixes of rules against brute force: every set of sites, each with a plain LP or MIP."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp
from support import all_plans, great_circle_km

from fclocate import evaluator
from fclocate.geometry import GreatCircles, Positions
from fclocate.options import SolverOptions
from fclocate.problem import Band, Problem
from fclocate.rules import Rules
from fclocate.solver import Solver, serve

SOLVERS = pytest.mark.parametrize("backend", ["highs", "gurobi"])
SEEDS = st.integers(0, 2**32)


@dataclass
class Instance:
    problem: Problem
    km: np.ndarray
    unit: np.ndarray

    def transport(self, plan):
        """The least cost of serving everyone from these sites, and which of them are then used."""
        rules, demand = self.problem.rules, self.problem.demand
        unit, count = self.unit[plan], len(plan)
        if np.isinf(unit).all(axis=0).any():
            return math.inf
        if not rules.limits_flows:
            return (demand * unit.min(axis=0)).sum()
        each_site = np.kron(np.eye(count), demand)
        most = np.inf if rules.capacity is None else rules.capacity[plan]
        least = 0 if rules.min_throughput is None else rules.min_throughput[plan]
        near = (demand * (self.km[plan] <= rules.service_km)).ravel()
        result = milp(
            (demand * np.where(np.isinf(unit), 0, unit)).ravel(),
            constraints=[
                LinearConstraint(np.tile(np.eye(len(demand)), count), 1, 1),
                LinearConstraint(each_site, ub=most),
                LinearConstraint(each_site, lb=least),
                LinearConstraint(near, lb=rules.service_share * demand.sum()),
            ],
            bounds=Bounds(0, np.isfinite(unit).ravel()),
            integrality=rules.single_source,
            options={"mip_rel_gap": 0},
        )
        return result.fun if result.success else math.inf

    def plan_costs(self):
        problem, rules = self.problem, self.problem.rules
        return {
            tuple(plan): problem.fixed_costs[plan].sum() + self.transport(plan)
            for plan in all_plans(len(self.km))
            if set(rules.required) <= set(plan)
            and not set(rules.forbidden) & set(plan)
            and rules.min_sites <= len(plan) <= (rules.max_sites or len(plan))
        }


def instance(seed, steered):
    random = np.random.default_rng(seed)
    count = random.integers(1, 6) if steered else random.integers(2, 10)
    sites, points = (
        Positions(*random.uniform(0, 5, (2, n)))
        for n in (count, random.integers(1, 12) if steered else 60)
    )
    raw = great_circle_km(sites.lat[:, None], sites.lon[:, None], points.lat, points.lon)
    demand = random.choice([0, 1, 2, 3, 5, 7.5], len(points))

    def maybe(chance, value, otherwise=None):
        return value if random.random() < chance else otherwise

    def some_sites():
        return tuple(np.flatnonzero(random.random(count) < 0.2).tolist())

    rules = {
        "required": maybe(0.3, some_sites(), ()),
        "forbidden": maybe(0.3, some_sites(), ()),
        "min_sites": maybe(0.3, int(random.integers(1, count + 1)), 1),
        "max_sites": maybe(0.3, int(random.integers(1, count + 1))),
        "max_km": maybe(0.4, random.uniform(250, 700), math.inf),
    }
    while steered and not Rules(**rules).limits_flows:
        share = demand.sum() / count
        rules |= {
            "capacity": maybe(0.7, (random.uniform(0.8, 3, count) * share).round() + 1),
            "min_throughput": maybe(0.3, (random.uniform(0, 1.3, count) * share).round()),
            "service_km": random.uniform(150, 450),
            "service_share": maybe(0.35, random.uniform(0.2, 0.9), 0.0),
            "single_source": maybe(0.4, True, False),
        }
    measure = GreatCircles(sites, points)
    if random.random() < 0.5:
        measure = raw = np.where(random.random(raw.shape) < maybe(0.4, 0.15, 0), np.inf, raw)
    bands = (Band(100, 3, 0.05), Band(300, 1, 0.02), Band(maybe(0.5, 650, math.inf), 9, 0))
    problem = Problem(
        demand,
        random.uniform(0, 1, count) * random.choice([0, 0.3, 3]) * (demand.sum() + 1),
        measure,
        rate=0.02,
        handling=maybe(0.3, 0.5, 0.0),
        circuity=maybe(0.3, 1.25, 1.0),
        site_handling=maybe(0.3, random.uniform(0, 3, count)),
        bands=maybe(0.3, bands, ()),
        rules=Rules(**rules),
    )
    km = raw * problem.circuity
    unit = np.full(km.shape, np.inf)
    for (site, point), far in np.ndenumerate(km):
        fitting = [band for band in problem.bands or [Band(1e9, 0, 0.02)] if far <= band.up_to_km]
        if fitting and far <= problem.rules.max_km and far < np.inf:
            own = 0 if problem.site_handling is None else problem.site_handling[site]
            unit[site, point] = problem.handling + own + fitting[0].cost + fitting[0].rate * far
    return Instance(problem, km, unit)


def check(case, **options):
    best = min(case.plan_costs().values(), default=math.inf)
    solution = Solver(case.problem, SolverOptions(**options)).solve()
    assert solution.status == ("infeasible" if best == math.inf else "optimal")
    if best < math.inf:
        assert solution.cost == pytest.approx(best, rel=1e-7, abs=1e-6)
        evaluator.verify(case.problem, 1, solution, 1e-8)


@SOLVERS
@settings(max_examples=200)
@given(SEEDS)
def test_rules_on_sites_and_distances(backend, seed):
    check(instance(seed, steered=False), solver=backend)


@SOLVERS
@settings(max_examples=120)
@given(SEEDS)
def test_rules_that_steer_the_flows(backend, seed):
    check(instance(seed, steered=True), solver=backend)


@SOLVERS
@settings(max_examples=40)
@given(SEEDS, st.booleans())
def test_the_textbook_model_keeps_the_rules(backend, seed, steered):
    check(instance(seed, steered), solver=backend, formulation="textbook")


@SOLVERS
@settings(max_examples=60)
@example(seed=1804, count=3, within=0.05)  # a site that serves only a store without demand
@given(seed=SEEDS, count=st.sampled_from([1, 3, 50]), within=st.sampled_from([0, 0.05, 0.6]))
def test_ranked_plans(backend, seed, count, within):
    case = instance(seed, steered=False)
    rules, costs = case.problem.rules, case.plan_costs()

    def has_idle_site(plan):
        cost = case.transport(list(plan))
        optional = set(plan) - set(rules.required) if len(plan) > rules.min_sites else ()
        return any(case.transport(sorted(set(plan) - {site})) == cost for site in optional)

    ranked = sorted(c for plan, c in costs.items() if c < math.inf and not has_idle_site(plan))
    expected = [cost for cost in ranked if cost <= ranked[0] * (1 + within + 1e-10)][:count]
    solutions, is_proven = Solver(case.problem, SolverOptions(solver=backend)).rank(
        1, count, within
    )
    found = [solution for solution in solutions if solution.status != "infeasible"]
    assert is_proven
    assert [solution.cost for solution in found] == pytest.approx(expected)
    assert [costs[solution.sites] for solution in found] == pytest.approx(expected)
    assert len({solution.sites for solution in found}) == len(found)


@settings(max_examples=40)
@given(SEEDS)
def test_ranked_plans_under_capacities(seed):
    case = instance(seed, steered=True)
    costs = {plan: cost for plan, cost in case.plan_costs().items() if cost < math.inf}
    solutions, is_proven = Solver(case.problem, SolverOptions()).rank(1, 99, 0.3)
    found = {solution.sites: solution.cost for solution in solutions if solution.sites}
    assert is_proven
    assert found == pytest.approx({plan: costs[plan] for plan in found}, abs=1e-6)
    for plan, cost in costs.items():
        if plan not in found and cost < 1.299 * min(costs.values()):
            transport = case.transport(list(plan))
            smaller = (case.transport(list(other)) for other in costs if set(other) < set(plan))
            assert pytest.approx(transport, abs=1e-6) in smaller, "only an idle site excuses it"


@SOLVERS
@pytest.mark.parametrize("single_source", [False, True])
def test_serving_many_points_matches_one_whole_lp(backend, single_source):
    random = np.random.default_rng(5)
    count = 60 if single_source else 2500
    sites, points = (Positions(*random.normal(0, 2, (2, n))) for n in (5, count))
    km = great_circle_km(sites.lat[:, None], sites.lon[:, None], points.lat, points.lon)
    demand = random.integers(1, 9, count).astype(float)
    rules = Rules(capacity=np.full(5, demand.sum() // 4.8), single_source=single_source)
    problem = Problem(demand, np.zeros(5), km, rules=rules)
    served = evaluator.price(problem, serve(problem, range(5), SolverOptions(solver=backend)))
    assert evaluator.violations(problem, range(5), served) == {}
    assert served.cost.sum() == pytest.approx(Instance(problem, km, km).transport(list(range(5))))


@SOLVERS
@settings(max_examples=25)
@given(SEEDS)
def test_a_huge_cost_serves_as_a_forbidden_pair(backend, seed):
    case = instance(seed, steered=True)
    rules = replace(case.problem.rules, max_km=math.inf, service_share=0.0)
    unit = np.where(np.random.default_rng(seed).random(case.km.shape) < 0.2, np.inf, case.unit)
    barred = Problem(case.problem.demand + 1, case.problem.fixed_costs, unit, rules=rules)
    best = min(Instance(barred, case.km, unit).plan_costs().values(), default=math.inf)
    if best < math.inf:
        dear = replace(barred, measure=np.minimum(unit, 1e12))
        solution = Solver(dear, SolverOptions(solver=backend)).solve()
        assert (solution.status, solution.cost) == ("optimal", pytest.approx(best))


@settings(max_examples=8)
@given(SEEDS)
def test_branching_by_region_agrees_with_the_textbook_model(seed):
    """Cities of several sites each, too many for brute force."""
    random = np.random.default_rng(seed)
    cities = random.uniform(0, 10, (2, 4))
    sites, points = (
        Positions(*random.normal(cities[:, random.integers(0, 4, n)], 0.4)) for n in (14, 35)
    )
    demand = random.integers(1, 20, 35).astype(float)
    rules = Rules(capacity=demand.sum() / random.choice([4.3, 5.5, 6.6], 14))
    problem = Problem(
        demand, random.uniform(8e3, 1e4, 14), GreatCircles(sites, points), rules=rules
    )
    ours, textbook = (
        Solver(problem, SolverOptions(formulation=way)).solve() for way in ("auto", "textbook")
    )
    assert (ours.status, ours.cost) == ("optimal", pytest.approx(textbook.cost, rel=1e-7))
