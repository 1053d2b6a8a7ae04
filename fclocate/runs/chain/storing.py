"""Writes what only a supply chain's plan has, and sums the rest for the tables of every plan."""

from typing import Any, NamedTuple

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

_LEGS_AT_ONCE = 250_000


class _Legs(NamedTuple):
    shipper: Ints
    end: Ints
    product: Ints
    quantity: Floats
    km: Floats
    cost: Floats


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
    minutes = None if served.minutes is None else served.minutes[first]
    return Served(flows, quantity, served.km[first], cost[order], minutes=minutes)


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
    inbound, transfers, flows, first = ledger.chain.inbound, ledger.chain.transfers, served.flows, 0
    sent, passed, count = ledger.upstream.inbound, ledger.upstream.transfers, len(ledger.loads)
    passing = transfers.cost + ledger.size_handling[transfers.start]
    store, product = ledger.chain.store[flows.point], ledger.chain.product[flows.point]
    assert served.last_leg is not None
    for to_kind, legs in (
        (
            "site",
            _Legs(
                count + inbound.start,
                inbound.end,
                inbound.product,
                sent,
                inbound.km,
                sent * inbound.cost,
            ),
        ),
        (
            "site",
            _Legs(
                transfers.start,
                transfers.end,
                transfers.product,
                passed,
                transfers.km,
                passed * passing,
            ),
        ),
        ("store", _Legs(flows.site, store, product, served.quantity, served.km, served.last_leg)),
    ):
        used = np.flatnonzero(legs.quantity > 0)
        for start in range(0, len(used), _LEGS_AT_ONCE):
            some = _Legs._make(values[used[start : start + _LEGS_AT_ONCE]] for values in legs)
            rows = _leg_rows(blueprint, some, count).assign(to_kind=to_kind)
            _copy(db, "plan_legs", plan_id, rows.assign(number=first + np.arange(len(rows))))
            first += len(rows)
    _copy(db, "plan_inbound", plan_id, _inbound(blueprint, inbound, sent))
    _copy(db, "plan_sources", plan_id, _sources(blueprint, ledger))


def _copy(db: Database, name: str, plan_id: int, rows: pd.DataFrame) -> None:
    if len(rows):
        table = pa.Table.from_pandas(rows.assign(plan_id=plan_id), preserve_index=False)
        bulk.copy_table(db, ("fclocate_data", name), table)


def _leg_rows(blueprint: Blueprint, legs: _Legs, sites: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "product": np.array([*blueprint.products, None], object)[legs.product],
            "from_kind": np.array(["source", "site"], object)[1 * (legs.shipper < sites)],
            "from_place": np.append(np.arange(sites), blueprint.source_rows)[legs.shipper],
            "to_place": legs.end,
            "quantity": legs.quantity,
            "distance_km": legs.km,
            "cost": legs.cost,
        }
    )


def _inbound(blueprint: Blueprint, lanes: Lanes, sent: Floats) -> pd.DataFrame:
    """One row for each source and site, of all products."""
    ends = {"site": lanes.end, "source": blueprint.source_rows[lanes.start]}
    rows = pd.DataFrame(
        ends | {"quantity": sent, "cost": sent * lanes.cost, "distance_km": lanes.km}
    )
    sums = {"quantity": "sum", "cost": "sum", "distance_km": "first"}
    return rows[sent > 0].groupby(list(ends), as_index=False).agg(sums)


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
