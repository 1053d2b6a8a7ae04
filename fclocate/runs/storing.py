"""Writes a run, its plan and its comparisons."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fclocate import evaluator
from fclocate.arrays import Floats, Ints
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.evaluator import Served
from fclocate.network.problem import Problem
from fclocate.network.scenario import name_of, settings_of
from fclocate.network.solution import Effort, RunStatus
from fclocate.runs.chain.storing import by_store, fixed_costs_borne, passed_down, write_chain
from fclocate.runs.inbound import Supply
from fclocate.runs.instance import Instance

_BAND_EDGES_KM = [1, 2, 5, 10, 25, 50, 100, 200, 400, 800, 1600]


@dataclass(frozen=True)
class Plan:
    """Open sites and how they serve the real stores. `served` is None if it is stored already."""

    sites: list[int]
    fingerprint: str
    served: Served | None


@dataclass(frozen=True)
class ErrorSplit:
    """Errors A and B, and what transport would cost if every store followed its cluster."""

    error_a: float | None = None
    error_b: float | None = None
    followed_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a run found. With the instance's `question`, it makes a row of the table of runs."""

    status: RunStatus
    demand_points: int
    solve_seconds: float
    plan: Plan | None = None
    aggregation_id: int | None = None
    model_cost: float | None = None
    lower_bound: float | None = None
    loss_bound: float | None = None
    objective_bound: float | None = None
    is_cost_proven: bool | None = None
    is_tie_proven: bool | None = None
    cause: str | None = None  # of there being no plan
    today_id: int | None = None
    is_today: bool = False
    effort: Effort = field(default_factory=Effort)
    errors: ErrorSplit = ErrorSplit()


def plan_of(
    instance: Instance, sites: list[int], served: Served | None = None, *, is_dictated: bool = False
) -> Plan:
    """The plan of these sites. If it `is_dictated`, its flows are given and may not be the best."""
    digest = hashlib.sha256(json.dumps([settings_of(instance.scenario), sites]).encode())
    # Under these, the sites alone do not settle the flows.
    if is_dictated or instance.rules.limits_flows or instance.blueprint:
        served = served or instance.serve(sites)
        digest.update(served.flows.site.tobytes() + served.flows.share.round(9).tobytes())
        digest.update(b"" if served.is_decided else b"undecided")  # its violations read otherwise
        if rest := served.flows.upstream:
            digest.update(np.r_[rest.size[sites], rest.inbound, rest.transfers].round(6).tobytes())
    plan = Plan(sites, digest.hexdigest(), served)
    if served or _find_plan(instance, plan):
        return plan
    return replace(plan, served=instance.serve(sites))


def write_run(instance: Instance, scale: float, outcome: Outcome) -> int:
    """Store a run, inside the caller's `writing` transaction, and return its id."""
    db, plan, question = instance.db, outcome.plan, instance.question(scale)
    run_id: int = db.value(
        "add_run",
        kind=instance.kind,
        is_priced=instance.is_priced,
        scenario=name_of(instance.scenario),
        plan_id=plan and store_plan(instance, plan),
        fixed_cost=plan
        and evaluator.fixed_cost(instance.true_problem, plan.sites, scale, plan.served),
        **question,
        **vars(outcome),
        **vars(outcome.effort),
        **vars(outcome.errors),
    )
    sum_deltas(instance, scale)
    return run_id


def sum_deltas(instance: Instance, scale: float) -> None:
    """Set each plan against its baseline and today's. A new run may be the baseline of old ones."""
    placement = {"placement_id": instance.revision.placement_id}
    for plans in instance.db.rows("missing_deltas", **instance.question(scale)):
        instance.db.run("sum_plan_areas", plan_id=plans["baseline_plan_id"], **placement)
        instance.db.run("sum_deltas", **plans, **placement)
    instance.has_written = True


def store_plan(instance: Instance, plan: Plan) -> int:
    """Store a plan unless it is there, inside a `writing` transaction, and return its id."""
    return _find_plan(instance, plan) or _write_plan(instance, plan)


def _find_plan(instance: Instance, plan: Plan) -> int | None:
    key = {"revision_id": instance.revision.revision_id, "fingerprint": plan.fingerprint}
    plan_id: int | None = instance.db.value("find_plan", **key)
    return plan_id


def _write_plan(instance: Instance, plan: Plan) -> int:
    served, db = plan.served, instance.db
    assert served is not None
    plan_id: int = db.value(
        "add_plan",
        revision_id=instance.revision.revision_id,
        fingerprint=plan.fingerprint,
        violations=evaluator.violations(instance.true_problem, plan.sites, served),
    )
    problem, shippers, to_stores = instance.true_problem, plan.sites, served
    has_km, count = instance.revision.pairs_kind != "costs", len(problem.fixed_costs)
    if problem.chain:
        if not has_km:  # What stands for a site's km is then its loaded cost.
            served = replace(served, km=np.where(served.flows.site < count, np.nan, served.km))
        to_stores, has_km = by_store(problem, served), has_km and not np.isnan(served.km).any()
        shippers = np.union1d(served.flows.site, np.array(shippers, int)).tolist()
    if not (has_km and served.minutes is not None and np.isfinite(served.minutes).all()):
        to_stores = replace(to_stores, minutes=None)
    _write_flows(db, plan_id, to_stores, count, has_km=has_km)
    sums = _sums_by_site(shippers, to_stores, has_km=has_km)
    sums["covered_demand"] = _covered_by_site(problem, shippers, served)
    costs = _costs_by_site(problem, plan.sites, shippers, served, sums)
    stored = _as_stored(np.array(shippers), count).tolist()
    db.run("add_plan_sites", plan_id=plan_id, site=stored, **sums, **costs)
    if has_km:
        _write_bands(db, plan_id, to_stores)
    _write_changes(db, plan_id, problem, plan.sites)
    if instance.blueprint:
        write_chain(db, plan_id, instance.blueprint, problem, plan.sites, served)
    if instance.supply:
        _write_inbound(db, plan_id, instance.supply, plan.sites, np.array(sums["demand"]))
    return plan_id


def _as_stored(shipper: Ints, sites: int) -> Ints:
    """A source that ships direct is stored as a site below 0."""
    return (
        shipper
        if shipper.max() < sites
        else np.where(shipper < sites, shipper, sites - 1 - shipper)
    )


def _costs_by_site(
    problem: Problem,
    sites: list[int],
    shippers: list[int],
    served: Served,
    sums: dict[str, list[float]],
) -> dict[str, list[float]]:
    """Each bears the openings along its way, and a share of the closings by what it ships."""
    fixed = fixed_costs_borne(problem, served) if problem.chain else problem.fixed_costs
    changes, existing = np.zeros(len(shippers)), problem.rules.existing
    if (costs := problem.change_costs) is not None:
        weights = np.array(sums["demand"] if any(sums["demand"]) else sums["stores"])
        closings = costs[sorted({*existing} - {*sites})].sum()
        openings = costs * ~np.isin(np.arange(len(costs)), existing)
        openings = passed_down(problem, served, openings) if problem.chain else openings
        changes = openings[shippers] + closings * weights / weights.sum()
    return {"fixed_cost": fixed[shippers].tolist(), "change_cost": changes.tolist()}


def _write_changes(db: Database, plan_id: int, problem: Problem, sites: list[int]) -> None:
    existing, costs = problem.rules.existing, problem.change_costs
    if (existing or costs is not None) and (changed := sorted({*sites} ^ {*existing})):
        rows = {"site": changed, "opens": np.isin(changed, sites).tolist()}
        cost = [0.0] * len(changed) if costs is None else costs[changed].tolist()
        db.run("add_plan_changes", plan_id=plan_id, cost=cost, **rows)


def _write_inbound(
    db: Database, plan_id: int, supply: Supply, sites: list[int], shipped: Floats
) -> None:
    quantities = supply.shares[sites] * shipped[:, None]
    place, source = np.nonzero(quantities)
    site, quantity = np.array(sites)[place], quantities[place, source]
    flows = {"site": site, "source": source, "quantity": quantity}
    flows |= {"distance_km": supply.km[site, source]}
    flows |= {"cost": quantity * supply.unit_costs[site, source]}
    if len(site):
        bulk.copy_numbers(db, ("fclocate_data", "plan_inbound"), {"plan_id": plan_id} | flows)


def _write_flows(db: Database, plan_id: int, served: Served, sites: int, *, has_km: bool) -> None:
    store, key = served.flows.point, {"plan_id": plan_id}
    flows: dict[str, Any] = {"site": _as_stored(served.flows.site, sites)}
    flows |= {"quantity": served.quantity, "transport_cost": served.cost}
    flows |= {"distance_km": served.km} if has_km else {}
    flows |= {} if served.minutes is None else {"minutes": served.minutes}
    if len(store) > store[-1] + 1:
        is_main = np.diff(store, prepend=-1) > 0
        flows["flow"] = np.arange(len(store))
        is_split, own = np.bincount(store)[store] > 1, {"store": store, "is_main": is_main}
        split = {name: values[is_split] for name, values in (flows | own).items()}
        bulk.copy_numbers(db, ("fclocate_data", "split_flows"), key | split)
        flows = {name: values[is_main] for name, values in flows.items()}
    bulk.copy_blocks(db, "flow_blocks", key, flows)


def _write_bands(db: Database, plan_id: int, served: Served) -> None:
    band, store = np.zeros(len(served.km), dtype=np.uint8), served.flows.point
    for edge in _BAND_EDGES_KM:  # For so few edges this is far quicker than a search.
        band += served.km >= edge
    is_main = np.diff(store, prepend=-1) > 0 if len(store) > store[-1] + 1 else None
    sums = {"stores": is_main, "demand": served.quantity, "transport_cost": served.cost}
    used = np.flatnonzero(np.bincount(number := band.astype(np.intp)))
    rows = {name: np.bincount(number, values)[used].tolist() for name, values in sums.items()}
    db.run("add_plan_bands", plan_id=plan_id, band=used.tolist(), edges_km=_BAND_EDGES_KM, **rows)


def _sums_by_site(sites: list[int], served: Served, *, has_km: bool) -> dict[str, list[float]]:
    site, size = served.flows.site, max(sites) + 1

    def summed(values: Floats | None) -> Floats:
        return np.bincount(site, values, size).astype(float)

    sums = {"stores": summed(None), "demand": summed(served.quantity)}
    sums["transport_cost"] = summed(served.cost)
    for unit, apart in ("km", served.km if has_km else None), ("minutes", served.minutes):
        weighted, longest = np.full((2, size), np.nan)
        if apart is not None:
            weighted, longest = summed(served.quantity * apart), np.zeros(size)
            np.maximum.at(longest, site, apart)
        sums |= {f"demand_{unit}": weighted, f"longest_{unit}": longest}
    return {name: values[sites].tolist() for name, values in sums.items()}


def _covered_by_site(problem: Problem, sites: list[int], served: Served) -> list[float]:
    if not problem.rules.measures_service:
        return [np.nan] * len(sites)
    covered = served.quantity - evaluator.uncovered(problem, served)
    return list(np.bincount(served.flows.site, covered, max(sites) + 1)[sites].tolist())
