"""Checks a scenario against what a dataset holds."""

from dataclasses import replace
from typing import Any

import pandas as pd

from fclocate import progress
from fclocate.datasets.revision import Revision
from fclocate.errors import InputError
from fclocate.scenario import Scenario, flag, settings_of

_FREIGHT: dict[str, Any] = {"bands": (), "circuity": 1.0} | dict.fromkeys(
    ("rate", "trip_cost", "trip_km_cost", "truck_units")
)


def settle_scenario(revision: Revision, sites: pd.DataFrame, scenario: Scenario) -> Scenario:
    """Refuse what the data cannot bear, and reset what plays no part, so that equal runs match."""
    name, given = revision.dataset, settings_of(scenario)
    if revision.pairs_kind == "costs":
        if needing_km := [flag(key) for key in ("max_km", "service_km") if key in given]:
            raise InputError(f"'{name}' has loaded costs, not distances, for {needing_km[0]}.")
        scenario = _without(scenario, _FREIGHT, f"'{name}' has loaded costs")
    elif revision.pairs_kind == "distances":
        scenario = _without(scenario, {"circuity": 1.0}, f"'{name}' has loaded distances")
    elif not (revision.stores_have_positions and revision.candidates_have_positions):
        kind = "candidates" if revision.stores_have_positions else "stores"
        raise InputError(
            f"The {kind} of '{name}' have no lat and lon. Load them again with positions, or use "
            "`fclocate load costs` or `fclocate load distances`."
        )
    if revision.pairs_kind != "costs" and not {"rate", "truck_units", "bands"} & set(given):
        raise InputError("Give --rate, the cost of carrying one unit of demand one km.")
    if sites["capacity"].isna().all():
        return replace(scenario, ignore_capacity=False)
    if scenario.capacity is not None:
        progress.warn("--capacity takes the place of the candidates' own capacities.")
    return scenario


def _without(scenario: Scenario, defaults: dict[str, Any], reason: str) -> Scenario:
    if idle := [flag(key) for key in settings_of(scenario) if key in defaults]:
        progress.warn(f"{reason}, so {' and '.join(idle)} can play no part.")
    return replace(scenario, **defaults)
