"""Says why no plan exists."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fclocate import evaluator, progress
from fclocate.errors import NoPlanYetError
from fclocate.options import SolverOptions
from fclocate.problem import Problem
from fclocate.rules import Rules
from fclocate.runs.instance import Instance, StrandedError

_SECONDS_FOR_EACH_TRIAL = 10  # where the user gave no limit
_SITES_NAMED = 12
_FREE = Rules()


def why_infeasible(instance: Instance, aggregated: bool) -> str:
    """For a model that is proven to have no plan. All its trials share one time limit."""
    if aggregated not in instance.causes:
        progress.step("Finding out why there is no plan", is_routine=True)
        cause = _diagnosis(instance, aggregated)
        rules = instance.parameters.rules
        if instance.revision.proposal and (rules.max_km < math.inf or rules.service_share):
            cause += (
                " These candidates were proposed. Others may do: see `fclocate propose --from "
                "stores`, or load your own."
            )
        instance.causes[aggregated] = cause
    return instance.causes[aggregated]


def why_stranded(instance: Instance, sites: list[int], error: StrandedError) -> str:
    if reason := _out_of_reach(instance, _allowed(instance)):
        return reason
    ids = instance.sites["candidate_id"].iloc[sites].tolist()
    chosen = ", ".join(ids[:_SITES_NAMED] + ["..."] * (len(ids) > _SITES_NAMED))
    return (
        f"The aggregated model chose {chosen}, which reach every cluster's centre but strand real "
        f"stores. {error} Other sites do reach them: use more clusters, --aggregation catchment, "
        "or no aggregation."
    )


def _allowed(instance: Instance) -> list[int]:
    return sorted(set(range(len(instance.sites))) - set(instance.parameters.rules.forbidden))


def _diagnosis(instance: Instance, aggregated: bool) -> str:
    allowed = _allowed(instance)
    if not allowed:
        return "Every candidate is forbidden."
    if reason := _out_of_reach(instance, allowed) or _short_of_capacity(instance, allowed):
        return reason
    trials = _Trials(instance.options, len(_in_words(instance)) + aggregated)
    if aggregated and (has_plan := trials.has_plan(instance.true_problem)) is not False:
        if has_plan is None:
            return (
                "No plan exists under this aggregation. Whether the real stores have one is "
                "unknown, as the time ran out: solve without aggregation to find out."
            )
        return (
            "No plan exists under this aggregation, though the real stores have one. A cluster may "
            "be too large for one site, or out of reach as a whole. Use more clusters, or none."
        )
    return _conflict(instance, allowed, trials)


class _Trials:
    """Each gets an equal share of the time that is left."""

    def __init__(self, options: SolverOptions, count: int) -> None:
        self._options = replace(options, formulation="auto", mip_gap=1 - 1e-12)
        self._count = count
        self._seconds = options.time_limit or _SECONDS_FOR_EACH_TRIAL * count

    def has_plan(self, problem: Problem) -> bool | None:
        from fclocate.solver import Solver

        share = self._seconds / self._count
        self._count -= 1
        try:
            solution = Solver(problem, self._options).solve(1.0, time_limit=share, is_kept=False)
        except NoPlanYetError:
            self._seconds -= share
            return None
        if solution.interrupted:
            raise KeyboardInterrupt
        self._seconds -= min(share, solution.seconds)
        return solution.status != "infeasible"


def _out_of_reach(instance: Instance, allowed: list[int]) -> str | None:
    problem, rules = instance.true_problem, instance.parameters.rules
    plain = replace(problem, rate=1.0, bands=(), site_handling=None, rules=_FREE, objective="cost")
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


def _conflict(instance: Instance, allowed: list[int], trials: _Trials) -> str:
    """Lift one rule after another, and leave it lifted if there is still no plan."""
    problem, needed, unsure = instance.true_problem, [], []
    for name, words in _in_words(instance).items():
        lifted: dict[str, Any] = {name: getattr(_FREE, name)}
        eased = replace(problem, rules=replace(problem.rules, **lifted))
        has_plan = trials.has_plan(eased)
        if has_plan is False:
            problem = eased
        else:
            needed.append(words)
            unsure += [words] * (has_plan is None)
    reason = f"These rules conflict: {'; '.join(needed)}. Ease one of them."
    if len(needed) == 1:
        reason = f"No plan with these {len(instance.sites):,} candidates keeps {needed[0]}."
    elif unsure:
        reason += (
            f" The time ran out, so whether it helps to ease {' or '.join(unsure)} is unknown."
        )
    return reason + _shortfall(instance, problem, allowed)


def _shortfall(instance: Instance, problem: Problem, allowed: list[int]) -> str:
    from fclocate.solver import serve

    if problem.rules.capacity is None:
        return ""
    rules = Rules(max_km=problem.rules.max_km, capacity=problem.rules.capacity)
    problem = replace(problem, rules=rules)
    served = evaluator.price(problem, serve(problem, allowed, instance.options).flows)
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
        "max_changes": f"--max-changes {rules.max_changes}",
        "required": f"--require {','.join(ids.iloc[list(rules.required)])}",
        "forbidden": f"--forbid {','.join(ids.iloc[list(rules.forbidden)])}",
    }
    return {
        name: text
        for name, text in words.items()
        if not np.array_equal(getattr(rules, name), getattr(_FREE, name))
    }
