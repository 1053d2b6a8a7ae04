"""Pulls demand and costs out of the database, as the solver's arrays."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.datasets.revision import Revision
from fclocate.datasets.road_tables import among, stored_roads
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.geometry import GreatCircles, Positions, positions_of
from fclocate.network.measures import FREIGHT, MINUTES, Measure
from fclocate.network.problem import DemandPoints, Mix
from fclocate.network.roads import EndKind, Ends, Journeys

MOST_PAIRS_FROM_POSTGIS = 1_500_000
_MOST_LOADED_CELLS = 500_000_000
_POINTS_AT_ONCE = 1_000_000
# An input never changes, so a command pulls its stores once, or not at all if it loaded them.
_known_stores: WeakKeyDictionary[Database, dict[int | None, tuple[Floats, Positions]]]
_known_stores = WeakKeyDictionary()


def pull_points(
    db: Database,
    revision: Revision,
    aggregation_id: int | None,
    count: int,
    spread_over: Floats | None = None,
) -> DemandPoints:
    """Return the demand of the stores or clusters, and their distances or costs from each site.

    With an `aggregation_id` the points are its `count` cluster centres; otherwise the stores.
    `spread_over` is as for `pull_matrices`.
    """
    progress.step(f"Pulling the costs of {count:,} demand points")
    demand, points = demand_points(db, revision, aggregation_id, count)
    if not revision.pairs_input and count * revision.candidates > MOST_PAIRS_FROM_POSTGIS:
        return DemandPoints(
            demand, GreatCircles(site_positions(db, revision), points), places=points
        )
    of_measure = None if revision.costs_beside else spread_over
    measure, minutes = pull_matrices(db, revision, aggregation_id, count, of_measure)
    given: dict[Measure, Floats] = {} if minutes is None else {MINUTES: minutes}
    if costs := revision.costs_beside:
        given[FREIGHT] = pull_matrices(db, costs, aggregation_id, count, spread_over)[0]
    return DemandPoints(demand, measure, places=points, given_measures=given)


def store_limits(db: Database, revision: Revision) -> Floats | None:
    """Return the farthest km that each store may be served from, or None if none has a limit.

    It is the stores' column max_km, and infinite for a store with no limit.
    """
    if not revision.stores_have_limits:
        return None
    rows = bulk.records(db, "store_limits_packed", {"store": "i4", "km": "f8"}, **vars(revision))
    limits = np.full(revision.stores, np.inf)
    limits[rows["store"]] = rows["km"]
    return limits if len(rows) else None


def shipment_counts(db: Database, revision: Revision) -> Floats:
    """Return the number of each store's deliveries, or 0 where that is not known."""
    layout = {"store": "i4", "shipments": "f8"}
    rows, counts = (
        bulk.records(db, "store_shipments_packed", layout, **vars(revision)),
        np.zeros(revision.stores),
    )
    counts[rows["store"]] = rows["shipments"]
    return counts


def shipment_sizes(db: Database, revision: Revision, demand: Floats) -> Floats:
    """Return the units in one of each store's deliveries, or 0 where their number is not known.

    The deliveries bring this `demand`. A store without any gets the size of a middling store, so
    that some rate applies to it.
    """
    counts = shipment_counts(db, revision)
    sizes = np.divide(demand, counts, out=np.zeros(len(demand)), where=counts > 0)
    if sizes.any() and not demand.all():
        sizes[demand == 0] = np.quantile(sizes[sizes > 0], 0.5, method="lower")
    return sizes


def products_of(db: Database, revision: Revision | None) -> list[str]:
    """Return the product names in the revision's order lines, or [] if there are none."""
    if not (revision and revision.demand_input):
        return []
    return list(db.value("list_products", demand_input=revision.demand_input))


def product_mix(
    db: Database, revision: Revision, products: list[str], *, with_zeros: bool = False
) -> Mix:
    """Return each product's share of each store's demand, as arrays of store, product, share.

    A store without demand is counted under the first product. `with_zeros` also lists the products
    that a store has lines for, but no demand.
    """
    layout = {"store": "i4", "product": "i4", "share": "f8"}
    with db.transaction():
        db.run("bulk_joins")
        rows = bulk.records(
            db,
            "product_mix_packed",
            layout,
            products=products,
            with_zeros=with_zeros,
            **vars(revision),
        )
    others = np.delete(np.arange(revision.stores), rows["store"])
    store, product = np.append(others, rows["store"]), np.append(0 * others, rows["product"])
    order = np.lexsort((product, store))
    return Mix(store[order], product[order], np.append(np.ones(len(others)), rows["share"])[order])


def site_positions(db: Database, revision: Revision) -> Positions:
    """Return the position of each candidate site."""
    return positions_of(db.frame("list_sites", **vars(revision)))


def end_positions(db: Database, revision: Revision, kind: EndKind) -> Positions:
    """Return the positions of the revision's stores, sites or sources, as `kind` says."""
    if kind == "store":
        return store_points(db, revision.stores_input)[1]
    return positions_of(db.frame(f"list_{kind}s", **vars(revision)))


def end_ids(db: Database, revision: Revision, kind: EndKind) -> list[str]:
    """Return the ids of the revision's stores, sites or sources, as `kind` says."""
    own = {"store": revision.stores_input, "site": revision.candidates_input}
    return list(db.value("input_ids", input_id=own.get(kind, revision.sources_input)))


def routed_ends(db: Database, revision: Revision, kind: EndKind) -> Ends:
    """Return the row and column of each store, site or source in the road distance matrix.

    `kind` says which of the three. A point without a row or a column has -1 there.
    """
    routed, places = stored_roads(db, revision.pairs_input), end_positions(db, revision, kind)
    return among(routed.ends[kind], places, lambda: end_ids(db, revision, kind))


def journeys(db: Database, revision: Revision, start: EndKind, end: EndKind) -> Journeys:
    """Return matrices of road km and minutes from each `start` point to each `end` point.

    `start` and `end` are each "store", "site" or "source".
    """
    starts, ends = (routed_ends(db, revision, kind) for kind in (start, end))
    return stored_roads(db, revision.pairs_input).journeys(starts.origin, ends.destination)


def demand_points(
    db: Database, revision: Revision, aggregation_id: int | None, count: int
) -> tuple[Floats, Positions]:
    """Return the demand and positions of `count` cluster centres, or else of the stores.

    The stores are returned if `aggregation_id` is None.
    """
    if aggregation_id is None:
        return store_points(db, revision.stores_input)
    return _pull(db, None, aggregation_id, count)


def store_points(db: Database, stores_input: int | None) -> tuple[Floats, Positions]:
    """Return the demand and positions of an input's stores, cached for this connection."""
    if stores_input not in _known_stores.get(db, {}):
        count = db.value("count_rows", input_id=stores_input) or 0
        _known_stores[db] = {stores_input: _pull(db, stores_input, None, count)}
    return _known_stores[db][stores_input]


def remember_points(db: Database, stores_input: int, table: Any) -> None:
    """Cache the demand and positions of stores just loaded, so `store_points` need not query."""
    demand, lat, lon = (
        np.array(table[name].to_numpy(), float)
        if name in table.column_names
        else np.full(len(table), np.nan)
        for name in ("demand", "lat", "lon")
    )
    _known_stores[db] = {stores_input: (demand, Positions(lat, lon))}


def _pull(
    db: Database, stores_input: int | None, aggregation_id: int | None, count: int
) -> tuple[Floats, Positions]:
    """Query the demand and positions of `count` stores or cluster centres, in batches."""
    layout = {"point": "i4", "demand": "f8", "lat": "f8", "lon": "f8"}
    demand, lat, lon = np.empty((3, count))
    for first in range(0, count, _POINTS_AT_ONCE):
        rows = bulk.records(
            db,
            "demand_points_packed",
            layout,
            stores_input=stores_input,
            aggregation_id=aggregation_id,
            first=first,
            end=first + _POINTS_AT_ONCE,
        )
        point = rows["point"]
        demand[point], lat[point], lon[point] = rows["demand"], rows["lat"], rows["lon"]
    return demand, Positions(lat, lon)


def store_labels(db: Database, revision: Revision, query: str, /, **parameters: Any) -> Ints:
    """Run a named query that gives an integer per store, such as its cluster; return the array.

    All are -1 if the query returns nothing.
    """
    cells = bulk.records(db, query, {"size": "i4", "label": "i4"}, **parameters)
    return cells["label"].astype(np.int64) if len(cells) else np.full(revision.stores, -1)


def pull_matrices(
    db: Database,
    revision: Revision,
    aggregation_id: int | None,
    count: int,
    spread_over: Floats | None = None,
) -> tuple[Floats, Floats | None]:
    """Return a sites × points matrix of km or unit costs, and one of minutes or else None.

    The points are the `count` stores or cluster centres. Without a table from the user or routed
    roads, PostGIS computes the distances. A pair that is missing from a table is infinite.

    A cost for a store's whole demand is divided by that demand, or by the store's `spread_over`.
    """
    if revision.candidates * count > _MOST_LOADED_CELLS:
        raise InputError(
            f"Loaded {revision.pairs_kind} are held as a full matrix, and {count:,} × "
            f"{revision.candidates:,} is past the limit of {_MOST_LOADED_CELLS:,} cells."
        )
    if not revision.pairs_input:
        km = bulk.records(
            db, "distance_matrix", {"km": "f8"}, aggregation_id=aggregation_id, **vars(revision)
        )
        return km["km"].astype(float).reshape(revision.candidates, count), None
    if revision.has_roads:
        return journeys(db, revision, "site", "store")
    names = ["measure", "minutes"] if revision.has_minutes else ["measure"]
    layout = {"site": "i4", "point": "i4"} | dict.fromkeys(names, "f8")
    with db.transaction():
        db.run("bulk_joins")
        pairs = bulk.records(
            db, "loaded_matrix", layout, as_written=spread_over is not None, **vars(revision)
        )
    matrices = np.full((len(names), revision.candidates, count), np.inf)
    matrices[:, pairs["site"], pairs["point"]] = [pairs[name] for name in names]
    if spread_over is not None:
        units = np.where(spread_over > 0, spread_over, np.inf)
        matrices[0, pairs["site"], pairs["point"]] /= units[pairs["point"]]
    return matrices[0], matrices[1] if revision.has_minutes else None
