"""Stores the demand of each period and future in blocks, and pulls that of one case."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from fclocate.arrays import Floats, Ints
from fclocate.datasets.cases import Case
from fclocate.datasets.pulling import products_of
from fclocate.datasets.revision import Revision
from fclocate.datasets.store_rows import copy_numbered
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.inputs.checked import Cases
from fclocate.network.problem import DemandPoints, Mix

_LAYOUT = {"period": "i4", "future": "i4", "demand_row": "i4", "product": "i4", "demand": "f8"}
_BLOCKS_AT_ONCE = 4096
# An input never changes, so a command matches its stores with the rows of its demand once.
_known_rows: WeakKeyDictionary[Database, dict[int | None, Ints]] = WeakKeyDictionary()


class _Amounts(NamedTuple):
    """Rows of demand. `period`, `future` and `product` are places among their labels, or -1."""

    store: Ints
    period: Ints
    future: Ints
    product: Ints
    demand: Floats


def copy_cases(db: Database, input_id: int, cases: Cases) -> None:
    """Write the names of a demand's periods and futures, and its amounts in blocks of one case."""
    copy_numbered(db, "case_labels", input_id, cases.labels)
    amounts = cases.amounts
    period, future = amounts["period"].to_numpy(), amounts["future"].to_numpy()
    is_start = np.arange(len(amounts)) % bulk.BLOCK == 0
    is_start[1:] |= (period[1:] != period[:-1]) | (future[1:] != future[:-1])
    bounds = np.append(np.flatnonzero(is_start), len(amounts)).astype(np.int32)
    values = {name: amounts[name].combine_chunks() for name in ("demand_row", "product", "demand")}

    def pieces() -> Iterator[dict[str, Any]]:
        for first in range(0, len(bounds) - 1, _BLOCKS_AT_ONCE):
            own = bounds[first : first + _BLOCKS_AT_ONCE + 1]
            starts = own[:-1]
            yield {
                "input_id": np.full(len(starts), input_id),
                "period": period[starts],
                "future": future[starts],
                "first_number": starts,
            } | {
                name: pa.ListArray.from_arrays(own - own[0], column[own[0] : own[-1]])
                for name, column in values.items()
            }

    bulk.copy_binary(db, ("fclocate_data", "case_blocks"), pieces())


def demand_in(db: Database, revision: Revision, case: Case) -> Floats:
    """Return each store's demand in a case."""
    return _by_store(revision, _pull(db, revision, case))


def in_case(db: Database, revision: Revision, case: Case, stores: DemandPoints) -> DemandPoints:
    """Return the stores with the demand of a case, and with its product shares if they have any.

    Their `mix` must list every product that a store has a line for. The new one lists the same, so
    that the demand points are the same in every case. All else is shared, and not copied.
    """
    amounts = _pull(db, revision, case)
    demand = _by_store(revision, amounts)
    if stores.mix is None:
        return replace(stores, demand=demand)
    store, product, _ = stores.mix
    number = {name: place for place, name in enumerate(products_of(db, revision))}
    labels = db.rows("list_case_labels", demand_input=revision.demand_input)
    numbers = np.array([number.get(one["name"], -1) for one in labels if one["kind"] == "product"])
    keys = store.astype(np.int64) * len(number) + product
    point = keys.searchsorted(amounts.store * len(number) + numbers[amounts.product])
    weight = np.where(demand[store] > 0, np.bincount(point, amounts.demand, len(keys)), 1.0)
    share = weight / np.bincount(store, weight)[store]
    return replace(stores, demand=demand, mix=Mix(store, product, share))


def usual_demand(db: Database, revision: Revision) -> Floats:
    """Return each store's mean demand over the cases in which it has any, or else 0."""
    amounts = _pull(db, revision, Case(None, None))
    # The rows of one store in one case follow each other.
    is_new = np.zeros(len(amounts.store), dtype=bool)
    for key in amounts.store, amounts.period, amounts.future:
        is_new |= np.diff(key, prepend=-2) != 0
    cases = np.bincount(amounts.store[is_new], minlength=revision.stores)
    return _by_store(revision, amounts) / np.maximum(cases, 1)


def _by_store(revision: Revision, amounts: _Amounts) -> Floats:
    """Return the sum of the amounts for each of the revision's stores."""
    return np.bincount(amounts.store, amounts.demand, revision.stores).astype(float)


def _pull(db: Database, revision: Revision, case: Case) -> _Amounts:
    """Query the rows of a case that are for the revision's stores, each times its weight."""
    weights = None if case.weights is None else np.array(case.weights)
    rows = bulk.records(
        db,
        "case_demand_packed",
        _LAYOUT,
        demand_input=revision.demand_input,
        period=case.period,
        futures=None if weights is None else np.flatnonzero(weights).tolist(),
    )
    store = _stores_of_rows(db, revision)[rows["demand_row"]]
    rows, store = rows[store >= 0], store[store >= 0]
    demand = rows["demand"] * (1.0 if weights is None else weights[rows["future"]])
    return _Amounts(store, rows["period"], rows["future"], rows["product"], demand)


def _stores_of_rows(db: Database, revision: Revision) -> Ints:
    """Return the store of each row of the loaded demand, or -1 if the revision lacks that store."""
    if revision.stores_input not in _known_rows.get(db, {}):
        with db.transaction():
            db.run("bulk_joins")
            layout = {"demand_row": "i4", "store": "i4"}
            pairs = bulk.records(db, "demand_stores_packed", layout, **vars(revision))
        store = np.full(db.value("count_rows", input_id=revision.demand_input), -1, np.int64)
        store[pairs["demand_row"]] = pairs["store"]
        _known_rows[db] = {revision.stores_input: store}
    return _known_rows[db][revision.stores_input]
