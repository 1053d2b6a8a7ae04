"""Turns a scenario and the candidates' columns into the solver's costs and rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fclocate.arrays import Floats
from fclocate.errors import InputError
from fclocate.problem import Band, DemandPoints, Objective, Problem
from fclocate.rules import Rules
from fclocate.scenario import Scenario
from fclocate.spatial.summed import summed_problem


@dataclass(frozen=True)
class Parameters:
    """All of a `Problem` that does not depend on its demand points."""

    demand_factor: float
    fixed_costs: Floats
    rate: float
    handling: float
    circuity: float
    site_handling: Floats | None
    bands: tuple[Band, ...]
    rules: Rules
    objective: Objective
    change_costs: Floats | None

    def problem(self, points: DemandPoints) -> Problem:
        shared = vars(self).copy()
        factor = shared.pop("demand_factor")
        demand = points.demand if factor == 1 else points.demand * factor
        problem = Problem(demand=demand, measure=points.measure, **shared)
        return problem if points.cluster is None else summed_problem(problem, points.cluster)


def parameters_of(
    sites: pd.DataFrame, scenario: Scenario, inbound: Floats | float, *, is_priced: bool
) -> Parameters:
    """`inbound` is each site's cost for a unit. Unless it `is_priced`, only km cost anything."""
    units = scenario.truck_units or 1.0
    by_trip = scenario.truck_units is not None and not scenario.bands
    rate = (scenario.trip_km_cost or 0.0) / units if by_trip else scenario.rate
    handling = (sites["handling"].to_numpy(float, na_value=0.0) + inbound) * is_priced
    changes = change_costs(sites, scenario) * is_priced
    return Parameters(
        demand_factor=1.0 + scenario.demand_growth,
        fixed_costs=sites["fixed_cost"].to_numpy(float, na_value=scenario.fixed_cost or 0.0)
        * is_priced,
        rate=1.0 if rate is None else rate,
        handling=scenario.handling + (scenario.trip_cost or 0.0) / units,
        circuity=scenario.circuity,
        site_handling=handling if handling.any() else None,
        bands=tuple(Band(b.up_to_km, b.cost / units, b.rate / units) for b in scenario.bands),
        rules=_rules(sites, scenario),
        objective=scenario.objective,
        change_costs=changes if changes.any() else None,
    )


def change_costs(sites: pd.DataFrame, scenario: Scenario) -> Floats:
    """Of closing each existing site, and of opening each other. A flag fills the empty cells."""
    closing = sites["closing_cost"].to_numpy(float, na_value=scenario.closing_cost or 0.0)
    opening = sites["opening_cost"].to_numpy(float, na_value=scenario.opening_cost or 0.0)
    return np.where(sites["existing"], closing, opening)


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
        existing=tuple(np.flatnonzero(sites["existing"]).tolist()),
        max_changes=None if scenario.max_changes is None else int(scenario.max_changes),
    )


def _each(column: "pd.Series[float]", for_all: float | None, neutral: float) -> Floats | None:
    values = np.array(column.to_numpy(float, na_value=neutral), dtype=np.float64)
    if for_all is not None:
        values = np.full(len(column), float(for_all))
    return None if (values == neutral).all() else values
