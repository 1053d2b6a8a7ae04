"""The problem over clusters that each cost the sum of their stores' true costs."""

import math
from dataclasses import replace

import numpy as np

from fclocate.arrays import Ints
from fclocate.network.problem import Problem
from fclocate.solver.costs.pricing import site_rows


def summed_problem(problem: Problem, cluster: Ints) -> Problem:
    """A site may serve a cluster only if it may serve every one of its stores."""
    rules = problem.rules
    demand = np.bincount(cluster, problem.demand).astype(float)
    weight = np.where(demand[cluster] > 0, problem.demand, 1.0)
    weight = weight / np.bincount(cluster, weight)[cluster]
    measures_service = bool(rules.limits.near_share) or problem.objective == "coverage"
    costs, beyond = np.zeros((2, len(problem.fixed_costs), len(demand)))
    for site, each, out in site_rows(problem, range(len(costs))):
        barred = np.isinf(each)
        costs[site] = np.bincount(cluster, np.where(barred, 0, problem.handling + each) * weight)
        costs[site, cluster[barred]] = math.inf
        if measures_service:
            beyond[site] = np.bincount(cluster, out * weight)
    return Problem(
        demand,
        problem.fixed_costs,
        costs,
        rules=replace(rules, max_km=math.inf),
        beyond=beyond if measures_service else None,
        objective=problem.objective,
        change_costs=problem.change_costs,
    )
