"""`load`: checks an input, and stores it as a new revision."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Literal, get_args

from fclocate.datasets import road_distances
from fclocate.datasets.access import writing
from fclocate.datasets.loads import Load, load_kind, loader
from fclocate.datasets.revision import current_revision
from fclocate.datasets.road_profiles import profile_to_load, warn_if_replaced
from fclocate.datasets.shipments import store_shipments
from fclocate.errors import InputError
from fclocate.inputs.formats.detection import File
from fclocate.inputs.lines.shipments import ShipmentOptions, read_demand_by_place
from fclocate.inputs.or_library import read_instance
from fclocate.inputs.points.repeats import Summing
from fclocate.inputs.positions.finding import PlaceFinding
from fclocate.network.options import (
    DEFAULT_READING,
    ReadOptions,
    as_list,
    check_amount,
    check_choice,
    flag,
)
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
    per_shipment: bool = False,
    places: File | None = None,
    find_towns: bool = False,
    country: str | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load stores (id, lat, lon, demand) from files or DataFrames; "-" is standard input.

    With `sum_repeats`, rows with one id at one place are one store, with the sum of their demand.
    `sum_by_place` also makes a store of each place of an id, or of each place if no id repeats.
    With `per_shipment`, the demand is that of one delivery, and a column shipments counts those.
    `places` is a table that gives rows without a position that of their postcode or town.
    `find_towns` looks the towns up in the built-in atlas instead. `country` is the code of the
    country of the rows that name none.
    """
    sum_by: Summing = "place" if sum_by_place else "repeats" if sum_repeats else None
    finding = PlaceFinding(places, find_towns, country)
    return load_kind(
        "stores",
        dataset,
        files,
        from_table,
        options,
        database,
        finding,
        sum_by=sum_by,
        per_shipment=per_shipment,
    )


def load_demand(
    dataset: str,
    *files: File,
    sum_by_place: bool = False,
    places: File | None = None,
    find_towns: bool = False,
    country: str | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load order lines (store_id, demand), whose sum for each store replaces its own demand.

    With a column product, each store also keeps its demand for each product. So it does for each
    period, and for each future, which may have a probability.
    With `sum_by_place` the lines need no ids: their places become the stores.
    """
    finding = PlaceFinding(places, find_towns, country)
    if finding.flag and not sum_by_place:
        raise InputError(
            f"Here {finding.flag} goes with --sum-by-place; other lines go by their stores' ids."
        )
    if not sum_by_place:
        return load_kind("demand", dataset, files, from_table, options, database)
    with loader(dataset, database, options) as load:
        request = load.request("demand", files, from_table, finding)
        stores = read_demand_by_place(request.files, options, request.places)
        return load.store("stores", [stores], without=["demand"])


def load_shipments(
    dataset: str,
    *files: File,
    fixed_cost: float | None = None,
    sum_by_place: bool = False,
    source: Sequence[str] = (),
    unit: Unit | None = None,
    repeated_cost: bool | None = None,
    places: File | None = None,
    find_towns: bool = False,
    country: str | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load lines of origin, destination and quantity as stores, existing sites and today's flows.

    Each end has a position, or a postcode or town among the `places`, or the id of a loaded store
    or candidate. `fixed_cost` is for sites without one. `sum_by_place` makes one store, and one
    site, of each place. `source` has the ids of the origins that are plants or ports.
    `find_towns` and `country` are as for `load_stores`.

    Any cost, distance, product and shipment_id are kept as the books, for `calibrate`. `unit` is
    that of the distances. `repeated_cost` says whether each line has its whole shipment's cost.
    """
    check_amount("--fixed-cost", fixed_cost)
    _check_unit(unit)
    asked = ShipmentOptions(sum_by_place, as_list(source), unit, repeated_cost)
    with loader(dataset, database, options) as load:
        finding = PlaceFinding(places, find_towns, country)
        request = load.request("shipments", files, from_table, finding)
        return store_shipments(load, request, asked, fixed_cost)


def load_candidates(
    dataset: str,
    *files: File,
    fixed_cost: float | None = None,
    places: File | None = None,
    find_towns: bool = False,
    country: str | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load candidate sites (id, lat, lon, fixed_cost) from files or DataFrames.

    `fixed_cost` is given to the sites that have none.
    `places`, `find_towns` and `country` are as for `load_stores`.
    """
    finding = PlaceFinding(places, find_towns, country)
    return load_kind(
        "candidates", dataset, files, from_table, options, database, finding, fixed_cost=fixed_cost
    )


def load_sources(
    dataset: str,
    *files: File,
    places: File | None = None,
    find_towns: bool = False,
    country: str | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load the plants and ports that supply the sites (id, lat, lon).

    They may have unit_cost, share, supply, fixed_cost, and a row for each product. They count under
    a scenario with an `inbound_rate`, or with lanes.
    `places`, `find_towns` and `country` are as for `load_stores`.
    """
    finding = PlaceFinding(places, find_towns, country)
    return load_kind("sources", dataset, files, from_table, options, database, finding)


def load_sizes(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load the warehouse size options (size, fixed_cost), of which each open site takes one.

    They may have capacity, min_throughput and handling. Rows without a candidate_id apply to every
    site that has no sizes of its own.
    """
    return load_kind("sizes", dataset, files, from_table, options, database)


def load_lanes(
    dataset: str,
    *files: File,
    unit: Unit | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load unit costs from source to site, source to store, or site to site (from, to, cost).

    Lanes of one kind take the place of that kind's rate, and a missing one is forbidden. A lane may
    have a distance, in `unit`. If it has no cost, the rate prices it over that distance.
    """
    _check_unit(unit)
    return load_kind("lanes", dataset, files, from_table, options, database, unit=unit)


def load_rates(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load a rate card, by which freight is priced wherever a scenario has no rate of its own.

    A row has any of rate, unit_cost, shipment_cost, shipment_rate and min_charge. It may be
    narrowed by leg, product, above, up_to, min_size and max_size, and name its mode and its
    shipment_size. The cheapest row that applies is taken.
    """
    return load_kind("rates", dataset, files, from_table, options, database)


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
    return load_kind("municipalities", dataset, files, from_table, options, database, level=further)


def load_costs(
    dataset: str,
    *files: File,
    add: bool = False,
    per_store: bool | None = None,
    both_ways: bool | None = None,
    by_order: bool = False,
    forbid_values_from: float | None = None,
    trust_values: bool = False,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load unit costs from site to store, in place of any distances or, with `add`, beside them.

    The table may have a row for each pair, or be a matrix. A site cannot serve a store if their
    pair is missing, or holds `forbid_values_from` or more. `trust_values` confirms that very large
    values are real.

    With `per_store`, each cost is for all of a store's demand. With `both_ways`, a value holds for
    the other direction too. For either, False confirms that it is not so. With `by_order`, the
    table has no ids, and follows the order of the loaded stores and candidates.
    """
    check_amount("--forbid-values-from", forbid_values_from, positive=True)
    with loader(dataset, database, options) as load:
        costs = load.request("costs", files, from_table).read(
            per_store=per_store,
            both_ways=both_ways,
            by_order=by_order,
            forbid_values_from=forbid_values_from,
            trust_values=trust_values,
        )
        return load.store_pairs("costs", [costs], add=add)


def load_distances(
    dataset: str,
    *files: File,
    add: bool = False,
    unit: Unit | None = None,
    fill_missing: bool | None = None,
    time_unit: TimeUnit | None = None,
    both_ways: bool | None = None,
    by_order: bool = False,
    forbid_values_from: float | None = None,
    trust_values: bool = False,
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
    """Load distances and travel times from site to store: from a table, a map or a server.

    A table may be long or wide. `osm` is a map to route on, and `osrm` the URL of an OSRM server.
    The map's `profile` is "car" (the default), "truck", "bicycle", "foot" or a Lua file.

    The distances take the place of great circles and, unless `add`, of loaded costs. A missing pair
    is forbidden, unless `fill_missing` estimates it. False confirms that; by default, a place
    without a distance to itself gets 0. `both_ways`, `by_order`, `forbid_values_from` and
    `trust_values` are as for `load_costs`.
    """
    _check_unit(unit)
    if time_unit is not None:
        check_choice("--time-unit", time_unit, get_args(TimeUnit))
    check_amount("--timeout", timeout, positive=True)
    check_amount("--max-snap-km", max_snap_km)
    check_amount("--forbid-values-from", forbid_values_from, positive=True)
    of_table: dict[str, Any] = {
        "both_ways": both_ways,
        "by_order": by_order,
        "forbid_values_from": forbid_values_from,
        "trust_values": trust_values,
    }
    is_routed = osm is not None or osrm is not None
    if (osm is not None) + (osrm is not None) + bool(files or from_table) > 1:
        raise InputError("Give either a table of distances or --osrm or --osm.")
    if is_routed and fill_missing:
        raise InputError("--fill-missing is for a table. Where OSRM finds no route, there is none.")
    if is_routed and (given := [name for name, value in of_table.items() if value]):
        raise InputError(f"{flag(given[0])} is for a table, and not for --osm or --osrm.")
    if profile is not None and osm is None:
        raise InputError("--profile goes with --osm. A server has the one that it was built with.")
    with loader(dataset, database, options) as load:
        if not is_routed:
            table = load.request("distances", files, from_table).read(
                unit=unit, fill_missing=fill_missing, time_unit=time_unit, **of_table
            )
            return load.store_pairs("distances", [table], add=add)
        db = load.db
        routed = current_revision(db, dataset)
        road_distances.check_routable(routed)
        with ExitStack() as stack:
            if osm is None:
                memory = road_distances.StoredAnswers(db, routed.dataset_id)
                router, road_map = Osrm(Server(str(osrm), timeout), table_size, memory), None
            else:
                road_map = RoadMap.of(osm, profile_to_load(routed, profile))
                router = stack.enter_context(road_distances.routing_on(road_map))
            inputs = road_distances.road_inputs(
                db, routed, router, road_map, max_snap_km, skip=options.skip_bad_rows
            )
        with writing(db, dataset):
            road_distances.check_same_points(routed, current_revision(db, dataset))
            stored = load.store_pairs("distances", inputs, add=add)
            if road_map and not profile and routed.has_roads:
                warn_if_replaced(routed, current_revision(db, dataset))
            return stored


def load_instance(
    dataset: str,
    file: str | os.PathLike[str],
    *,
    dry_run: bool = False,
    database: str | None = None,
) -> Load:
    """Load the stores, candidates and costs of an OR-Library or UflLib file."""
    with loader(dataset, database, ReadOptions(dry_run=dry_run)) as load:
        return load.store("instance", read_instance(file), without=["demand", "distances"])


def _check_unit(unit: Unit | None) -> None:
    if unit is not None:
        check_choice("--unit", unit, get_args(Unit))
