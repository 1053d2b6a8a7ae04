"""Pulls demand and costs out of the database, as the solver's arrays."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fclocate import progress
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.model import Floats, GreatCircles, Positions, Problem, Scenario
from fclocate.workflows.datasets import Revision

MOST_PAIRS_FROM_POSTGIS = 1_500_000
_MOST_LOADED_CELLS = 500_000_000
_POINTS_AT_ONCE = 1_000_000


def settle_scenario(db: Database, revision: Revision, scenario: Scenario) -> Scenario:
    """Check a scenario against the data, and reset what plays no part, so equal runs match."""
    revision.require("stores", "candidates")
    name = revision.dataset
    if revision.pairs_kind == "costs":
        if scenario.rate is not None or scenario.circuity != 1:
            progress.warn(f"'{name}' has loaded costs, so --rate and --circuity play no part.")
        scenario = replace(scenario, rate=None, circuity=1.0)
    elif not (revision.stores_have_positions and revision.candidates_have_positions):
        kind = "candidates" if revision.stores_have_positions else "stores"
        raise InputError(
            f"The {kind} of '{name}' have no lat and lon. Load them again with positions, or "
            "load unit costs with `fclocate load costs`."
        )
    elif scenario.rate is None:
        raise InputError("Give --rate, the cost of carrying one unit of demand one km.")
    if sites(db, revision)["capacity"].isna().all():
        return replace(scenario, ignore_capacity=False)
    if not scenario.ignore_capacity:
        raise InputError(
            f"The candidates of '{name}' have capacities, which fclocate cannot honour yet. "
            "Give --ignore-capacity to solve without them."
        )
    return scenario


def sites(db: Database, revision: Revision) -> pd.DataFrame:
    return db.frame("list_sites", candidates_input=revision.candidates_input)


def pull_problem(
    db: Database, revision: Revision, scenario: Scenario, aggregation_id: int | None, count: int
) -> Problem:
    """The problem over the `count` clusters of an aggregation or, without one, the stores."""
    progress.step(f"Pulling the costs of {count:,} demand points")
    demand, points = demand_points(db, revision, aggregation_id, count)
    table = sites(db, revision)
    measure: Floats | GreatCircles
    if revision.pairs_input:
        query = "loaded_cluster_matrix" if aggregation_id else "loaded_matrix"
        measure = _matrix(db, query, revision, aggregation_id, count)
    elif count * len(table) <= MOST_PAIRS_FROM_POSTGIS:
        measure = _matrix(db, "distance_matrix", revision, aggregation_id, count)
    else:
        places = Positions(table["lat"].to_numpy(float), table["lon"].to_numpy(float))
        measure = GreatCircles(places, points)
    rate = 1.0 if scenario.rate is None else scenario.rate * scenario.circuity
    return Problem(demand, table["fixed_cost"].to_numpy(float), measure, rate, scenario.handling)


def demand_points(
    db: Database, revision: Revision, aggregation_id: int | None, count: int
) -> tuple[Floats, Positions]:
    layout = {"point": "i4", "demand": "f8", "lat": "f8", "lon": "f8"}
    demand, lat, lon = np.empty((3, count))
    for first in range(0, count, _POINTS_AT_ONCE):
        rows = db.records(
            "demand_points_packed",
            layout,
            stores_input=revision.stores_input,
            aggregation_id=aggregation_id,
            first=first,
            end=first + _POINTS_AT_ONCE,
        )
        point = rows["point"]
        demand[point], lat[point], lon[point] = rows["demand"], rows["lat"], rows["lon"]
    return demand, Positions(lat, lon)


def _matrix(
    db: Database, query: str, revision: Revision, aggregation_id: int | None, count: int
) -> Floats:
    if revision.candidates * count > _MOST_LOADED_CELLS:
        raise InputError(
            f"Loaded {revision.pairs_kind} are held as a full matrix, and {count:,} × "
            f"{revision.candidates:,} is past the limit of {_MOST_LOADED_CELLS:,} cells."
        )
    layout = {"site": "i4", "point": "i4", "measure": "f8"}
    with db.transaction():
        db.run("bulk_joins")
        pairs = db.records(query, layout, aggregation_id=aggregation_id, **vars(revision))
    matrix = np.full((revision.candidates, count), np.inf)
    matrix[pairs["site"], pairs["point"]] = pairs["measure"]
    return matrix
