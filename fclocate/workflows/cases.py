"""One revision under one scenario: its true problem, and the writing of its runs."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fclocate import evaluator
from fclocate.db.database import Database
from fclocate.errors import InfeasibleError
from fclocate.evaluator import Served
from fclocate.model import Effort, Ints, Problem, SolverOptions, proof_gap
from fclocate.progress import counted
from fclocate.scenario import Scenario, name_of, settings_of
from fclocate.workflows.clustering import Aggregation
from fclocate.workflows.datasets import Revision
from fclocate.workflows.problems import pull_points, store_labels
from fclocate.workflows.tasks import Points, serve_from
from fclocate.workflows.terms import settle_scenario, terms_of

DEFAULT_SCENARIO, DEFAULT_OPTIONS = Scenario(), SolverOptions()
_STORES_NAMED = 30
_UNSET = (
    "plan_id aggregation_id fixed_cost model_cost lower_bound error_a error_b followed_cost "
    "loss_bound"
)


@dataclass(frozen=True)
class Plan:
    """Open sites and how they serve the real stores. `served` is None if it is stored already."""

    sites: list[int]
    fingerprint: str
    served: Served | None


class Case:
    def __init__(
        self,
        db: Database,
        revision: Revision,
        scenario: Scenario,
        options: SolverOptions,
        pulled: dict[int | None, Points] | None = None,
    ) -> None:
        """Cases of one revision that share `pulled` pull each set of points once."""
        from fclocate.solver import choose_solver

        revision.require("stores", "candidates")
        self.db, self.revision = db, revision
        self.sites = db.frame("list_sites", candidates_input=revision.candidates_input)
        self.scenario = settle_scenario(revision, self.sites, scenario)
        self.terms = terms_of(self.sites, self.scenario)
        self.options = replace(options, solver=choose_solver(options.solver))
        self._pulled = {} if pulled is None else pulled
        self.has_written = False

    @cached_property
    def true_problem(self) -> Problem:
        return self.points(None).under(self.terms)

    def points(self, aggregation: Aggregation | None, *, summed: bool = False) -> Points:
        """The stores, an aggregation's centres, or the stores to be `summed` by its clusters."""
        key = aggregation.aggregation_id if aggregation else None
        if key not in self._pulled:
            if aggregation and summed:
                self._pulled[key] = replace(self.points(None), cluster=self.clusters(aggregation))
            else:
                count = aggregation.k if aggregation else self.revision.stores
                self._pulled[key] = pull_points(self.db, self.revision, key, count)
        return self._pulled[key]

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

    def serve(self, sites: Sequence[int]) -> Served:
        """Serve the real stores from these sites, keeping the rules as far as they can be kept."""
        served = serve_from(self.true_problem, sites, self.options)
        if len(stranded := np.flatnonzero(np.isinf(served.cost))):
            raise InfeasibleError(
                f"No open site may serve {self.named_stores(stranded)}. Each of their pairs is "
                "missing from what was loaded, or lies past the last band."
            )
        return served

    def plan(self, sites: list[int], served: Served | None = None) -> Plan:
        digest = hashlib.sha256(json.dumps([settings_of(self.scenario), sites]).encode())
        if self.terms.rules.steers_flows:  # the sites alone do not settle the flows
            served = served or self.serve(sites)
            digest.update(served.flows.site.tobytes() + served.flows.share.round(9).tobytes())
        plan = Plan(sites, digest.hexdigest(), served)
        return plan if served or self._find(plan) else replace(plan, served=self.serve(sites))

    def write_run(self, kind: str, scale: float, plan: Plan | None, **values: Any) -> int:
        """Inside the caller's `writing` transaction, with its plan and its comparisons."""
        row = dict.fromkeys(_UNSET.split()) | vars(Effort()) | self.question(scale)
        row |= {"kind": kind, "scenario": name_of(self.scenario)}
        if plan is not None:
            row["plan_id"] = self._find(plan) or self._write_plan(plan)
            row["fixed_cost"] = evaluator.fixed_cost(self.terms, plan.sites, scale)
        run_id: int = self.db.value("add_run", **row | values)
        # A new run may be the first baseline of earlier ones, as well as have one itself.
        for plans in self.db.rows("missing_deltas", **self.question(scale)):
            self.db.run("sum_deltas", placement_id=self.revision.placement_id, **plans)
        self.has_written = True
        return run_id

    def named_stores(self, stores: Ints) -> str:
        first = stores[:_STORES_NAMED].tolist()
        rows = self.db.rows("store_ids", stores_input=self.revision.stores_input, stores=first)
        ids = [row["store_id"] for row in rows] + ["..."] * (len(stores) > len(first))
        return f"{counted(len(stores), 'store')}: {', '.join(ids)}"

    def finish(self) -> None:
        if self.has_written:
            self.db.run("refresh_statistics")

    def _find(self, plan: Plan) -> int | None:
        key = {"revision_id": self.revision.revision_id, "fingerprint": plan.fingerprint}
        plan_id: int | None = self.db.value("find_plan", **key)
        return plan_id

    def _write_plan(self, plan: Plan) -> int:
        served, db = plan.served, self.db
        assert served is not None
        plan_id: int = db.value(
            "add_plan",
            revision_id=self.revision.revision_id,
            fingerprint=plan.fingerprint,
            violations=evaluator.violations(self.true_problem, plan.sites, served),
        )
        flows = {
            "plan_id": plan_id,
            "store": served.flows.point,
            "site": served.flows.site,
            "flow": np.arange(len(served.cost)),
            "quantity": served.quantity,
            "transport_cost": served.cost,
            "is_main": np.diff(served.flows.point, prepend=-1) > 0,
        }
        if self.revision.pairs_kind != "costs":
            flows["distance_km"] = served.km
        db.copy_numbers(("fclocate_data", "flows"), flows)
        db.run("sum_plan_sites", plan_id=plan_id, sites=plan.sites)
        return plan_id
