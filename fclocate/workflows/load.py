"""`load` and `propose`: check inputs, and store them as a new revision."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from fclocate.datasets.access import using, writing
from fclocate.datasets.loading import read_input, store_inputs
from fclocate.datasets.pairs import ids_for_pairs
from fclocate.datasets.proposals import Origin, Proposal, store_proposal
from fclocate.datasets.revision import current_revision
from fclocate.datasets.road_distances import StoredAnswers, check_same_points, road_distances
from fclocate.datasets.warnings import warn_after_load
from fclocate.db import user_tables
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.formats import limits
from fclocate.inputs.formats.detection import File, NamedTable, Source
from fclocate.inputs.or_library import read_instance
from fclocate.inputs.pairs.reading import read_pairs
from fclocate.inputs.points.reading import read_points
from fclocate.network.options import DEFAULT_READING, ReadOptions, check_amount, check_choice
from fclocate.routing.osrm import Osrm
from fclocate.spatial.groupings import check_level
from fclocate.words import counted

Unit = Literal["km", "m", "miles"]


@dataclass(frozen=True)
class Load:
    """What a load did. `changed` is false if the dataset already held this content."""

    dataset: str
    input: str
    rows: int
    rejected: int
    revision: int
    changed: bool


def load_stores(
    dataset: str,
    *files: File,
    sum_repeats: bool = False,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load stores (id, lat, lon, demand) from files or DataFrames; "-" is standard input.

    With `sum_repeats`, rows with one id at one place are one store, with the sum of their demand.
    `places` is a table that gives rows without a position that of their postcode or town.
    """

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_points("stores", sources, options, sum_repeats=sum_repeats, places=places)

    return _load(dataset, files, from_table, options, database, read)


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

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_points("candidates", sources, options, fixed_cost=fixed_cost, places=places)

    return _load(dataset, files, from_table, options, database, read)


def load_sources(
    dataset: str,
    *files: File,
    places: File | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load the plants and ports that supply the sites (id, lat, lon, and unit_cost or share).

    They count under a scenario with an `inbound_rate`. `places` is as for `load_stores`.
    """

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_points("sources", sources, options, places=places)

    return _load(dataset, files, from_table, options, database, read)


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

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return replace(read_input("municipalities", sources, options), level=further)

    return _load(dataset, files, from_table, options, database, read)


def load_costs(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load unit costs, long or wide, to use in place of distances. A missing pair is forbidden."""

    def read(db: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_pairs("costs", sources, options, ids_for_pairs(db, dataset, "costs"), None)

    return _load(dataset, files, from_table, options, database, read)


def load_distances(
    dataset: str,
    *files: File,
    unit: Unit | None = None,
    osrm: str | None = None,
    table_size: int = 100,
    timeout: float = 60.0,
    max_snap_km: float = 5.0,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load distances from site to store, long or wide, or ask the OSRM server at the URL `osrm`.

    They take the place of great circles. A missing pair is forbidden.
    """
    if unit is not None:
        check_choice("--unit", unit, get_args(Unit))
    check_amount("--timeout", timeout, positive=True)
    check_amount("--max-snap-km", max_snap_km)
    if osrm is not None and (files or from_table):
        raise InputError("Give either a table of distances or --osrm.")
    with using(dataset, database) as db:
        if osrm is None:
            sources = _sources_of(db, files, from_table)
            ids = ids_for_pairs(db, dataset, "distances")
            checked = read_pairs("distances", sources, options, ids, unit)
            return _store(db, dataset, checked, options)
        routed = current_revision(db, dataset)
        server = Osrm(osrm, table_size, timeout, StoredAnswers(db, routed.dataset_id))
        checked = road_distances(db, routed, server, max_snap_km, options.skip_bad_rows)
        with writing(db, dataset):
            check_same_points(routed, current_revision(db, dataset))
            return _store(db, dataset, checked, options)


def load_instance(
    dataset: str, file: str | os.PathLike[str], *, database: str | None = None
) -> Load:
    """Load the stores, candidates and costs of an OR-Library or UflLib file."""
    with using(dataset, database) as db:
        inputs = read_instance(file)
        revision, changed = store_inputs(db, dataset, inputs)
        warn_after_load(db, revision, [one.kind for one in inputs])
    return Load(dataset, "instance", len(inputs[0].table), 0, revision.revision, changed)


def propose(
    dataset: str,
    *,
    origin: Origin = "towns",
    min_population: int | None = None,
    fixed_cost: float | None = None,
    overwrite: bool = False,
    database: str | None = None,
) -> Load:
    """Store candidates: the real towns among the stores, or the stores' own positions.

    Candidates that were loaded are replaced only with `overwrite`.
    """
    check_choice("--from", origin, get_args(Origin))
    check_amount("--min-population", min_population)
    check_amount("--fixed-cost", fixed_cost)
    if origin == "stores" and min_population is not None:
        raise InputError("--min-population goes with --from towns.")
    with using(dataset, database) as db, writing(db, dataset):
        revision = current_revision(db, dataset)
        revision.require("stores")
        if not revision.stores_have_positions:
            raise InputError(f"The stores of '{dataset}' have no positions to propose sites among.")
        if revision.candidates and not (revision.proposal or overwrite):
            raise InputError(
                f"'{dataset}' has {counted(revision.candidates, 'candidate')} that you loaded. "
                "Give --overwrite to replace them; earlier runs keep theirs."
            )
        proposal = Proposal(origin, min_population, fixed_cost)
        revision, changed = store_proposal(db, revision, proposal)
        warn_after_load(db, revision, ["candidates"])
    return Load(dataset, "candidates", revision.candidates, 0, revision.revision, changed)


def _load(
    dataset: str,
    files: Sequence[File],
    from_table: str | None,
    options: ReadOptions,
    database: str | None,
    read: Callable[[Database, Sequence[Source]], CheckedInput],
) -> Load:
    with using(dataset, database) as db:
        return _store(db, dataset, read(db, _sources_of(db, files, from_table)), options)


def _sources_of(db: Database, files: Sequence[File], from_table: str | None) -> list[Source]:
    sources: list[Source] = list(files)
    if from_table is not None:
        sources.append(NamedTable(from_table, user_tables.read(db, from_table, limits.MOST_ROWS)))
    return sources


def _store(db: Database, dataset: str, checked: CheckedInput, options: ReadOptions) -> Load:
    revision, changed = store_inputs(db, dataset, [checked], options.trust_positions)
    warn_after_load(db, revision, [checked.level or checked.kind])
    rejected = len(checked.rejected or ())
    return Load(dataset, checked.kind, len(checked.table), rejected, revision.revision, changed)
