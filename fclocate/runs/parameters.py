"""Turns a scenario and the candidates' columns into the solver's costs and rules."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fclocate.arrays import Floats
from fclocate.network.problem import Band, DemandPoints, Problem
from fclocate.network.rules import RULES, Rules
from fclocate.network.rules.kinds import LIMIT_ROUNDING
from fclocate.network.scenario import Scenario, bands_in_km, settings_of
from fclocate.network.units import unit_of
from fclocate.runs.chain.blueprint import Blueprint


@dataclass(frozen=True)
class Parameters:
    """A scenario's costs and rules, as a `template` of a problem that has no demand points yet."""

    template: Problem
    demand_factor: float
    blueprint: Blueprint | None = None

    def problem(self, points: DemandPoints) -> Problem:
        demand = points.demand if self.demand_factor == 1 else points.demand * self.demand_factor
        problem = replace(
            self.template, demand=demand, measure=points.measure, minutes=points.minutes
        )
        if self.blueprint:
            problem = self.blueprint.added_to(problem, points)
        elif points.max_km is not None:
            problem = replace(problem, rules=replace(problem.rules, store_max_km=points.max_km))
        if problem.minutes is not None and (reach := problem.rules.service_minutes) < np.inf:
            is_late = problem.minutes > reach * LIMIT_ROUNDING
            problem = replace(problem, beyond=is_late.astype(float))
        if points.cluster is None:
            return problem
        from fclocate.solver.costs.summed import summed_problem

        return summed_problem(
            problem, points.cluster[problem.store_of(np.arange(len(problem.demand)))]
        )


def parameters_of(
    sites: pd.DataFrame,
    scenario: Scenario,
    inbound: Floats | float,
    *,
    is_priced: bool,
    blueprint: Blueprint | None = None,
) -> Parameters:
    """A scenario's costs and rules. `inbound` is what a unit costs to bring to each site."""
    units = scenario.truck_units or 1.0
    by_trip = scenario.truck_units is not None and not scenario.bands
    given = settings_of(scenario)
    per_km = scenario.rate and scenario.rate / unit_of(given).km
    rate = (scenario.trip_km_cost or 0.0) / units if by_trip else per_km
    handling = (sites["handling"].to_numpy(float, na_value=0.0) + inbound) * is_priced
    changes = change_costs(sites, scenario) * is_priced
    values: dict[str, Any] = {"existing": tuple(np.flatnonzero(sites["existing"]).tolist())}
    for rule in RULES.values():
        values |= rule.values(given, sites)
    values |= blueprint.limits if blueprint else {}
    template = Problem(
        demand=np.empty(0),
        fixed_costs=fixed_costs(sites, scenario) * is_priced,
        measure=np.empty((len(sites), 0)),
        rate=1.0 if rate is None else rate,
        handling=(scenario.handling + (scenario.trip_cost or 0.0) / units) * is_priced,
        circuity=scenario.circuity,
        site_handling=handling if handling.any() else None,
        bands=tuple(
            Band(b.up_to_km, b.cost / units, b.rate / units) for b in bands_in_km(scenario)
        ),
        rules=Rules(**values),
        objective=scenario.objective,
        change_costs=changes if changes.any() else None,
    )
    return Parameters(template, 1.0 + scenario.demand_growth, blueprint)


def fixed_costs(sites: pd.DataFrame, scenario: Scenario) -> Floats:
    return sites["fixed_cost"].to_numpy(float, na_value=scenario.fixed_cost or 0.0)


def change_costs(sites: pd.DataFrame, scenario: Scenario) -> Floats:
    """The cost of closing each existing site, and of opening each other. A flag fills the gaps."""
    closing = sites["closing_cost"].to_numpy(float, na_value=scenario.closing_cost or 0.0)
    opening = sites["opening_cost"].to_numpy(float, na_value=scenario.opening_cost or 0.0)
    return np.where(sites["existing"], closing, opening)
