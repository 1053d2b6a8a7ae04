"""The `load` commands: read and check files, then hand them to `revisions`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import pandas as pd

from fclocate.db import user_tables
from fclocate.db.database import Database
from fclocate.inputs import limits
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.instances import read_instance
from fclocate.inputs.pairs import KnownIds, read_pairs
from fclocate.inputs.points import read_points
from fclocate.inputs.sources import NamedTable, Source
from fclocate.model import ReadOptions
from fclocate.spatial.groupings import check_level
from fclocate.workflows.datasets import find_revision, using
from fclocate.workflows.revisions import store_inputs

File: TypeAlias = str | os.PathLike[str] | pd.DataFrame
DEFAULT_READING = ReadOptions()


@dataclass(frozen=True)
class Load:
    """`changed` is false when the dataset already held this content, so no revision was made."""

    dataset: str
    input: str
    rows: int
    rejected: int
    revision: int
    changed: bool


def load_stores(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load stores (id, lat, lon, demand) from files or DataFrames; "-" is standard input."""
    return _load(
        dataset, files, from_table, options, database, lambda _, s: read_input("stores", s, options)
    )


def load_candidates(
    dataset: str,
    *files: File,
    fixed_cost: float | None = None,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load candidate sites (id, lat, lon, fixed_cost). `fixed_cost` serves those without one."""

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_points("candidates", sources, options, fixed_cost)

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
        return read_pairs("costs", sources, options, known_ids(db, dataset), None)

    return _load(dataset, files, from_table, options, database, read)


def load_instance(
    dataset: str, file: str | os.PathLike[str], *, database: str | None = None
) -> Load:
    """Load the stores, candidates and costs of an OR-Library or UflLib file."""
    with using(dataset, database) as db:
        inputs = read_instance(file)
        revision, changed = store_inputs(db, dataset, inputs)
    return Load(dataset, "instance", len(inputs[0].table), 0, revision.revision, changed)


def read_input(kind: str, sources: Sequence[Source], options: ReadOptions) -> CheckedInput:
    if kind != "municipalities":
        return read_points(kind, sources, options)
    from fclocate.inputs.boundaries import read_boundaries

    return read_boundaries(sources, options)


def _load(
    dataset: str,
    files: Sequence[File],
    from_table: str | None,
    options: ReadOptions,
    database: str | None,
    read: Callable[[Database, Sequence[Source]], CheckedInput],
) -> Load:
    with using(dataset, database) as db:
        return store(db, dataset, read(db, sources_of(db, files, from_table)), options)


def sources_of(db: Database, files: Sequence[File], from_table: str | None) -> list[Source]:
    sources: list[Source] = list(files)
    if from_table is not None:
        sources.append(NamedTable(from_table, user_tables.read(db, from_table, limits.MOST_ROWS)))
    return sources


def store(db: Database, dataset: str, checked: CheckedInput, options: ReadOptions) -> Load:
    revision, changed = store_inputs(db, dataset, [checked], options.trust_positions)
    rejected = len(checked.rejected or ())
    return Load(dataset, checked.kind, len(checked.table), rejected, revision.revision, changed)


def known_ids(db: Database, dataset: str) -> KnownIds:
    revision = find_revision(db, dataset)
    inputs = (revision.stores_input, revision.candidates_input) if revision else (None, None)
    return KnownIds(*(db.value("input_ids", input_id=input_id) for input_id in inputs))
