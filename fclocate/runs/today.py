"""Costs today's network, as it runs and with its stores reassigned, for runs to be set against."""

import json
from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate import evaluator, progress
from fclocate.datasets.access import writing
from fclocate.datasets.current_sites import (
    UNKNOWN_SITE,
    current_site_doubts,
    named_flows,
    named_sites,
)
from fclocate.errors import InputError
from fclocate.evaluator import Served
from fclocate.network.flows import followed, some_of
from fclocate.network.rules import COUNT_RULES, LIMIT_RULES, UNKNOWN, Rules
from fclocate.network.rules.max_changes import no_today
from fclocate.network.scenario import Scenario, settings_of
from fclocate.network.solution import Flows
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.storing import Plan, plan_of, store_plan
from fclocate.runs.tasks import serve_from

# These choose among sites, and so have no bearing on a network whose sites are given.
_OF_CHOOSING = [name for rule in COUNT_RULES for name in (rule.name, *rule.other_settings)]
_OF_CHOOSING += ["opening_cost", "closing_cost"]


class Today:
    """The existing sites under an instance's costs, limits and objective."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._sites = instance, list(instance.rules.existing)

    def plan(self) -> Plan:
        """Each store at the site that it names; or, if none names one, the sites at their best."""
        instance = self._instance
        if doubt := current_site_doubts(instance.db, instance.revision).get(UNKNOWN_SITE):
            raise InputError(doubt)
        if not self._sites:
            raise InputError(no_today(instance.revision.dataset))
        return plan_of(instance, self._sites, self._named or self._reassigned, is_dictated=True)

    def store(self) -> int | None:
        """Store today's network and return its id; None if it is unknown or has no cost."""
        if not self._sites:
            return None
        db, given, sites = self._instance.db, self._given, self._sites
        # Release 0.2.0 reassigned by cost alone and named no objective, so its rows are not found.
        settings = settings_of(given.scenario) | {"objective": given.scenario.objective}
        key = {"revision_id": given.revision.revision_id, "settings": settings}
        name, found = json.dumps(key), db.row("find_today", **key)
        if found and (found["is_proven"] or name in given.todays_costed):
            return int(found["today_id"])
        if given.todays_costed.get(name) is False:
            return None
        given.todays_costed[name] = False
        if UNKNOWN_SITE in current_site_doubts(db, given.revision):  # A warning has said so.
            return None
        progress.step("Costing today's network", is_routine=True)
        try:
            named, best = self._named, self._reassigned
        except (InputError, StrandedError) as error:
            progress.warn(
                f"There is no saving to show, as today's network cannot be costed. {error}"
            )
            return None
        is_proven = best.is_decided and best.is_cheapest
        with writing(db, given.revision.dataset):
            reassigned = store_plan(given, plan_of(given, sites, best, is_dictated=True))
            dictated = named and store_plan(given, plan_of(given, sites, named, is_dictated=True))
            today_id: int = db.value(
                "add_today",
                plan_id=dictated or reassigned,
                reassigned_plan_id=reassigned,
                unscaled_fixed_cost=self._fixed_cost(named or best),
                reassigned_fixed_cost=self._fixed_cost(best),
                is_proven=is_proven,
                stopped_by=None if is_proven else "time" if best.is_out_of_time else "gap",
                **key,
            )
        given.todays_costed[name] = True
        return today_id

    @cached_property
    def _given(self) -> Instance:
        names = _OF_CHOOSING + ["objective"] * (self._instance.scenario.objective == "sites")
        return self._instance.varied(**{name: getattr(Scenario, name) for name in names})

    @cached_property
    def _cheapest(self) -> Flows:
        """Each store from its cheapest site, whatever the rules and the objective."""
        plain = replace(self._given.true_problem, rules=Rules(), objective="cost")
        if not plain.chain:
            return evaluator.cheapest_flows(plain, self._sites)
        if np.isinf((served := serve_from(plain, self._sites, self._given.options)).cost).any():
            raise StrandedError("Today's sites cannot supply every store over the loaded lanes.")
        return served.flows

    def _fixed_cost(self, served: Served) -> float:
        return evaluator.fixed_cost(self._given.true_problem, self._sites, 1.0, served)

    @cached_property
    def _named(self) -> Served | None:
        """Each store at the site that it names, or else at its cheapest. None if none names one."""
        given = self._given
        site = named_sites(given.db, given.revision)
        if (is_blank := site < 0).all():
            return None
        chain = given.true_problem.chain
        if is_blank.any() and not chain:
            site[is_blank] = self._cheapest.site[is_blank]
        flows = named_flows(given.db, given.revision, site)
        if chain:
            flows = followed(flows, chain.store)[0]
            flows = some_of(flows, flows.site >= 0)
        served = evaluator.price(given.true_problem, flows)
        if len(barred := np.unique(flows.point[np.isinf(served.cost)])):
            raise InputError(
                f"There is no cost from today's site to {given.named_stores(barred)}. Each of "
                "those pairs is missing from what was loaded, or lies past the last band."
            )
        if not chain:
            return served
        # Nothing says how today's sites are sized and supplied, so that is done at its cheapest.
        if is_blank.any():
            others = some_of(self._cheapest, is_blank[chain.store[self._cheapest.point]])
            flows = Flows(
                np.append(flows.point, others.point),
                np.append(flows.site, others.site),
                np.append(flows.share, others.share),
            )
        return given.serve(self._sites, flows=flows)

    @cached_property
    def _reassigned(self) -> Served:
        """The best flows that keep the rules or, where none can, each store at its cheapest site.

        The flows that break the rules least have an arbitrary cost, which would inflate a saving.
        """
        best, named = self._given.serve(self._sites), self._named
        if self._broken(best) - {UNKNOWN}:
            return evaluator.price(self._given.true_problem, self._cheapest)
        # A search for single-source flows that was cut short may not match the stores' own.
        if not best.is_cheapest and named and self._merit(named) < self._merit(best):
            return replace(named, is_cheapest=False, is_out_of_time=best.is_out_of_time)
        return best

    def _broken(self, served: Served) -> set[str]:
        found = evaluator.violations(self._given.true_problem, self._sites, served)
        return found.keys() & {UNKNOWN, *(rule.name for rule in LIMIT_RULES)}

    def _merit(self, served: Served) -> tuple[int, float, float]:
        """Lower is better: flows that keep the rules come first, and then those that may."""
        problem, broken = self._given.true_problem, self._broken(served)
        missed = evaluator.uncovered_demand(problem, served) * (problem.objective == "coverage")
        return (
            bool(broken) + bool(broken - {UNKNOWN}),
            missed,
            served.cost.sum() + self._fixed_cost(served),
        )
