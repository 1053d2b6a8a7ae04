"""Writes what only a supply chain's plan has, and sums the rest for the tables of every plan."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fclocate.arrays import Floats, Ints
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.evaluator import Served
from fclocate.evaluator.chain import Ledger
from fclocate.network.chain import Lanes
from fclocate.network.problem import Problem
from fclocate.network.solution import Flows
from fclocate.runs.chain.blueprint import Blueprint


def by_store(problem: Problem, served: Served) -> Served:
    """One flow for each store and shipper, of all products, and each store's largest first."""
    store, shipper = problem.store_of(served.flows.point), served.flows.site
    keys = store * (shipper.max() + 1) + shipper
    _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    quantity, cost = (np.bincount(pair, of).astype(float) for of in (served.quantity, served.cost))
    order = np.lexsort((-quantity.round(9), store[first]))
    first, quantity = first[order], quantity[order]
    demand = np.bincount(store, served.quantity)[store[first]]
    shares = np.divide(quantity, demand, out=np.ones(len(first)), where=demand > 0)
    flows = Flows(store[first], shipper[first], shares)
    return replace(served, flows=flows, quantity=quantity, km=served.km[first], cost=cost[order])


def fixed_costs_borne(problem: Problem, served: Served) -> Floats:
    """For each shipper, the unscaled fixed costs of all that its stores' goods pass through."""
    ledger = Ledger(problem, served.flows)
    own = problem.fixed_costs + ledger.chain.sizes.fixed_cost[ledger.upstream.size]
    return passed_down(problem, served, own, ledger.chain.source_costs)


def passed_down(problem: Problem, served: Served, of_sites: Floats, of_sources: Any = 0) -> Floats:
    """Share out the costs of sites and sources by units, to the shippers that serve the stores."""
    ledger, flows = Ledger(problem, served.flows), served.flows
    chain, loads, shipped = ledger.chain, ledger.loads, ledger.supplied.sum(axis=1)
    at_source = of_sources / np.where(shipped > 0, shipped, np.inf)
    at_site = of_sites / np.where(loads > 0, loads, np.inf)
    each = ledger.borne(at_source[chain.inbound.start], 0 * chain.transfers.cost, at_site)
    each = np.vstack([each, at_source[:, None] + np.zeros(each.shape[1])])
    borne = each[flows.site, chain.product[flows.point]] * served.quantity
    kept = np.append(of_sites * (loads == 0), np.zeros(len(shipped)))
    return np.asarray(kept + np.bincount(flows.site, borne, len(each)))


def write_chain(
    db: Database,
    plan_id: int,
    blueprint: Blueprint,
    problem: Problem,
    sites: list[int],
    served: Served,
) -> None:
    ledger = Ledger(problem, served.flows)
    sizes = ledger.chain.sizes.row[ledger.upstream.size[sites]].tolist()
    loads = ledger.loads[sites].tolist()
    db.run("add_plan_sizes", plan_id=plan_id, site=sites, size=sizes, throughput=loads)
    legs = _legs(blueprint, problem, ledger, served)
    inbound = legs[(legs["from_kind"] == "source") & (legs["to_kind"] == "site")]
    inbound = inbound.rename(columns={"to_place": "site", "from_place": "source"})
    sums = {"quantity": "sum", "cost": "sum", "distance_km": "first"}
    for name, rows in (
        ("plan_legs", legs.assign(number=np.arange(len(legs)))),
        ("plan_inbound", inbound.groupby(["site", "source"], as_index=False).agg(sums)),
        ("plan_sources", _sources(blueprint, ledger)),
    ):
        table = pa.Table.from_pandas(rows.assign(plan_id=plan_id), preserve_index=False)
        if len(table):
            bulk.copy_table(db, ("fclocate_data", name), table)


def _legs(blueprint: Blueprint, problem: Problem, ledger: Ledger, served: Served) -> pd.DataFrame:
    chain, upstream, rows = ledger.chain, ledger.upstream, blueprint.source_rows
    names, sites = np.array([*blueprint.products, None], object), len(problem.fixed_costs)
    places = np.append(np.arange(sites), rows)  # of the shippers

    def legs(shipper: Ints, to_kind: str, end: Ints, product: Ints, **amounts: Any) -> pd.DataFrame:
        start = {
            "from_kind": np.where(shipper < sites, "site", "source"),
            "from_place": places[shipper],
        }
        ends = start | {"to_kind": to_kind, "to_place": end}
        return pd.DataFrame({"product": names[product], **ends, **amounts})

    def to_sites(lanes: Lanes, shipper: Ints, units: Floats, each: Floats) -> pd.DataFrame:
        amounts = {"quantity": units, "distance_km": lanes.km, "cost": units * each}
        return legs(shipper, "site", lanes.end, lanes.product, **amounts)

    inbound, transfers, flows = chain.inbound, chain.transfers, served.flows
    passing = transfers.cost + ledger.size_handling[transfers.start]
    last = {"quantity": served.quantity, "distance_km": served.km, "cost": served.last_leg}
    every = pd.concat(
        [
            to_sites(inbound, sites + inbound.start, upstream.inbound, inbound.cost),
            to_sites(transfers, transfers.start, upstream.transfers, passing),
            legs(flows.site, "store", chain.store[flows.point], chain.product[flows.point], **last),
        ]
    )
    return every[every["quantity"] > 0]


def _sources(blueprint: Blueprint, ledger: Ledger) -> pd.DataFrame:
    quantity, paid = np.zeros((2, blueprint.source_row_count))
    quantity[: len(ledger.by_offer)] = ledger.by_offer
    paid[blueprint.source_rows] = ledger.chain.source_costs * ledger.supplied.any(axis=1)
    savings = ledger.upstream.supply_saving
    return pd.DataFrame(
        {
            "source": np.arange(len(paid)),
            "quantity": quantity,
            "unscaled_fixed_cost": paid,
            "unit_saving": np.nan if savings is None else savings,
        }
    )
