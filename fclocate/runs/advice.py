"""What to say of a run that ends far from its bound."""

from fclocate import progress
from fclocate.problem import Problem
from fclocate.solution import Solution

_WIDE_GAP = 0.05
_MANY_STORES, _MANY_CANDIDATES = 20_000, 1000


def warn_if_far_from_proof(problem: Problem, solution: Solution) -> None:
    gap = (
        1 - solution.lower_bound / solution.cost
        if solution.status == "feasible" and solution.cost
        else 0
    )
    if gap <= _WIDE_GAP:
        return
    helps = ["more time" if solution.interrupted else "a longer --time-limit"]
    if len(problem.demand) > _MANY_STORES:
        helps.append("fewer demand points, by --aggregation catchment")
    if len(problem.fixed_costs) - len(problem.rules.forbidden) > _MANY_CANDIDATES:
        helps.append("fewer candidates")
    if problem.rules.single_source and problem.rules.limits_flows:
        helps.append("leaving out --single-source")
    progress.warn(
        f"The search stopped far from a proof: a plan up to {gap:.1%} cheaper may exist, though "
        f"often it is the bound that lags. What would help: {'; '.join(helps)}."
    )
