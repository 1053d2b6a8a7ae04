"""Says why no plan exists."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fclocate import evaluator, progress
from fclocate.errors import InfeasibleError, NoPlanYetError
from fclocate.problem import Problem
from fclocate.rules import Rules
from fclocate.runs.instance import Instance

_SECONDS_FOR_EACH_TRIAL = 10
_FREE = Rules()


def why_infeasible(instance: Instance, aggregated: bool) -> InfeasibleError:
    progress.step("Finding out why there is no plan")
    problem = instance.true_problem
    allowed = sorted(set(range(len(problem.fixed_costs))) - set(problem.rules.forbidden))
    if not allowed:
        return InfeasibleError("Every candidate is forbidden.")
    reason = _out_of_reach(instance, allowed) or _short_of_capacity(instance, allowed)
    if not reason and aggregated and _is_feasible(instance, problem) is not False:
        reason = (
            "No plan exists under this aggregation: a cluster is too large for one site, or no "
            "site may serve all of its stores. Use more clusters, or none."
        )
    return InfeasibleError(reason or _conflict(instance, allowed))


def _out_of_reach(instance: Instance, allowed: list[int]) -> str | None:
    problem, rules = instance.true_problem, instance.parameters.rules
    plain = replace(problem, rate=1.0, bands=(), site_handling=None, rules=_FREE)
    km = evaluator.price(plain, evaluator.cheapest_flows(plain, allowed)).km
    site = "No allowed site" if rules.forbidden else "No site"
    if np.isinf(km).any():
        stores = instance.named_stores(np.flatnonzero(np.isinf(km)))
        return f"{site} may serve {stores}. The {instance.revision.pairs_kind} lack their pairs."
    last_band = problem.bands[-1].up_to_km if problem.bands else math.inf
    limit = min(rules.max_km, last_band)
    if (far := evaluator.exceeds(km, limit)).any():
        rule = "--max-km" if limit == rules.max_km else "the last band"
        stores = instance.named_stores(np.flatnonzero(far))
        return (
            f"{site} lies within {limit:g} km ({rule}) of {stores}. "
            f"The smallest distance that would do is {km.max():.1f} km; rounded up, "
            f"{math.ceil(km.max() * 1000) / 1000:.3f}."
        )
    total = problem.demand.sum()
    near = problem.demand[~evaluator.exceeds(km, rules.service_km)].sum()
    if near < rules.service_share * total * (1 - 1e-9):
        order = np.argsort(km)
        reached = np.searchsorted(problem.demand[order].cumsum(), rules.service_share * total)
        return (
            f"With every site open, {near / total:.2%} of demand lies within {rules.service_km:g} "
            f"km, short of --service-share {rules.service_share:g}. That share needs --service-km "
            f"{math.ceil(km[order].take(reached, mode='clip') * 10) / 10:.1f}."
        )
    return None


def _short_of_capacity(instance: Instance, allowed: list[int]) -> str | None:
    rules, demand = instance.parameters.rules, instance.true_problem.demand
    if rules.capacity is None:
        return None
    largest = np.sort(rules.capacity[allowed])[::-1][: rules.max_sites]
    if largest.sum() < demand.sum():
        which = "the sites" if len(largest) == len(allowed) else f"the largest {len(largest)}"
        return (
            f"Demand is {demand.sum():,.10g}, but {which} that may "
            f"open hold {largest.sum():,.10g}: {demand.sum() - largest.sum():,.10g} of capacity is "
            "missing."
        )
    if rules.single_source and (heavy := demand > largest[0]).any():
        return (
            f"With --single-source, the largest capacity, {largest[0]:,.10g}, is too small for "
            f"{instance.named_stores(np.flatnonzero(heavy))}. It would take {demand.max():,.10g}."
        )
    return None


def _conflict(instance: Instance, allowed: list[int]) -> str:
    """Lift one rule after another, and leave it lifted if there is still no plan."""
    problem, needed = instance.true_problem, []
    for name, words in _in_words(instance).items():
        lifted: dict[str, Any] = {name: getattr(_FREE, name)}
        eased = replace(problem, rules=replace(problem.rules, **lifted))
        if _is_feasible(instance, eased) is False:
            problem = eased
        else:
            needed.append(words)
    reason = f"These rules conflict: {'; '.join(needed)}. Ease one of them."
    if len(needed) == 1:
        reason = f"No plan with these {len(instance.sites):,} candidates keeps {needed[0]}."
    return reason + _shortfall(instance, problem, allowed)


def _shortfall(instance: Instance, problem: Problem, allowed: list[int]) -> str:
    from fclocate.solver import serve

    if problem.rules.capacity is None:
        return ""
    rules = Rules(max_km=problem.rules.max_km, capacity=problem.rules.capacity)
    problem = replace(problem, rules=rules)
    served = evaluator.price(problem, serve(problem, allowed, instance.options))
    if over := evaluator.violations(problem, allowed, served).get("capacity"):
        return f" With every site open, {over['demand']:,.6g} of capacity is missing within reach."
    return ""


def _in_words(instance: Instance) -> dict[str, str]:
    """The rules in force, the slowest to solve first."""
    rules, ids = instance.parameters.rules, instance.sites["candidate_id"]
    exact = "--site-count" if instance.scenario.site_count else None
    words = {
        "single_source": "--single-source",
        "min_throughput": "the minimum throughputs",
        "service_share": f"--service-share {rules.service_share:g} within {rules.service_km:g} km",
        "capacity": "the capacities",
        "max_km": f"--max-km {rules.max_km:g}",
        "min_sites": f"at least {rules.min_sites} open ({exact or '--min-sites'})",
        "max_sites": f"at most {rules.max_sites} open ({exact or '--max-sites'})",
        "required": f"--require {','.join(ids.iloc[list(rules.required)])}",
        "forbidden": f"--forbid {','.join(ids.iloc[list(rules.forbidden)])}",
    }
    return {
        name: text
        for name, text in words.items()
        if not np.array_equal(getattr(rules, name), getattr(_FREE, name))
    }


def _is_feasible(instance: Instance, problem: Problem) -> bool | None:
    from fclocate.solver import Solver

    any_plan = replace(instance.options, formulation="auto", mip_gap=1 - 1e-12)
    try:
        solution = Solver(problem, any_plan).solve(1.0, time_limit=_SECONDS_FOR_EACH_TRIAL)
    except NoPlanYetError:
        return None
    return solution.status != "infeasible"
