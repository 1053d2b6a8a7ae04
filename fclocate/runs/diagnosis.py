"""Says why no plan exists."""

from dataclasses import replace

import numpy as np

from fclocate import evaluator, progress
from fclocate.arrays import Mask
from fclocate.errors import NoPlanYetError, TooLargeError
from fclocate.network.options import SolverOptions
from fclocate.network.problem import Problem
from fclocate.network.rules import RULES, Rules
from fclocate.network.rules.kinds import Nearest
from fclocate.network.rules.max_km import out_of_reach
from fclocate.network.scenario import settings_of
from fclocate.network.units import unit_of
from fclocate.runs.chain import causes
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.tasks import serve_from
from fclocate.words import in_prose

_SECONDS_FOR_EACH_TRIAL = 10  # where the user gave no limit
_SITES_NAMED = 12
_MOST_PAIRS_FOR_SHORTFALL = 500_000  # of a supply chain, whose plain model must find it
_OF_REACH = "max_km", "store_max_km", "max_minutes", "km_per_minute"
_SCARCE = {"capacity": "capacity", "size_capacity": "the sizes' capacity", "supply": "supply"}


def why_infeasible(instance: Instance, aggregated: bool) -> str:
    """The cause, for a model that is proven to have no plan. Its trials share one time limit."""
    if aggregated not in instance.causes:
        progress.step("Finding out why there is no plan", is_routine=True)
        cause = _diagnosis(instance, aggregated)
        limits = instance.rules.limits
        has_reach = min(limits.reach_km, limits.reach_minutes) < np.inf
        if instance.revision.proposal and (has_reach or limits.near_share):
            cause += (
                " These candidates were proposed. Others may do: see `fclocate propose --from "
                "stores`, or load your own."
            )
        elif instance.revision.stores_have_positions and _has_too_few_sites(instance):
            cause += " `fclocate propose --add` sets more candidates beside them."
        instance.causes[aggregated] = cause
    return instance.causes[aggregated]


def _has_too_few_sites(instance: Instance) -> bool:
    revision, least = instance.revision, instance.rules.min_sites or 0
    return least > len(_allowed(instance)) and not (revision.proposal or revision.pairs_input)


def why_stranded(instance: Instance, sites: list[int], error: StrandedError) -> str:
    if reason := _obstacle(instance, _allowed(instance)):
        return reason
    ids = instance.sites["candidate_id"].iloc[sites].tolist()
    chosen = ", ".join(ids[:_SITES_NAMED] + ["..."] * (len(ids) > _SITES_NAMED))
    return (
        f"The aggregated model chose {chosen}, which reach every cluster's centre but strand real "
        f"stores. {error} Other sites do reach them: use more clusters, --aggregation catchment, "
        "or no aggregation."
    )


def _allowed(instance: Instance) -> list[int]:
    return sorted(set(range(len(instance.sites))) - set(instance.rules.forbidden))


def _diagnosis(instance: Instance, aggregated: bool) -> str:
    allowed = _allowed(instance)
    problem = instance.true_problem
    if not (allowed or (problem.chain and len(problem.chain.direct.cost))):
        return "Every candidate is forbidden."
    if reason := _obstacle(instance, allowed):
        return reason
    trials = _Trials(instance.options, sum(map(problem.rules.holds, RULES.values())) + aggregated)
    try:
        has_plan = aggregated and trials.has_plan(problem)
    except TooLargeError:
        return (
            "No plan exists under this aggregation. Whether the real stores have one is unknown, "
            "as they are too many to solve. More clusters may have one."
        )
    if has_plan is not False:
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
    """Solves that only ask whether there is a plan. Each gets an equal share of the time left."""

    def __init__(self, options: SolverOptions, count: int) -> None:
        self._options = replace(options, formulation="auto", mip_gap=1 - 1e-12)
        self._count = count
        self._seconds = options.time_limit or _SECONDS_FOR_EACH_TRIAL * count

    def has_plan(self, problem: Problem) -> bool | None:
        from fclocate.solver import cost_solver_of

        share = self._seconds / self._count
        self._count -= 1
        try:
            solution = cost_solver_of(problem, self._options).solve(
                1.0, time_limit=share, is_kept=False
            )
        except NoPlanYetError:
            self._seconds -= share
            return None
        if solution.interrupted:
            raise KeyboardInterrupt
        self._seconds -= min(share, solution.seconds)
        return solution.status != "infeasible"


def _obstacle(instance: Instance, allowed: list[int]) -> str | None:
    """A cause that shows with every allowed site open, and so takes no solve."""
    problem, given = instance.true_problem, settings_of(instance.scenario)
    if instance.blueprint:
        products = instance.blueprint.products
        if reason := causes.obstacle(problem, allowed, products, instance.named_stores):
            return reason
    rules, nearest = _nearest(instance, allowed)
    if np.isinf(nearest.km).any():
        site = "No allowed site" if rules.forbidden else "No site"
        stores = nearest.named(np.isinf(nearest.km))
        why = f"The {instance.revision.pairs_kind} lack their pairs."
        if instance.revision.has_roads:
            why = "No loaded road leads there; fclocate.input_warnings says why."
        return f"{site} may serve {stores}. {why}"
    found = [rule.obstacle(rules, given, nearest) for rule in RULES.values() if rules.holds(rule)]
    end = problem.bands[-1].up_to_km if problem.bands and not problem.chain else np.inf
    if end < rules.limits.reach_km:
        found.append(out_of_reach(rules, nearest, end, "the last band", unit_of(given)))
    return next(filter(None, reversed(found)), None)


def _nearest(instance: Instance, allowed: list[int]) -> tuple[Rules, Nearest]:
    """Each store's nearest shipper, and the rules as they bear on whole stores and sites."""
    problem, rules = instance.true_problem, instance.true_problem.rules
    demand, points = problem.demand, np.arange(len(problem.demand))
    plain = replace(
        problem, rate=1.0, bands=(), site_handling=None, rules=Rules(), objective="cost"
    )
    km = np.full(len(points), np.inf)
    if allowed:
        km = evaluator.price(plain, evaluator.cheapest_flows(plain, allowed)).km
    minutes = None
    if problem.minutes is not None:
        minutes = problem.minutes[allowed].min(axis=0, initial=np.inf)
    if chain := problem.chain:
        direct = np.where(np.isinf(chain.direct.cost), np.inf, np.nan_to_num(chain.direct.km))
        points = np.unique(chain.store, return_index=True)[1]
        if minutes is not None and problem.minutes is not None:
            rows = np.where(np.isinf(direct), np.inf, problem.minutes[len(problem.fixed_costs) :])
            minutes = np.maximum.reduceat(np.vstack([minutes, rows]).min(axis=0), points)
        km = np.maximum.reduceat(np.minimum(km, direct.min(axis=0, initial=np.inf)), points)
        demand, own_km = np.add.reduceat(demand, points), rules.store_max_km
        rules = replace(
            rules,
            capacity=None if len(direct) else causes.largest_loads(problem),
            store_max_km=None if own_km is None else own_km[points],
        )
    minutes = km / rules.km_per_minute if rules.km_per_minute else minutes

    def named(some: Mask) -> str:
        return instance.named_stores(points[some])

    return rules, Nearest(demand, km, allowed, named, minutes)


def _conflict(instance: Instance, allowed: list[int], trials: _Trials) -> str:
    """Lift one rule after another, and leave it lifted if there is still no plan."""
    problem, needed, unsure = instance.true_problem, [], []
    given, ids = settings_of(instance.scenario), instance.sites["candidate_id"].tolist()
    for rule in filter(problem.rules.holds, RULES.values()):
        words = rule.stated(instance.rules, given, ids)
        eased = replace(problem, rules=problem.rules.without(rule))
        has_plan = trials.has_plan(eased)
        if has_plan is False:
            problem = eased
        else:
            needed.append(words)
            unsure += [words] * (has_plan is None)
    if not needed:
        return "No flows over the loaded lanes give each site its goods in the sources' shares."
    reason = f"These rules conflict: {'; '.join(needed)}. Ease one of them."
    if len(needed) == 1:
        reason = f"No plan with these {len(instance.sites):,} candidates keeps {needed[0]}."
    elif unsure:
        reason += (
            f" The time ran out, so whether it helps to ease {' or '.join(unsure)} is unknown."
        )
    return reason + _shortfall(instance, problem, allowed)


def _shortfall(instance: Instance, problem: Problem, allowed: list[int]) -> str:
    limits = {name: getattr(problem.rules, name) for name in _SCARCE}
    is_slow = problem.chain and len(allowed) * len(problem.demand) > _MOST_PAIRS_FOR_SHORTFALL
    if is_slow or all(limit is None for limit in limits.values()):
        return ""
    rules = Rules(**{name: getattr(problem.rules, name) for name in _OF_REACH}, **limits)
    problem = replace(problem, rules=rules, objective="cost")
    served = serve_from(problem, allowed, instance.options)
    broken = {} if np.isinf(served.cost).any() else evaluator.violations(problem, allowed, served)
    missing = [
        f"{broken[name]['demand']:,.6g} of {what}"
        for name, what in _SCARCE.items()
        if name in broken
    ]
    if not missing:
        return ""
    return f" With every site open, {in_prose(missing, 3)} is missing within reach."
