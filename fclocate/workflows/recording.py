"""Writes a checked run, with its plan and its comparisons, inside the caller's transaction."""

import hashlib
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fclocate.db.database import Database
from fclocate.evaluator import Assignment
from fclocate.model import Floats, Scenario, scenario_settings
from fclocate.workflows.datasets import Revision


def scenario_name(scenario: Scenario) -> str:
    settings = scenario_settings(scenario)
    words = [name if value is True else f"{name}={value:.12g}" for name, value in settings.items()]
    return " ".join(words) or "default"


def record_plan(
    db: Database,
    revision: Revision,
    scenario: Scenario,
    sites: Sequence[int],
    serve: Callable[[], tuple[Floats, Assignment]],
) -> int:
    """`serve` gives the stores' demand and assignment; a plan that is stored needs neither."""
    identity = json.dumps([scenario_settings(scenario), list(sites)], sort_keys=True)
    fingerprint = hashlib.sha256(identity.encode()).hexdigest()
    key = {"revision_id": revision.revision_id, "fingerprint": fingerprint}
    plan_id: int | None = db.value("find_plan", **key)
    if plan_id is not None:
        return plan_id
    demand, assignment = serve()
    new_id: int = db.value("add_plan", **key)
    stores = np.arange(len(demand))
    flows = {
        "plan_id": new_id,
        "store": stores,
        "site": assignment.site,
        "flow": stores,
        "quantity": demand,
        "transport_cost": assignment.cost,
        "is_main": True,
    }
    if revision.pairs_kind != "costs":
        flows["distance_km"] = assignment.measure * scenario.circuity
    db.copy_numbers(("fclocate_data", "flows"), flows)
    db.run("sum_plan_sites", plan_id=new_id, sites=list(sites))
    return new_id


def record_run(db: Database, revision: Revision, values: dict[str, Any]) -> int:
    run_id: int = db.value("add_run", **values)
    # A new run may be the first baseline of earlier ones, as well as have one itself.
    for plans in db.rows("missing_deltas", revision_id=revision.revision_id):
        db.run("sum_deltas", placement_id=revision.placement_id, **plans)
    return run_id
