"""One revision under one scenario: the problem of the real stores, and of any clusters."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from fclocate.arrays import Ints
from fclocate.datasets.access import using
from fclocate.datasets.clusters import Aggregation
from fclocate.datasets.pulling import journeys, product_mix, pull_points, store_labels, store_limits
from fclocate.datasets.revision import Revision, check_still_stored
from fclocate.datasets.site_names import name_sites
from fclocate.db.database import Database
from fclocate.errors import InfeasibleError
from fclocate.evaluator import Served
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import DemandPoints, Problem
from fclocate.network.scenario import Scenario, settings_of, varied
from fclocate.network.solution import RunKind
from fclocate.network.units import unit_of
from fclocate.runs.chain.blueprint import Blueprint, blueprint_of, merged_mix
from fclocate.runs.chain.tables import settled_tables
from fclocate.runs.inbound import Supply, supply_of
from fclocate.runs.parameters import parameters_of
from fclocate.runs.tasks import serve_from
from fclocate.runs.validation import is_priced, settle_scenario
from fclocate.words import counted

_STORES_NAMED = 30
# The points of each aggregation, or of none; for a supply chain, with their products.
Pulled: TypeAlias = dict[tuple[int | None, bool], DemandPoints]


class StrandedError(InfeasibleError):
    """Some given sites cannot reach every store, though other sites may."""


@contextmanager
def solving(dataset: str, database: str | None) -> Iterator[Database]:
    """Connect for a command that solves. When it ends, any solver's licence is given back."""
    from fclocate.solver.backends.choice import release_backends

    try:
        with using(dataset, database) as db:
            yield db
    finally:
        release_backends()


def import_solver(*others: str) -> None:
    """Import the solver and these modules: a second that is best spent while the database works."""
    for module in ("scipy.spatial", "fclocate.solver.choosing", *others):
        import_module(module)
    import_module("numba.core.registry").cpu_target.target_context.refresh()


class Instance:
    """A dataset's revision under one scenario, checked and ready to be solved or costed."""

    def __init__(
        self,
        db: Database,
        revision: Revision,
        scenario: Scenario,
        options: SolverOptions,
        pulled: Pulled | None = None,
        kind: RunKind = "solve",
    ) -> None:
        """Instances of one revision that share `pulled` pull each set of points once."""
        from fclocate.solver import choose_solver

        revision.require("stores", "candidates")
        self.db, self.revision, self.kind = db, revision, kind
        name_sites(db, revision.candidates_input)
        self.sites = db.frame("list_sites", **vars(revision))
        tables, scenario = settled_tables(db, revision, self.sites, scenario)
        scenario = settle_scenario(revision, self.sites, scenario, kind, tables)
        self.is_priced = is_priced(revision, scenario)
        self.blueprint: Blueprint | None = None
        self.supply: Supply | None = None
        if tables and tables.parts(scenario):
            self.blueprint = blueprint_of(tables, self.sites, scenario)
        elif tables and scenario.inbound_rate is not None and self.is_priced:
            per_km = scenario.inbound_rate / unit_of(vars(scenario)).km
            self.supply = supply_of(
                tables.sources, tables.km_to(self.sites, scenario.circuity), per_km
            )
        self._use(scenario)
        self.options = replace(options, solver=choose_solver(options.solver))
        self._pulled = {} if pulled is None else pulled
        self.has_written = False
        self.todays_costed: dict[str, bool] = {}  # by settings: whether that could be done
        db.keep_up("revision", partial(check_still_stored, db, revision))

    def varied(self, **changes: Any) -> "Instance":
        """A copy under other settings, which must leave all that lies upstream as it is."""
        other = copy.copy(self)
        other._use(varied(self.scenario, changes))
        return other

    def _use(self, scenario: Scenario) -> None:
        """Set all that depends on the scenario."""
        self.scenario = scenario
        if self.revision.pairs_input:  # Its circuity is then for the inbound freight alone.
            scenario = replace(scenario, circuity=1.0)
        if self.revision.has_minutes:  # Any speed is then for goods that go direct, off the map.
            scenario = replace(scenario, speed=None)
        inbound = self.supply.site_costs if self.supply else 0.0
        self.parameters = parameters_of(
            self.sites, scenario, inbound, is_priced=self.is_priced, blueprint=self.blueprint
        )
        self.rules = self.parameters.template.rules
        self.causes: dict[bool, str] = {}  # of there being no plan, with and without aggregation
        self._true_problem: Problem | None = None

    @property
    def true_problem(self) -> Problem:
        """The problem of the real stores. Their costs are pulled on first use."""
        self._true_problem = self._true_problem or self.parameters.problem(self.points(None))
        return self._true_problem

    def points(self, aggregation: Aggregation | None, *, summed: bool = False) -> DemandPoints:
        """The stores, an aggregation's centres, or the stores to be `summed` by its clusters."""
        key = aggregation.aggregation_id if aggregation else None, bool(self.blueprint)
        if key in self._pulled:
            return self._pulled[key]
        if aggregation and summed:
            points = replace(self.points(None), cluster=self.clusters(aggregation))
        else:
            points = self._centres(aggregation) if aggregation else self._stores()
        return self._pulled.setdefault(key, points)

    def _stores(self) -> DemandPoints:
        db, revision = self.db, self.revision
        points = pull_points(db, revision, None, revision.stores)
        mix = product_mix(db, revision, self.blueprint.products) if self.blueprint else None
        places = points.places if self.blueprint else None  # Workers need not be sent them.
        points = replace(points, max_km=store_limits(db, revision), mix=mix, places=places)
        if self.blueprint and revision.has_roads and revision.sources_input:
            return replace(points, from_sources=journeys(db, revision, "source", "store"))
        return points

    def _centres(self, aggregation: Aggregation) -> DemandPoints:
        """A centre keeps its stores' products, and the tightest of their limits."""
        points = pull_points(self.db, self.revision, aggregation.aggregation_id, aggregation.k)
        if self.blueprint:
            points = replace(points, mix=merged_mix(self.points(None), self.clusters(aggregation)))
        if self.revision.stores_have_limits and (own := self.points(None).max_km) is not None:
            tightest = np.full(aggregation.k, np.inf)
            np.minimum.at(tightest, self.clusters(aggregation), own)
            points = replace(points, max_km=tightest)
        return points

    def clusters(self, aggregation: Aggregation) -> Ints:
        key = {"aggregation_id": aggregation.aggregation_id}
        return store_labels(self.db, self.revision, "cluster_members_packed", **key)

    def question(self, scale: float) -> dict[str, Any]:
        """What makes two runs the same, but for their grouping."""
        return {
            "revision_id": self.revision.revision_id,
            "settings": settings_of(self.scenario),
            "fixed_cost_scale": float(scale),
            "solver": self.options.solver,
            "formulation": self.options.formulation,
            "mip_gap": proof_gap(self.options),
        }

    def serve(self, sites: Sequence[int], **settled: Any) -> Served:
        """Serve the real stores from these sites, keeping the rules as far as they can be kept.

        `settled` are the other fields of a supply chain's `Design`.
        """
        served = serve_from(self.true_problem, sites, self.options, **settled)
        if len(stranded := np.flatnonzero(np.isinf(served.cost))):
            if self.blueprint:
                raise StrandedError(
                    "Over the loaded lanes, and by any shares or --single-source, these sites "
                    f"cannot supply {self.named_stores(stranded)}."
                )
            raise StrandedError(
                f"No open site may serve {self.named_stores(stranded)}. Each of their pairs is "
                "missing from what was loaded, or lies past the last band."
            )
        return served

    def named_stores(self, points: Ints) -> str:
        """Count and list the stores of these demand points."""
        stores = np.unique(self.true_problem.store_of(points))
        first = stores[:_STORES_NAMED].tolist()
        rows = self.db.rows("store_ids", stores_input=self.revision.stores_input, stores=first)
        ids = [row["store_id"] for row in rows] + ["..."] * (len(stores) > len(first))
        return f"{counted(len(stores), 'store')}: {', '.join(ids)}"

    def finish(self) -> None:
        if self.has_written:
            self.db.run("refresh_statistics")
