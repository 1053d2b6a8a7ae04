"""Costs today's network, as it runs and with its stores reassigned, for runs to be set against.

Today's design and deliveries are facts, so they come from the inputs as they were loaded. A
scenario only changes what they cost, and which rules they break.
"""

import json
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.checking.rules import violations
from fclocate.costing.plans import CostedPlan, cost_plan
from fclocate.datasets.access import writing
from fclocate.datasets.books import BilledLanes, billed_lanes
from fclocate.datasets.cases import base_settings
from fclocate.datasets.current_sites import (
    UNKNOWN_SITE,
    current_site_doubts,
    named_flows,
    named_sites,
)
from fclocate.errors import InputError
from fclocate.network.design import Design
from fclocate.network.flows import Flows, Plan, with_deliveries_replaced
from fclocate.network.held import Held
from fclocate.network.measures import BEYOND
from fclocate.network.options import SolverOptions
from fclocate.network.problem import Problem
from fclocate.network.rules import LIMIT_RULES, OF_CHOOSING, RULES, UNKNOWN, Rules
from fclocate.network.rules.max_changes import no_today
from fclocate.network.scenario import (
    FREIGHT_SETTINGS,
    OF_CHANGED_DATA,
    TYPES,
    Scenario,
    settings_of,
)
from fclocate.network.upstream import NO_DIRECT
from fclocate.runs.books.baseline import BaselineGap, baseline_gap, freight_by_leg
from fclocate.runs.books.checks import has_bills, store_check
from fclocate.runs.books.flows import (
    supplied_sites,
    with_products_as_billed,
    with_supply_as_billed,
)
from fclocate.runs.holding import NoLastLegError, UnreachedError, hold
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.storing.plans import plan_to_store, store_plan
from fclocate.solver.clock import SECONDS_TO_HOLD

# These say what things cost. Every other setting asks what if.
_OF_PRICES = {"name", "handling", "fixed_cost", "co2", *FREIGHT_SETTINGS}
_OF_STOCK_AND_CO2 = "stock_cost", "stock_cost_today", "carbon_price", "max_co2"
_LOADED_LIMITS = "capacity", "size_capacity", "supply"


class Today:
    """Today's network: the existing sites, under an instance's costs, limits and objective."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._sites = instance, list(instance.rules.existing)

    def plan(self) -> CostedPlan:
        """Return the costed plan of the existing network, with each store at its `current_site`.

        If no store has one, they are assigned as well as the rules allow. Raises InputError if the
        existing network is unknown, or a store names an unknown site.
        """
        instance = self._instance
        if doubt := current_site_doubts(instance.db, instance.revision).get(UNKNOWN_SITE):
            raise InputError(doubt)
        if not instance.has_today:
            raise InputError(no_today(instance.revision.dataset))
        return self._as_it_runs

    def design(self) -> Design:
        """Return today's sites, with the sizes and the sources that are stated or assumed."""
        held, sizes = self._design, self._loaded.blueprint.upstream.sizes
        # A site with one size has it without being told.
        is_only = np.isin(sizes.site, held.sites) & (np.bincount(sizes.site)[sizes.site] == 1)
        taken = {*held.sizes, *np.flatnonzero(is_only & (sizes.row >= 0)).tolist()}
        return Design(tuple(held.sites), tuple(sorted(taken)), tuple(held.sources or ()))

    @property
    def problem(self) -> Problem:
        """The instance's problem without the rules and costs that only bear on choosing sites."""
        problem = self._given.true_problem
        rules = replace(problem.rules, required=(), forbidden=())
        return replace(problem, rules=rules, change_costs=None)

    def loads(self) -> Floats:
        """Return what each site ships today, for the demand as it was loaded, or the base one."""
        return Today(self._loaded).plan().ledger.loads

    def store(self) -> int | None:
        """Cost and store the existing network, as the baseline for savings, and return its id.

        It is stored both as it runs and with its stores reassigned, unless it is stored already.
        Returns None if it is unknown or cannot be costed.
        """
        if not self._instance.has_today:
            return None
        db, given = self._instance.db, self._given
        # Earlier releases did not hold today's design, so their rows must not be found.
        settings = settings_of(given.scenario) | {"is_design_held": True}
        key = {"revision_id": given.revision.revision_id, "settings": settings}
        name, found = json.dumps(key), db.row("find_today", **key)
        is_settled = found and found["is_proven"] and not given.options.rerun
        if is_settled or (found and given.todays_costed.get(name)):
            return int(found["today_id"])
        if given.todays_costed.get(name) is False:
            return None
        given.todays_costed[name] = False
        if UNKNOWN_SITE in current_site_doubts(db, given.revision):  # A warning has said so.
            return None
        progress.step("Costing today's network", is_routine=True)
        try:
            now, best, gap = self._as_it_runs, self._reassigned, self._against_the_books()
        except (InputError, StrandedError) as error:
            progress.warn(
                f"There is no saving to show, as today's network cannot be costed. {error}"
            )
            return None
        doubts = [one.proof for one in (now, best) if not one.proof.is_final]
        stopped_by = "time" if any(proof.is_out_of_time for proof in doubts) else "gap"
        with writing(db, given.revision.dataset):
            today_id: int = db.value(
                "add_today",
                reassigned_plan_id=store_plan(given, plan_to_store(given, best, is_dictated=True)),
                plan_id=store_plan(given, plan_to_store(given, now, is_dictated=True)),
                unscaled_fixed_cost=now.fixed_cost(1.0),
                is_proven=not doubts,
                stopped_by=stopped_by if doubts else None,
                stated_sites=self._books and len(supplied_sites(given.true_problem, self._books)),
                check_id=self._books and store_check(self._loaded, self._books),
                **vars(gap),
                **key,
            )
        given.todays_costed[name] = True
        return today_id

    def _against_the_books(self) -> BaselineGap:
        """Return how far today's freight is from what any books suggest."""
        if not (self._books and has_bills(self._books)):
            return BaselineGap()
        in_the_run = loaded = freight_by_leg(self._given, self._as_it_runs)
        if settings_of(self._given.scenario).keys() & OF_CHANGED_DATA:
            loaded = freight_by_leg(self._loaded, Today(self._loaded).plan())
        return baseline_gap(self._loaded, self._books, loaded, sum(in_the_run.values()))

    @cached_property
    def _given(self) -> Instance:
        """A copy of the instance without the settings that only affect which sites are chosen."""
        names = list(OF_CHOOSING)
        if self._instance.scenario.objective == "sites":
            names.append("objective")
        return self._instance.varied(**{name: getattr(Scenario, name) for name in names})

    @cached_property
    def _loaded(self) -> Instance:
        """A copy of the instance that keeps its prices, and has every other setting at its default.

        So demand and limits are as in the input data. If the scenario picks a period or a future,
        the demand is the base demand: that of the first period, and the mean of the futures.
        """
        defaults = {name: getattr(Scenario, name) for name in TYPES.keys() - _OF_PRICES}
        if self._given.case:
            defaults |= base_settings(self._given.cases)
        return self._given.varied(**defaults)

    @cached_property
    def _books(self) -> BilledLanes | None:
        """The lanes of the shipments that the stores were made of, if they have any books."""
        given = self._given
        return billed_lanes(given.db, given.revision) if given.revision.has_books else None

    @cached_property
    def _unhurried(self) -> SolverOptions:
        """Solver options with the default gap and a fixed time, but the same solver and threads.

        The user's limits must not sway what today's network is taken to be.
        """
        given = self._given.options
        seconds = given.time_limit and SECONDS_TO_HOLD
        return SolverOptions(solver=given.solver, threads=given.threads, time_limit=seconds)

    @cached_property
    def _deliveries(self) -> Flows | None:
        """Today's deliveries: each store from its `current_site`, or if blank from its cheapest.

        It is None if no store has a `current_site`.
        """
        loaded = self._loaded
        site = named_sites(loaded.db, loaded.revision)
        if (is_blank := site < 0).all():
            return None
        problem = loaded.true_problem
        flows = problem.for_each_point(named_flows(loaded.db, loaded.revision, site))
        if self._books:
            flows = with_products_as_billed(problem, flows, self._books)
        if (flows.site >= problem.site_count).any() and not len(problem.upstream.direct):
            raise InputError(
                "Some stores are served straight from a source today, and nothing says what that "
                "costs. Give --direct-rate, or load lanes from the sources to those stores."
            )
        if not is_blank.any():
            return flows
        free = self._without_direct_rate(replace(problem, rules=Rules()))
        cheapest = self._hold(free, Held(self._sites), self._unhurried).flows
        is_needed = is_blank[problem.store_of(cheapest.point)]
        others = Flows(
            cheapest.point[is_needed], cheapest.site[is_needed], cheapest.share[is_needed]
        )
        return with_deliveries_replaced(flows, flows.site < 0, others)

    @cached_property
    def _design(self) -> Held:
        """The existing sites, with their sizes and the sources that are paid for.

        Sizes and sources that the input does not state are the cheapest that carry today's goods
        within the input's capacities and supplies.
        """
        loaded = self._loaded
        if loaded.size_faults:
            raise InputError(loaded.size_faults)
        stated, problem = loaded.rules.current_sizes, loaded.true_problem
        if problem.settles_sizes(self._sites, stated) and not problem.upstream.source_costs.any():
            return Held(self._sites, stated, ())
        if self._deliveries is None:
            problem = self._without_direct_rate(problem)
        problem = self._in_loaded_limits(problem)
        held = Held(self._sites, stated, deliveries=self._deliveries)
        best = self._hold(problem, held, self._unhurried)
        if self._deliveries is None and _broken(problem, best) - {UNKNOWN}:
            # Then each store counts as served by its cheapest site, and the sizes must suit that.
            built = Held.whole(best.design)
            free = self._hold(_without_limits(problem), built, self._unhurried).flows
            held = replace(held, deliveries=Flows(free.point, free.site, free.share))
            best = self._hold(problem, held, self._unhurried)
        return Held.whole(best.design)

    @cached_property
    def _as_it_runs(self) -> CostedPlan:
        """The costed plan of the existing network, with each store served by its `current_site`.

        If no store has one, they are served as well as the rules allow. It pays for any stock and
        CO2, but its flows and rates do not yield to those, or to a cap on CO2.
        """
        problem = self._given.true_problem
        if self._weighs_stock_or_co2:
            blind = self._given.varied(**dict.fromkeys(_OF_STOCK_AND_CO2))
            return self._with_stock_and_carbon(Today(blind)._as_it_runs)
        if self._deliveries:
            held = replace(self._design, deliveries=self._deliveries)
            return self._hold(self._in_loaded_limits(problem), held, self._unhurried)
        if not self._has_direct_rate:
            return self._reassigned
        return self._best_flows(self._without_direct_rate(problem))

    @property
    def _weighs_stock_or_co2(self) -> bool:
        problem = self._given.true_problem
        return bool(problem.stock or problem.carbon_price or problem.rules.caps_co2)

    def _with_stock_and_carbon(self, blind: CostedPlan) -> CostedPlan:
        """Return a plan that was chosen without regard to stock and CO2, with their costs added."""
        price = self._given.true_problem.carbon_price
        problem = self._given.varied(carbon_price=None).true_problem
        costed = _costed_again(problem, blind) if problem.stock or price else blind
        if not (price and costed.footprint):
            return costed
        return replace(
            costed, footprint=replace(costed.footprint, price=price, is_added_later=True)
        )

    @cached_property
    def _reassigned(self) -> CostedPlan:
        """The costed plan that keeps the existing sites but reassigns the stores as best it can."""
        best = self._best_flows(self._given.true_problem)
        if best.proof.is_cheapest or not (self._deliveries or self._weighs_stock_or_co2):
            return best
        # A search that was cut short may not match the flows of today.
        if self._merit(now := self._as_it_runs) >= self._merit(best):
            return best
        is_late = best.proof.is_out_of_time
        return replace(now, proof=replace(now.proof, is_cheapest=False, is_out_of_time=is_late))

    def _best_flows(self, problem: Problem) -> CostedPlan:
        """Return the cheapest flows of today's design under the rules, if any keep them.

        If not, a cap on CO2 is ignored and, failing that, each store takes its cheapest site. Flows
        that break the rules least have an arbitrary cost, which would inflate a saving.
        """
        best = self._hold(problem, self._design, self._given.options)
        if not _broken(problem, best) - {UNKNOWN}:
            return best
        if problem.rules.caps_co2:
            return self._best_flows(replace(problem, rules=problem.rules.without(RULES["max_co2"])))
        free = _without_limits(problem)
        nearest = self._hold(replace(free, stock=None), self._design, self._unhurried)
        return _costed_again(free, nearest) if problem.stock else nearest

    def _hold(self, problem: Problem, held: Held, options: SolverOptions) -> CostedPlan:
        """Return the cheapest costed plan that keeps the sites and all else that `held` fixes.

        If some stores cannot be served, it raises an error that names them.
        """
        try:
            return hold(problem, held, options)
        except UnreachedError as error:
            stranded = self._given.stranded(error, held)
            is_of_the_input = held.deliveries and isinstance(error, NoLastLegError)
            raise InputError(str(stranded)) if is_of_the_input else stranded from None

    def _in_loaded_limits(self, problem: Problem) -> Problem:
        """Return a min-cost copy of the problem, with only the input data's limits on flows.

        Those are the capacities of the sites and sizes, the sources' supply, and the shares in
        which the books supply each site.
        """
        free = _without_limits(problem)
        if self._books:
            free = with_supply_as_billed(self._given, free, self._books)
        loaded = {name: getattr(self._loaded.rules, name) for name in _LOADED_LIMITS}
        return replace(free, rules=replace(free.rules, **loaded))

    @property
    def _has_direct_rate(self) -> bool:
        """Whether goods may go straight to any store at a rate, rather than over loaded lanes."""
        direct = self._given.blueprint.direct
        return direct is not None and direct.lanes is None

    def _without_direct_rate(self, problem: Problem) -> Problem:
        """Return the problem without source-to-store deliveries, if a rate created them.

        That rate is hypothetical, so no part of today's network. They stay if no site exists today.
        """
        if not (self._has_direct_rate and self._sites):
            return problem
        return replace(problem, upstream=replace(problem.upstream, direct=NO_DIRECT))

    def _merit(self, costed: CostedPlan) -> tuple[int, float, float]:
        """Return a key that is lower for a better plan: by rules, then coverage, then cost."""
        problem = self._given.true_problem
        broken, missed = _broken(problem, costed), 0.0
        if problem.objective == "coverage":
            missed = costed.deliveries.total(BEYOND)
        return bool(broken) + bool(broken - {UNKNOWN}), missed, costed.total_cost(1.0)


def _costed_again(problem: Problem, costed: CostedPlan) -> CostedPlan:
    """Return a plan under costs that it was not chosen for, so without what more supply saves."""
    plan = Plan(costed.design, replace(costed.flows, supply_savings=None))
    return replace(cost_plan(problem, plan, costed.deliveries), proof=costed.proof)


def _without_limits(problem: Problem) -> Problem:
    """Return a copy of the problem that minimises cost, with no limit on flows or distances.

    The service distance or time is kept, so that coverage can still be measured.
    """
    rules = reduce(Rules.without, LIMIT_RULES, problem.rules)
    return replace(problem, rules=rules, objective="cost")


def _broken(problem: Problem, costed: CostedPlan) -> set[str]:
    """Return the names of the broken rules on how stores are served, such as `capacity`.

    The set includes `unknown` if it is undecided whether some of those can be kept.
    """
    return violations(problem, costed).keys() & {UNKNOWN, *(rule.name for rule in LIMIT_RULES)}
