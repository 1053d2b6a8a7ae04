"""Costs today's network, as it runs and with its stores reassigned, for runs to be set against."""

import json
from dataclasses import replace

import numpy as np

from fclocate import evaluator, progress
from fclocate.datasets.access import writing
from fclocate.datasets.current_sites import UNKNOWN_SITE, current_site_doubts, named_sites
from fclocate.errors import InputError
from fclocate.evaluator import Served
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.storing import Plan, plan_of, store_plan
from fclocate.runs.validation import no_today
from fclocate.scenario import DEFAULT_SCENARIO, settings_of
from fclocate.solution import Flows

# These choose among sites, and so have no bearing on a network whose sites are given.
_OF_CHOOSING = (
    *("require", "forbid", "site_count", "min_sites", "max_sites", "objective"),
    *("opening_cost", "closing_cost", "max_changes"),
)


def todays_plan(instance: Instance) -> Plan:
    """The existing sites, with each store at the one that it names; if none does, at their best."""
    given, sites = _as_given(instance), list(instance.parameters.rules.existing)
    if doubt := current_site_doubts(instance.db, instance.revision).get(UNKNOWN_SITE):
        raise InputError(doubt)
    if not sites:
        raise InputError(no_today(instance.revision.dataset))
    served = _as_named(given, sites) or _best_use(given, sites)
    return plan_of(instance, sites, served, is_dictated=True)


def store_today(instance: Instance) -> int | None:
    """Its id under this scenario; None if it is unknown, or cannot be costed."""
    if not instance.parameters.rules.existing:
        return None
    db, given = instance.db, _as_given(instance)
    key = {"revision_id": instance.revision.revision_id, "settings": settings_of(given.scenario)}
    name, found = json.dumps(key), db.row("find_today", **key)
    if found and (found["is_proven"] or name in instance.todays_costed):
        return int(found["today_id"])
    if instance.todays_costed.get(name) is False:
        return None
    instance.todays_costed[name] = False
    if UNKNOWN_SITE in current_site_doubts(db, instance.revision):  # as a warning has said
        return None
    progress.step("Costing today's network", is_routine=True)
    sites = list(given.parameters.rules.existing)
    try:
        named, best = _as_named(given, sites), _best_use(given, sites)
    except (InputError, StrandedError) as error:
        progress.warn(f"There is no saving to show, as today's network cannot be costed. {error}")
        return None
    best = _no_dearer(given, sites, best, named)
    with writing(db, instance.revision.dataset):
        reassigned = store_plan(given, plan_of(given, sites, best))
        dictated = named and store_plan(given, plan_of(given, sites, named, is_dictated=True))
        today_id: int = db.value(
            "add_today",
            plan_id=dictated or reassigned,
            reassigned_plan_id=reassigned,
            unscaled_fixed_cost=evaluator.fixed_cost(given.true_problem, sites, 1.0),
            is_proven=best.is_decided and (best.is_cheapest or _breaks_rules(given, sites, best)),
            **key,
        )
    instance.todays_costed[name] = True
    return today_id


def _as_given(instance: Instance) -> Instance:
    return instance.varied(**{name: getattr(DEFAULT_SCENARIO, name) for name in _OF_CHOOSING})


def _best_use(instance: Instance, sites: list[int]) -> Served:
    """The cheapest flows that keep the rules or, where none can, each store at its cheapest site.

    The flows that break the rules least have an arbitrary cost, which would inflate a saving.
    """
    served, problem = instance.serve(sites), instance.true_problem
    if evaluator.violations(problem, sites, served).keys() & set(evaluator.FLOW_LIMITS):
        return evaluator.price(problem, evaluator.cheapest_flows(problem, sites))
    return served


def _as_named(instance: Instance, sites: list[int]) -> Served | None:
    """None if no store names a site."""
    named, problem = named_sites(instance.db, instance.revision), instance.true_problem
    if (is_blank := named < 0).all():
        return None
    if is_blank.any():
        named[is_blank] = evaluator.cheapest_flows(problem, sites).site[is_blank]
    served = evaluator.price(problem, Flows(np.arange(len(named)), named, np.ones(len(named))))
    if len(barred := np.flatnonzero(np.isinf(served.cost))):
        raise InputError(
            f"There is no cost from today's site to {instance.named_stores(barred)}. Each of those "
            "pairs is missing from what was loaded, or lies past the last band."
        )
    return served


def _no_dearer(instance: Instance, sites: list[int], best: Served, named: Served | None) -> Served:
    """A search for single-source flows that ran out of time may not match the stores' own."""
    if best.is_cheapest or not named or _breaks_rules(instance, sites, named):
        return best
    is_worse = _breaks_rules(instance, sites, best) or best.cost.sum() > named.cost.sum()
    return replace(named, is_cheapest=False) if is_worse else best


def _breaks_rules(instance: Instance, sites: list[int], served: Served) -> bool:
    broken = evaluator.violations(instance.true_problem, sites, served)
    return bool(broken.keys() - {"require", "forbid"})
