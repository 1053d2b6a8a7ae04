"""Writes a plan once, however many runs arrive at it."""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np

from fclocate import progress
from fclocate.checking.rules import violations
from fclocate.costing.plans import CostedPlan, cost_plan
from fclocate.db.database import Database
from fclocate.network.design import Design
from fclocate.network.flows import Plan
from fclocate.network.held import Held
from fclocate.network.problem import Problem
from fclocate.network.scenario import settings_of
from fclocate.runs.instance import Instance
from fclocate.runs.storing.deliveries import to_stores, write_bands, write_flows
from fclocate.runs.storing.shippers import write_shippers
from fclocate.runs.storing.supply import write_legs, write_supply
from fclocate.runs.upstream.co2 import has_gaps_in_co2


@dataclass(frozen=True)
class PlanToStore:
    """A plan for the real stores, and the hash that finds it. `costed` is None if it is stored."""

    design: Design
    fingerprint: str
    costed: CostedPlan | None


def plan_to_store(
    instance: Instance, costed: CostedPlan, *, is_dictated: bool = False
) -> PlanToStore:
    """Wrap a costed plan with the hash by which an identical stored plan is found.

    The flows are hashed too unless the open sites determine them. `is_dictated` says that they were
    imposed and may not be the best, so they are always hashed.
    """
    are_settled = instance.true_problem.sites_settle_flows and not is_dictated
    fingerprint = _fingerprint(instance, costed.design, None if are_settled else costed)
    return PlanToStore(costed.design, fingerprint, costed)


def held_plan_to_store(instance: Instance, design: Design, scale: float) -> PlanToStore:
    """Return the best plan for the individual stores from a design's sites, ready to store.

    If the sites determine the flows and that plan is stored already, it is not computed again, and
    `costed` is None. Sources that end up shipping nothing are dropped.
    """
    if instance.true_problem.sites_settle_flows:
        known = PlanToStore(design, _fingerprint(instance, design, None), None)
        if _find_plan(instance, known):
            return known
    else:
        progress.step("Serving the real stores", is_routine=True)
    problem, costed = instance.true_problem, instance.hold(Held.whole(design), scale)
    in_use = problem.design_of(
        problem.size_of_each_site(design.sizes)[list(design.sites)], costed.flows
    )
    if in_use != costed.design:  # The real stores do without a source that the clusters needed.
        leaner = cost_plan(problem, Plan(in_use, costed.flows), costed.deliveries)
        costed = replace(leaner, proof=costed.proof)
    return plan_to_store(instance, costed)


def store_plan(instance: Instance, plan: PlanToStore) -> int:
    """Return the plan's id in the database, first writing it if no identical plan is stored.

    Call it inside a `writing` transaction.
    """
    return _find_plan(instance, plan) or _write_plan(instance, plan)


def _fingerprint(instance: Instance, design: Design, costed: CostedPlan | None) -> str:
    """Return a hash of the scenario and the sites, and of the rest of the plan if that is given."""
    digest = hashlib.sha256(json.dumps([settings_of(instance.scenario), design.sites]).encode())
    if instance.follows:  # It pays for other changes than it would from today.
        digest.update(json.dumps(vars(instance.follows)).encode())
    if costed:
        flows = costed.flows
        digest.update(flows.site.tobytes() + flows.share.round(9).tobytes())
        digest.update(np.r_[design.sizes, flows.inbound, flows.transfers].round(6).tobytes())
        if design.sources:
            digest.update(json.dumps(design.sources).encode())
        if not costed.proof.is_decided:  # Its violations are then stored as unknown.
            digest.update(b"undecided")
        if costed.ignores_carbon_price:  # The same flows may then go by other modes.
            digest.update(b"usual rates")
    return digest.hexdigest()


def _find_plan(instance: Instance, plan: PlanToStore) -> int | None:
    key = {"revision_id": instance.revision.revision_id, "fingerprint": plan.fingerprint}
    plan_id: int | None = instance.db.value("find_plan", **key)
    return plan_id


def _write_plan(instance: Instance, plan: PlanToStore) -> int:
    """Write a plan with its flows and their sums, and return its id."""
    costed = plan.costed
    assert costed is not None
    instance = instance.as_costed(costed)
    db, problem = instance.db, instance.true_problem
    has_gaps = has_gaps_in_co2(instance.tables, instance.sites, instance.scenario)
    plan_id: int = db.value(
        "add_plan",
        revision_id=instance.revision.revision_id,
        fingerprint=plan.fingerprint,
        violations=violations(problem, costed),
        unmet_demand=costed.unmet_demand,
        other_cost=costed.other_cost,
        co2_kg=costed.footprint and costed.footprint.total,
        is_co2_partial=costed.footprint and has_gaps,
    )
    lines = instance.cost_lines(costed)
    db.run("add_plan_costs", plan_id=plan_id, line=list(lines), amount=list(lines.values()))
    sites_have_km = instance.revision.pairs_kind != "costs"
    flows = to_stores(problem, costed, sites_have_km=sites_have_km)
    write_flows(db, plan_id, flows, problem)
    write_bands(db, plan_id, flows, problem.nobody)
    write_shippers(db, plan_id, problem, costed, flows)
    _write_changes(db, plan_id, problem, plan.design, has_today=instance.has_today)
    write_supply(db, plan_id, instance.blueprint, problem, costed)
    write_legs(instance, plan_id, costed, sites_have_km=sites_have_km)
    return plan_id


def _write_changes(
    db: Database, plan_id: int, problem: Problem, design: Design, *, has_today: bool
) -> None:
    """Store a row, with its cost, for each site that the plan opens or closes compared with now.

    It does so only if the existing network is known (`has_today`), or changes cost anything.
    """
    existing, costs = problem.rules.existing, problem.change_costs
    if (has_today or costs is not None) and (changed := sorted({*design.sites} ^ {*existing})):
        rows = {"site": changed, "opens": np.isin(changed, design.sites).tolist()}
        cost = [0.0] * len(changed) if costs is None else costs[changed].tolist()
        db.run("add_plan_changes", plan_id=plan_id, cost=cost, **rows)
