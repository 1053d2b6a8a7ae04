"""Pulls demand and costs out of the database, as the solver's arrays."""

from typing import Any

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.geometry import GreatCircles, Positions
from fclocate.problem import DemandPoints

MOST_PAIRS_FROM_POSTGIS = 1_500_000
_MOST_LOADED_CELLS = 500_000_000
_POINTS_AT_ONCE = 1_000_000


def pull_points(
    db: Database, revision: Revision, aggregation_id: int | None, count: int
) -> DemandPoints:
    """The `count` centres of an aggregation or, without one, the stores."""
    progress.step(f"Pulling the costs of {count:,} demand points")
    demand, points = demand_points(db, revision, aggregation_id, count)
    measure: Floats | GreatCircles
    if revision.pairs_input or count * revision.candidates <= MOST_PAIRS_FROM_POSTGIS:
        measure = pull_matrix(db, revision, aggregation_id, count)
    else:
        measure = GreatCircles(site_positions(db, revision), points)
    return DemandPoints(demand, measure)


def site_positions(db: Database, revision: Revision) -> Positions:
    table = db.frame("list_sites", candidates_input=revision.candidates_input)
    return Positions(table["lat"].to_numpy(float), table["lon"].to_numpy(float))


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


def store_labels(db: Database, revision: Revision, query: str, /, **parameters: Any) -> Ints:
    """From a query that packs stores with a number each; -1 for the stores it leaves out."""
    rows = db.records(query, {"store": "i4", "label": "i4"}, **parameters)
    labels = np.full(revision.stores, -1)
    labels[rows["store"]] = rows["label"]
    return labels


def pull_matrix(db: Database, revision: Revision, aggregation_id: int | None, count: int) -> Floats:
    if revision.candidates * count > _MOST_LOADED_CELLS:
        raise InputError(
            f"Loaded {revision.pairs_kind} are held as a full matrix, and {count:,} × "
            f"{revision.candidates:,} is past the limit of {_MOST_LOADED_CELLS:,} cells."
        )
    query = "loaded_matrix" if revision.pairs_input else "distance_matrix"
    layout = {"site": "i4", "point": "i4", "measure": "f8"}
    with db.transaction():
        db.run("bulk_joins")
        pairs = db.records(query, layout, aggregation_id=aggregation_id, **vars(revision))
    matrix = np.full((revision.candidates, count), np.inf)
    matrix[pairs["site"], pairs["point"]] = pairs["measure"]
    return matrix
