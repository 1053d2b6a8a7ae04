"""`load`: checks an input, and stores it as a new revision."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Literal, get_args

import pyarrow as pa

from fclocate import progress
from fclocate.datasets import added_sites, pulling, road_distances
from fclocate.datasets.access import writing
from fclocate.datasets.loading import read_input
from fclocate.datasets.loads import Load, loader
from fclocate.datasets.pairs import ids_for_pairs, known_ids, refuse_row_numbers
from fclocate.datasets.revision import Revision, current_revision, find_revision
from fclocate.db import user_tables
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.chain.lanes import read_lanes
from fclocate.inputs.chain.sizes import read_sizes
from fclocate.inputs.formats import limits
from fclocate.inputs.formats.detection import File, NamedTable, Source
from fclocate.inputs.formats.raw import TEXT
from fclocate.inputs.lines.demand import read_demand
from fclocate.inputs.lines.shipments import read_demand_by_place, read_shipments
from fclocate.inputs.or_library import read_instance
from fclocate.inputs.pairs.reading import read_pairs
from fclocate.inputs.points.reading import read_points
from fclocate.inputs.points.repeats import Summing
from fclocate.inputs.positions.places import read_places
from fclocate.network.options import DEFAULT_READING, ReadOptions, check_amount, check_choice
from fclocate.routing.http import Server
from fclocate.routing.maps import RoadMap
from fclocate.routing.osrm import Osrm
from fclocate.spatial.groupings import check_level

Unit = Literal["km", "m", "miles"]
TimeUnit = Literal["minutes", "seconds", "hours"]


def load_stores(
    dataset: str,
    *files: File,
    sum_repeats: bool = False,
    sum_by_place: bool = False,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load stores (id, lat, lon, demand) from files or DataFrames; "-" is standard input.

    With `sum_repeats`, rows with one id at one place are one store, with the sum of their demand.
    `sum_by_place` also makes a store of each place of an id, or of each place if no id repeats.
    `places` is a table that gives rows without a position that of their postcode or town.
    """
    sum_by: Summing = "place" if sum_by_place else "repeats" if sum_repeats else None
    with loader(dataset, database, options) as load:
        sources, gazetteer = _sources_of(load.db, files, from_table), read_places(places, options)
        return load.store(
            "stores", [read_points("stores", sources, options, sum_by=sum_by, places=gazetteer)]
        )


def load_demand(
    dataset: str,
    *files: File,
    sum_by_place: bool = False,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Sum order lines (store_id, demand), and use that in place of the loaded stores' own demand.

    With a column product, each store also keeps its demand for each product.
    With `sum_by_place` the lines need no ids: their places become the stores.
    """
    if places is not None and not sum_by_place:
        raise InputError(
            "Here --places goes with --sum-by-place; other lines go by their stores' ids."
        )
    with loader(dataset, database, options) as load:
        sources, gazetteer = _sources_of(load.db, files, from_table), read_places(places, options)
        if sum_by_place:
            return load.store(
                "stores", [read_demand_by_place(sources, options, gazetteer)], ["demand"]
            )
        revision = find_revision(load.db, dataset)
        if not (revision and revision.stores):
            raise InputError(
                f"'{dataset}' has no stores for this demand. Load them first or, if the lines have "
                "positions, postcodes or towns, give --sum-by-place."
            )
        refuse_row_numbers(load.db, revision.own_stores_input, joined="Order lines")
        ids = pa.array(known_ids(load.db, revision.stores_input, None).store_id, TEXT)
        return load.store("demand", [read_demand(sources, options, ids)])


def load_shipments(
    dataset: str,
    *files: File,
    fixed_cost: float | None = None,
    sum_by_place: bool = False,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load lines of origin, destination and quantity as stores, existing sites and today's flows.

    Each end has a position, or a postcode or town among the `places`, or the id of a loaded store
    or candidate. `fixed_cost` serves the sites without one. `sum_by_place` ignores stores' ids.
    """
    check_amount("--fixed-cost", fixed_cost)
    with loader(dataset, database, options) as load:
        db = load.db
        before = find_revision(db, dataset)
        sites = added_sites.loaded_sites(db, before)
        read = read_shipments(
            _sources_of(db, files, from_table),
            options,
            read_places(places, options),
            by_place=sum_by_place,
            loaded_stores=_stores_with_positions(db, before),
            loaded_sites=sites.table if sites and sites.boxes is not None else None,
        )
        with writing(db, dataset):
            base = added_sites.loaded_sites(db, find_revision(db, dataset), added_sites.SHIPMENTS)
            sites = added_sites.with_origins(base, read.origins, read.stores.source, fixed_cost)
            done = load.store("shipments", [read.stores, sites], without=["demand"])
    if base is None:
        progress.note(
            "The candidates are today's sites. `fclocate propose --add` sets towns beside them."
        )
    return done


def load_candidates(
    dataset: str,
    *files: File,
    fixed_cost: float | None = None,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load candidate sites (id, lat, lon, fixed_cost). `fixed_cost` serves those without one.

    `places` is as for `load_stores`.
    """
    with loader(dataset, database, options) as load:
        sources, gazetteer = _sources_of(load.db, files, from_table), read_places(places, options)
        read = read_points("candidates", sources, options, fixed_cost=fixed_cost, places=gazetteer)
        return load.store("candidates", [read])


def load_sources(
    dataset: str,
    *files: File,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load the plants and ports that supply the sites (id, lat, lon).

    They may have unit_cost, share, supply, fixed_cost, and a row for each product. They count under
    a scenario with an `inbound_rate`, or with lanes. `places` is as for `load_stores`.
    """
    with loader(dataset, database, options) as load:
        sources, gazetteer = _sources_of(load.db, files, from_table), read_places(places, options)
        products = pulling.products_of(load.db, find_revision(load.db, dataset))
        read = read_points("sources", sources, options, places=gazetteer, products=products)
        return load.store("sources", [read])


def load_sizes(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load the sizes that an open site takes one of (size, fixed_cost).

    They may have capacity, min_throughput and handling. Rows without a candidate_id serve every
    site that has none of its own.
    """
    with loader(dataset, database, options) as load:
        db, revision = load.db, find_revision(load.db, dataset)
        ids = known_ids(db, None, revision.candidates_input if revision else None).candidate_id
        return load.store("sizes", [read_sizes(_sources_of(db, files, from_table), options, ids)])


def load_lanes(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load unit costs from source to site, source to store, or site to site (from, to, cost).

    Lanes of one kind take the place of that kind's rate, and a missing one is forbidden.
    """
    with loader(dataset, database, options) as load:
        db, revision = load.db, current_revision(load.db, dataset)
        inputs = {
            "source": revision.sources_input,
            "site": revision.candidates_input,
            "store": revision.stores_input,
        }
        ids = {kind: db.value("input_ids", input_id=input_id) for kind, input_id in inputs.items()}
        sources, products = _sources_of(db, files, from_table), pulling.products_of(db, revision)
        read = read_lanes(sources, options, ids, products)
        refuse_row_numbers(db, revision.sources_input, revision.candidates_input, joined="Lanes")
        done = load.store("lanes", [read])
    if revision.lanes_input and done.changed:
        progress.note("These take the place of all earlier lanes. One load can read several files.")
    return done


def load_municipalities(
    dataset: str,
    *files: File,
    level: str = "municipality",
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load boundaries (a polygon, code, name), and sort the stores into them.

    Those of another `level`, such as state, become an aggregation of that name.
    """
    further = None if level == "municipality" else check_level(level)
    with loader(dataset, database, options) as load:
        read = read_input("municipalities", _sources_of(load.db, files, from_table), options)
        return load.store("municipalities", [replace(read, level=further)])


def load_costs(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load unit costs, long or wide, to use in place of distances. A missing pair is forbidden."""
    with loader(dataset, database, options) as load:
        sources, ids = (
            _sources_of(load.db, files, from_table),
            ids_for_pairs(load.db, dataset, "costs"),
        )
        return load.store("costs", [read_pairs("costs", sources, options, ids)])


def load_distances(
    dataset: str,
    *files: File,
    unit: Unit | None = None,
    fill_missing: bool | None = None,
    time_unit: TimeUnit | None = None,
    osm: str | os.PathLike[str] | None = None,
    profile: str | os.PathLike[str] | None = None,
    osrm: str | None = None,
    table_size: int = 100,
    timeout: float = 60.0,
    max_snap_km: float = 5.0,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load distances from site to store, long or wide, with any column of travel times.

    Or find both on the map `osm`, by its `profile`, or ask the OSRM server at the URL `osrm`.
    They take the place of great circles. A missing pair is forbidden, unless `fill_missing`
    estimates it. False confirms that; by default, a place without a distance to itself gets 0.
    """
    for name, value, kind in ("--unit", unit, Unit), ("--time-unit", time_unit, TimeUnit):
        if value is not None:
            check_choice(name, value, get_args(kind))
    check_amount("--timeout", timeout, positive=True)
    check_amount("--max-snap-km", max_snap_km)
    is_routed = osm is not None or osrm is not None
    if (osm is not None) + (osrm is not None) + bool(files or from_table) > 1:
        raise InputError("Give either a table of distances or --osrm or --osm.")
    if is_routed and fill_missing:
        raise InputError("--fill-missing is for a table. Where OSRM finds no route, there is none.")
    if profile is not None and osm is None:
        raise InputError("--profile goes with --osm. A server has the one that it was built with.")
    with loader(dataset, database, options) as load:
        db = load.db
        if not is_routed:
            sources, ids = (
                _sources_of(db, files, from_table),
                ids_for_pairs(db, dataset, "distances"),
            )
            read = read_pairs("distances", sources, options, ids, unit, fill_missing, time_unit)
            return load.store("distances", [read])
        routed = current_revision(db, dataset)
        road_distances.check_routable(routed)
        with ExitStack() as stack:
            if osm is None:
                memory = road_distances.StoredAnswers(db, routed.dataset_id)
                router, key = Osrm(Server(str(osrm), timeout), table_size, memory), ""
            else:
                road_map = RoadMap.of(osm, profile or "car")
                router, key = stack.enter_context(road_distances.routing_on(road_map)), road_map.key
            inputs = road_distances.road_inputs(
                db, routed, router, key, max_snap_km, skip=options.skip_bad_rows
            )
        with writing(db, dataset):
            road_distances.check_same_points(routed, current_revision(db, dataset))
            return load.store("distances", inputs)


def load_instance(
    dataset: str,
    file: str | os.PathLike[str],
    *,
    dry_run: bool = False,
    database: str | None = None,
) -> Load:
    """Load the stores, candidates and costs of an OR-Library or UflLib file."""
    with loader(dataset, database, ReadOptions(dry_run=dry_run)) as load:
        return load.store("instance", read_instance(file), without=["demand"])


def _sources_of(db: Database, files: Sequence[File], from_table: str | None) -> list[Source]:
    sources: list[Source] = list(files)
    if from_table is not None:
        sources.append(NamedTable(from_table, user_tables.read(db, from_table, limits.MOST_ROWS)))
    return sources


def _stores_with_positions(db: Database, revision: Revision | None) -> pa.Table | None:
    if not (revision and revision.stores_have_positions):
        return None
    ids = pa.array(known_ids(db, revision.stores_input, None).store_id, TEXT)
    return pa.table({"id": ids} | vars(pulling.store_points(db, revision.stores_input)[1]))
