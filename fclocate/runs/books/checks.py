"""Sums the books and the model of the same lanes side by side, and stores that as a check."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fclocate.arrays import Floats, Ints
from fclocate.datasets.books import BilledLanes
from fclocate.datasets.pair_values import has_costs_per_store
from fclocate.db import bulk
from fclocate.network.freight import LEGS
from fclocate.network.scenario import FREIGHT_SETTINGS, OF_CASES, Scenario, settings_of
from fclocate.network.units import unit_of
from fclocate.runs.books.lanes import ModelledLanes, modelled_lanes
from fclocate.runs.instance import Instance

_BAND_STARTS = np.array([0, 25, 50, 100, 200, 400, 800, 1600])  # in the scenario's unit


def has_bills(lanes: BilledLanes) -> bool:
    """Return whether the books have any cost or distance to set the model against."""
    return bool(lanes.has_cost.any() or lanes.measured_quantity.any())


def store_check(
    instance: Instance, lanes: BilledLanes, unpriced: Scenario | None = None
) -> int | None:
    """Store the check of the books against an instance, unless it is stored, and return its id.

    Call it inside a `writing` transaction. The instance must have no growth or `freight_scale`. If
    its rates are only stand-ins, `unpriced` is the scenario without them, and only the distances of
    the deliveries are compared. Returns None if the books have no cost or distance.
    """
    if not has_bills(lanes):
        return None
    given = settings_of(unpriced or instance.scenario)
    prices = {*FREIGHT_SETTINGS}
    if instance.case and has_costs_per_store(instance.db, instance.revision):
        prices.update(OF_CASES)  # Those costs are then spread over another demand than the sum.
    key = {
        "revision_id": instance.revision.revision_id,
        "settings": {name: given[name] for name in given.keys() & prices},
    }
    check_id: int | None = instance.db.value("find_check", **key)
    if check_id is None:
        check_id = instance.db.value("add_check", **key)
        is_priced = instance.is_priced and unpriced is None
        rows = _rows(instance, lanes, comparable(instance, lanes, is_priced=is_priced), is_priced)
        rows = rows.assign(check_id=check_id)
        bulk.copy_frame(instance.db, "book_checks", rows, numbered_in="number")
    return check_id


def comparable(instance: Instance, lanes: BilledLanes, *, is_priced: bool) -> ModelledLanes:
    """Return the model of the lanes. Unless it `is_priced`, a site's deliveries cost their km."""
    model = modelled_lanes(instance, lanes)
    if is_priced:
        return model
    km = np.where(lanes.on("outbound"), model.km, np.nan)
    return ModelledLanes(km, km)


def _rows(
    instance: Instance, lanes: BilledLanes, model: ModelledLanes, is_priced: bool
) -> pd.DataFrame:
    """Return the rows of a check: one for all the lanes, and then those of each grouping."""
    has_freight = ~np.isnan(model.unit_freight)
    by_cost = lanes.has_cost & has_freight & is_priced
    by_km = (lanes.measured_quantity > 0) & ~np.isnan(model.km)
    unit_freight, km = np.nan_to_num(model.unit_freight), np.nan_to_num(model.km)
    costed, measured = lanes.costed_quantity.clip(min=0) * by_cost, lanes.measured_quantity * by_km
    amounts = pd.DataFrame(
        {
            "lanes": 1,
            "quantity": lanes.quantity,
            "shipped": lanes.quantity.clip(min=0),
            "costed": costed,
            "costed_lanes": by_cost,
            "billed_cost": lanes.cost * by_cost,
            "modelled_cost": costed * unit_freight,
            "lane_gap": np.abs(costed * unit_freight - lanes.cost * by_cost),
            "unmodelled_cost": lanes.cost * (~has_freight & is_priced),
            "measured": measured,
            "billed_km": lanes.demand_km * by_km,
            "modelled_km": measured * km,
        }
    )
    tables = []
    for grouped_by, group, labels in _groupings(instance, lanes, model.km):
        sums = amounts.groupby(group).sum()
        sums = sums[sums.index >= 0]
        labelled = {name: np.asarray(values)[sums.index] for name, values in labels.items()}
        tables.append(_figures(sums).assign(grouped_by=grouped_by, **labelled))
    return pd.concat(tables, ignore_index=True)


def _groupings(
    instance: Instance, lanes: BilledLanes, modelled_km: Floats
) -> Iterator[tuple[str, Ints, dict[str, Any]]]:
    """Yield each grouping of the lanes: its name, each lane's group or -1, and their labels."""
    yield "all", np.zeros(len(lanes.leg), np.int64), {}
    yield "leg", lanes.leg, {"name": LEGS}
    sources = instance.db.frame("list_sources", **vars(instance.revision))["source_id"].unique()
    yield (
        "site",
        lanes.shipper,
        {"name": np.array([*instance.sites["candidate_id"], *sources], object)},
    )
    is_measured = lanes.measured_quantity > 0
    km = np.divide(
        lanes.demand_km, lanes.measured_quantity, out=modelled_km.copy(), where=is_measured
    )
    starts = _BAND_STARTS * unit_of(vars(instance.scenario)).km
    band = np.where(np.isnan(km), -1, starts.searchsorted(km, side="right") - 1)
    yield "distance", band, {"from_km": starts, "to_km": np.append(starts[1:], np.nan)}


def _figures(sums: pd.DataFrame) -> pd.DataFrame:
    """Turn each group's sums into the stored columns, with NaN for what is not compared."""
    has_costs, measured = sums["costed_lanes"] > 0, sums["measured"].where(sums["measured"] > 0)
    shipped = sums["shipped"].where(sums["shipped"] > 0)
    return sums[["lanes", "quantity"]].assign(
        compared_pct=100 * (sums["costed"] / shipped).fillna(0).clip(upper=1),
        measured_pct=100 * (sums["measured"] / shipped).fillna(0).clip(upper=1),
        billed_cost=sums["billed_cost"].where(has_costs),
        modelled_cost=sums["modelled_cost"].where(has_costs),
        unmodelled_cost=sums["unmodelled_cost"].where(sums["unmodelled_cost"] != 0),
        lane_gap_pct=100 * sums["lane_gap"] / sums["billed_cost"].where(sums["billed_cost"] > 0),
        billed_mean_km=sums["billed_km"] / measured,
        modelled_mean_km=sums["modelled_km"] / measured,
    )
