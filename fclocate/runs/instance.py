"""One revision under one scenario: the problem of the real stores, and of any clusters."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.costing.lines import cost_lines
from fclocate.costing.plans import CostedPlan
from fclocate.datasets.access import using
from fclocate.datasets.case_demand import demand_in, in_case, usual_demand
from fclocate.datasets.cases import base_settings, case_of, loaded_cases, with_loaded_names
from fclocate.datasets.clusters import Aggregation
from fclocate.datasets.current_sites import names_sources
from fclocate.datasets.pair_values import has_costs_per_store
from fclocate.datasets.pulling import (
    journeys,
    product_mix,
    pull_points,
    shipment_sizes,
    store_labels,
    store_limits,
    store_points,
)
from fclocate.datasets.revision import Revision, check_still_stored
from fclocate.datasets.site_names import name_sites
from fclocate.db.database import Database
from fclocate.db.statistics import refresh_statistics
from fclocate.errors import InfeasibleError, InputError
from fclocate.network.design import Design
from fclocate.network.held import Held
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import DemandPoints, Problem
from fclocate.network.scenario import FREIGHT_SETTINGS, Scenario, settings_of, varied
from fclocate.network.solution import RunKind
from fclocate.runs.growth import grown
from fclocate.runs.holding import UnreachedError, hold
from fclocate.runs.parameters import parameters_of, stated_sizes
from fclocate.runs.unreached import why_unreached
from fclocate.runs.upstream.blueprint import blueprint_of, merged_mix
from fclocate.runs.upstream.tables import settled_tables
from fclocate.runs.validation import is_priced, settle_scenario
from fclocate.words import counted

_STORES_NAMED = 30
# Those of the settings that `varied` takes which change the lanes or the limits upstream.
_OF_THE_UPSTREAM = {"freight_scale", "ignore_capacity", "carbon_price", "handling", "co2", "speed"}
_OF_THE_UPSTREAM |= FREIGHT_SETTINGS
# The points by their aggregation, if any; by whether products are apart, goods go direct, and rates
# go by the size of shipments; by any growth that differs from store to store; and by any case.
# Under its aggregation alone are a grouping's centres as they are stored.
Pulled: TypeAlias = dict[tuple[object, ...], DemandPoints]


class StrandedError(InfeasibleError):
    """Raised when some held sites cannot reach every store, though other sites may."""


@contextmanager
def solving(dataset: str, database: str | None) -> Iterator[Database]:
    """Yield a database connection for a dataset, and release any solver licence on exit."""
    from fclocate.solver.backends.choice import release_backends

    try:
        with using(dataset, database) as db:
            yield db
    finally:
        release_backends()


def import_solver(*others: str) -> None:
    """Import the solver's modules and `others` ahead of need, and warm up numba.

    That takes a second, so it is done while the database is at work.
    """
    for module in (
        "scipy.spatial",
        "fclocate.solver.choosing",
        "fclocate.solver.one_tier.method",
        *others,
    ):
        import_module(module)
    import_module("numba.core.registry").cpu_target.target_context.refresh()


class Instance:
    """A dataset's revision under one scenario, checked. `opening.py` makes one."""

    def __init__(
        self,
        db: Database,
        revision: Revision,
        scenario: Scenario,
        options: SolverOptions,
        pulled: Pulled | None = None,
        kind: RunKind = "solve",
    ) -> None:
        """Read the sites and supply tables, validate the scenario, and derive costs and rules."""
        from fclocate.solver.backends.choice import choose_solver

        revision.require("stores", "candidates")
        self.db, self.revision, self.kind = db, revision, kind
        self.cases = loaded_cases(db, revision)
        name_sites(db, revision.candidates_input)
        self.sites = db.frame("list_sites", **vars(revision))
        tables, scenario = settled_tables(db, revision, self.sites, scenario)
        self.has_today = bool(self.sites["existing"].any() or names_sources(db, revision))
        scenario = settle_scenario(
            revision, self.sites, scenario, kind, tables, has_today=self.has_today
        )
        self.is_priced = is_priced(revision, scenario, tables)
        self.tables = tables = tables if self.is_priced else tables.without_sources()
        self.blueprint, self.products = blueprint_of(tables, self.sites, scenario), tables.products
        self.size_faults = stated_sizes(self.sites, self.blueprint)[1]
        if self.size_faults and scenario.max_changes is not None:
            raise InputError(f"--max-changes counts from today's sizes. {self.size_faults}")
        self._stock_factor = 0.0
        self._use(scenario)
        self.options = replace(options, solver=choose_solver(options.solver))
        self._pulled = {} if pulled is None else pulled
        self.has_written = False
        self.follows: Design | None = None  # that of the period before, in a roadmap
        self.todays_costed: dict[str, bool] = {}  # by settings: whether that could be done
        db.keep_up("revision", partial(check_still_stored, db, revision))
        if scenario.growth_where:  # A column or value that no store has is refused at once.
            self.points(None)

    def set_stock_factor(self, factor: float) -> None:
        """Say what `--stock-cost` the scenario's `stock_cost_today` comes to."""
        self._stock_factor = factor
        self._use(self.scenario)

    def varied(self, **changes: Any) -> "Instance":
        """Return a copy of the instance with these scenario settings changed.

        The changes are not checked against the data, so they must not alter which inputs are used.
        Only a period or a future is checked.
        """
        other, scenario = copy.copy(self), varied(self.scenario, changes)
        if any(
            getattr(scenario, name) != getattr(self.scenario, name) for name in _OF_THE_UPSTREAM
        ):
            other.blueprint = blueprint_of(self.tables, self.sites, scenario)
        other._use(scenario)
        return other

    def following(self, design: Design) -> "Instance":
        """Return the instance of a period whose changes count from this design, not from today."""
        other, sizes = copy.copy(self), self.blueprint.upstream.sizes
        names = {
            sizes.site[size]: self.blueprint.size_names[sizes.row[size]] for size in design.sizes
        }
        other.sites = self.sites.assign(
            existing=self.sites.index.isin(design.sites), current_size=self.sites.index.map(names)
        )
        other.has_today, other.follows = False, design
        other._use(self.scenario)
        return other

    def _use(self, scenario: Scenario) -> None:
        """Set the instance's scenario, rebuild its costs and rules, and clear cached results."""
        self.scenario = scenario = with_loaded_names(self.cases, scenario)
        self.case = case_of(self.cases, scenario)
        if scenario.stock_cost_today:
            scenario = replace(scenario, stock_cost=self._stock_factor, stock_cost_today=None)
        if self.revision.pairs_input:  # Its circuity is then for the upstream's legs alone.
            scenario = replace(scenario, circuity=1.0)
        if self.revision.has_minutes:  # Any speed is then for goods that go direct, off the map.
            scenario = replace(scenario, speed=None)
        self.parameters = parameters_of(
            self.sites,
            scenario,
            self.blueprint,
            is_priced=self.is_priced,
            has_costs_beside=self.revision.costs_beside is not None,
        )
        self.rules = self.parameters.template.rules
        self.causes: dict[bool, str] = {}  # of there being no plan, with and without aggregation
        self._true_problem: Problem | None = None

    @property
    def true_problem(self) -> Problem:
        """The optimisation problem over the individual, unclustered stores, built on first use.

        That first use reads their demand and distances from the database.
        """
        self._true_problem = self._true_problem or self.parameters.problem(self.points(None))
        return self._true_problem

    def points(self, aggregation: Aggregation | None, *, summed: bool = False) -> DemandPoints:
        """Return the demand points, cached: the stores, or the aggregation's cluster centres.

        With an aggregation and `summed`, they are the stores, each labelled with its cluster so
        that their costs can be summed.
        """
        blueprint = self.blueprint
        needs = bool(blueprint.products), bool(blueprint.direct), self._needs_shipments
        where = self.scenario.growth_where
        growth = (where, self.scenario.demand_growth) if where else None
        key = aggregation.aggregation_id if aggregation else None, *needs, growth, self.case
        if key in self._pulled:
            return self._pulled[key]
        if aggregation and summed:
            points = replace(self.points(None), cluster=self.clusters(aggregation))
        elif aggregation:
            points = self._centres(aggregation)
        elif growth:
            loaded = self.varied(growth_where=()).points(None)
            points = grown(self.db, self.revision, self.scenario, loaded)
        elif self.case:
            base = self.varied(**base_settings(self.cases))
            if self.case == base.case:
                points = self._stores_with_base_demand()
            else:
                points = in_case(self.db, self.revision, self.case, base.points(None))
        else:
            points = self._stores()
        return self._pulled.setdefault(key, points)

    @property
    def _needs_shipments(self) -> bool:
        """Whether the stores count their shipments, and some rate goes by the size of those."""
        return self.revision.stores_have_shipments and self.blueprint.freight.goes_by_store_size

    def _stores_with_base_demand(self) -> DemandPoints:
        """Return the stores with the base demand, which must be the case of this instance.

        That demand sets the size of their shipments, and the unit costs of any that were loaded
        for a whole store. Every other case keeps those.
        """
        db, revision, case = self.db, self.revision, self.case
        assert case
        if has_costs_per_store(db, revision):
            points = self._stores(self._units_of_store_costs(demand_in(db, revision, case)))
        else:
            points = self.varied(period=None, future=None).points(None)
        # Even where products go alike, since the views know only their shares in the sum.
        if products := self.products:
            points = replace(points, mix=product_mix(db, revision, products, with_zeros=True))
        if self._needs_shipments:
            points = replace(points, shipment_size=self.base_shipment_sizes())
        return in_case(db, revision, case, points)

    def base_shipment_sizes(self) -> Floats:
        """Return the units in one of each store's deliveries, as they are in every case."""
        db, revision = self.db, self.revision
        base = self.varied(**base_settings(self.cases)).case
        # Shipments that were counted in the books keep their size under any demand.
        if base is None or revision.stores_are_destinations:
            return shipment_sizes(db, revision, store_points(db, revision.stores_input)[0])
        return shipment_sizes(db, revision, demand_in(db, revision, base))

    def _units_of_store_costs(self, base: Floats) -> Floats:
        """Return the units that a cost for each whole store is for: its `base` demand, if any.

        A store that has demand only in other cases must not be served for nothing, so its cost is
        for its mean demand in those.
        """
        if base.all():
            return base
        units = np.where(base > 0, base, usual_demand(self.db, self.revision))
        if late := int((units != base).sum()):
            progress.warn(
                "The costs that were loaded with --per-store are for the demand of the first "
                f"period and the mean of any futures. That is 0 for {counted(late, 'store')}, "
                "whose costs are taken to be for the mean demand of the cases that have any."
            )
        return units

    def _stores(self, spread_over: Floats | None = None) -> DemandPoints:
        """Read the stores' demand, distances and distance limits from the database.

        Product shares, positions and roads from the sources are included only if the supply network
        needs them, since the result is sent to workers. `spread_over` is as for `pull_matrices`.
        """
        db, revision, blueprint = self.db, self.revision, self.blueprint
        points = pull_points(db, revision, None, revision.stores, spread_over)
        points = replace(points, max_km=store_limits(db, revision))
        if self._needs_shipments:
            points = replace(points, shipment_size=shipment_sizes(db, revision, points.demand))
        if blueprint.products:
            points = replace(points, mix=product_mix(db, revision, blueprint.products))
        if not blueprint.direct:
            return replace(points, places=None)
        if revision.has_roads:
            return replace(points, from_sources=journeys(db, revision, "source", "store"))
        return points

    def _centres(self, aggregation: Aggregation) -> DemandPoints:
        """Read the cluster centres as demand points, adding data merged from their stores.

        Where they apply, those are the demand of a case or after growth, the product shares, the
        sum of the shipments, and the tightest max_km.
        """
        key = (aggregation.aggregation_id,)
        if key not in self._pulled:
            self._pulled[key] = pull_points(self.db, self.revision, *key, aggregation.k)
        points = self._pulled[key]
        if self.scenario.growth_where or self.case:
            demand = np.bincount(
                self.clusters(aggregation), self.points(None).demand, aggregation.k
            )
            points = replace(points, demand=demand.astype(float))
        if self.blueprint.products:
            points = replace(points, mix=merged_mix(self.points(None), self.clusters(aggregation)))
        if self._needs_shipments:
            sizes = _merged_sizes(self.points(None), self.clusters(aggregation))
            points = replace(points, shipment_size=sizes)
        if self.revision.stores_have_limits and (own := self.points(None).max_km) is not None:
            tightest = np.full(aggregation.k, np.inf)
            np.minimum.at(tightest, self.clusters(aggregation), own)
            points = replace(points, max_km=tightest)
        return points

    def clusters(self, aggregation: Aggregation) -> Ints:
        """Return each store's cluster in this aggregation."""
        key = {"aggregation_id": aggregation.aggregation_id}
        return store_labels(self.db, self.revision, "cluster_members_packed", **key)

    def question(self, scale: float) -> dict[str, Any]:
        """Return the column values that identify a solve: data revision, settings, scale, solver.

        The aggregation is left out, so runs that differ only in that have the same values.
        """
        return {
            "revision_id": self.revision.revision_id,
            "settings": settings_of(self.scenario),
            "fixed_cost_scale": float(scale),
            "solver": self.options.solver,
            "formulation": self.options.formulation,
            "mip_gap": proof_gap(self.options),
        }

    def hold(self, held: Held, scale: float = 1.0) -> CostedPlan:
        """Return the cheapest costed plan that serves the individual stores from fixed sites.

        It keeps the rules as far as it can. Raises StrandedError if some store cannot be reached.
        """
        try:
            return hold(self.true_problem, held, self.options, scale)
        except UnreachedError as error:
            raise self.stranded(error, held) from None

    def stranded(self, error: UnreachedError, held: Held) -> StrandedError:
        """Return an error for the user that names the stores that `held` cannot reach, and why."""
        return StrandedError(
            why_unreached(self.true_problem, self.blueprint, held, error, self.named_stores)
        )

    def named_stores(self, points: Ints) -> str:
        """Return text like "2 stores: A, B" for the stores of these demand points, up to 30 ids."""
        stores = np.unique(self.true_problem.store_of(points))
        first = stores[:_STORES_NAMED].tolist()
        rows = self.db.rows("store_ids", stores_input=self.revision.stores_input, stores=first)
        ids = [row["store_id"] for row in rows]
        if len(stores) > len(first):
            ids.append("...")
        return f"{counted(len(stores), 'store')}: {', '.join(ids)}"

    def cost_lines(self, plan: CostedPlan) -> dict[str, float]:
        """Return a plan's cost by line, with the fixed ones unscaled."""
        handling = self.scenario.handling if self.is_priced else 0.0
        return cost_lines(self.as_costed(plan).true_problem, plan, self.blueprint.prices, handling)

    def as_costed(self, plan: CostedPlan) -> "Instance":
        """Return the instance whose rates and lanes a plan was costed by."""
        if plan.ignores_carbon_price and self.scenario.carbon_price:
            return self.varied(carbon_price=None)
        return self

    def finish(self) -> None:
        """Refresh the database's table statistics, if this instance has stored any run."""
        if self.has_written:
            refresh_statistics(self.db)


def _merged_sizes(stores: DemandPoints, cluster: Ints) -> Floats:
    """Return each cluster's shipment size: its demand over the sum of its stores' shipments.

    Only the stores that have a size count, and it is 0 for a cluster without any.
    """
    sizes = stores.shipment_size
    assert sizes is not None
    weight = np.where(sizes > 0, stores.demand, 0.0)
    weight = np.where(np.bincount(cluster, weight)[cluster] > 0, weight, sizes)
    shipments = np.bincount(cluster, weight / np.where(sizes > 0, sizes, 1.0))
    return np.asarray(np.bincount(cluster, weight) / np.where(shipments > 0, shipments, 1.0))
