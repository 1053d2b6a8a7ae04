"""Fits a scenario to a dataset: checks it, and turns it into the solver's prices and rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fclocate import progress
from fclocate.errors import InputError
from fclocate.model import Band, Floats, Problem, Rules
from fclocate.scenario import Scenario, flag, settings_of
from fclocate.workflows.datasets import Revision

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


def terms_of(sites: pd.DataFrame, scenario: Scenario) -> Problem:
    """The problem but for its points: see `Points.under`."""
    units = scenario.truck_units or 1.0
    by_trip = scenario.truck_units is not None and not scenario.bands
    rate = (scenario.trip_km_cost or 0.0) / units if by_trip else scenario.rate
    handling = sites["handling"].to_numpy(float, na_value=0.0)
    return Problem(
        demand=np.array(1.0 + scenario.demand_growth),
        fixed_costs=sites["fixed_cost"].to_numpy(float),
        measure=np.empty((len(sites), 0)),
        rate=1.0 if rate is None else rate,
        handling=scenario.handling + (scenario.trip_cost or 0.0) / units,
        circuity=scenario.circuity,
        site_handling=handling if handling.any() else None,
        bands=tuple(Band(b.up_to_km, b.cost / units, b.rate / units) for b in scenario.bands),
        rules=_rules(sites, scenario),
    )


def site_numbers(sites: pd.DataFrame, ids: Sequence[str], option: str) -> set[int]:
    numbers = {id: number for number, id in enumerate(sites["candidate_id"])}
    if unknown := [id for id in ids if id not in numbers]:
        raise InputError(f"{option} names {', '.join(unknown)}, not among the candidates' ids.")
    return {numbers[id] for id in ids}


def _rules(sites: pd.DataFrame, scenario: Scenario) -> Rules:
    required = site_numbers(sites, scenario.require, "--require")
    forbidden = site_numbers(sites, scenario.forbid, "--forbid")
    # A flag outranks the status column, so that "what if we closed it" needs no new file.
    named = required | forbidden
    required |= set(np.flatnonzero(sites["status"] == "required").tolist()) - named
    forbidden |= set(np.flatnonzero(sites["status"] == "forbidden").tolist()) - named
    capacity = _each(sites["capacity"], scenario.capacity, math.inf)
    most = [count for count in (scenario.site_count, scenario.max_sites) if count]
    return Rules(
        required=tuple(sorted(required)),
        forbidden=tuple(sorted(forbidden)),
        min_sites=max(scenario.site_count or 1, scenario.min_sites or 1),
        max_sites=min(most, default=None),
        max_km=math.inf if scenario.max_km is None else scenario.max_km,
        service_km=math.inf if scenario.service_km is None else scenario.service_km,
        service_share=scenario.service_share or 0.0,
        capacity=None if scenario.ignore_capacity else capacity,
        min_throughput=_each(sites["min_throughput"], scenario.min_throughput, 0.0),
        single_source=scenario.single_source,
    )


def _each(column: "pd.Series[float]", for_all: float | None, neutral: float) -> Floats | None:
    values = np.array(column.to_numpy(float, na_value=neutral), dtype=np.float64)
    if for_all is not None:
        values = np.full(len(column), float(for_all))
    return None if (values == neutral).all() else values


def _without(scenario: Scenario, defaults: dict[str, Any], reason: str) -> Scenario:
    if idle := [flag(key) for key in settings_of(scenario) if key in defaults]:
        progress.warn(f"{reason}, so {' and '.join(idle)} can play no part.")
    return replace(scenario, **defaults)
