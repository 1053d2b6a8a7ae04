"""The `load` commands: read and check files, then hand them to `revisions`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from fclocate.db import user_tables
from fclocate.db.database import Database
from fclocate.inputs import limits
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.costs import KnownIds, read_costs
from fclocate.inputs.instances import read_instance
from fclocate.inputs.points import read_points
from fclocate.inputs.sources import NamedTable, Source
from fclocate.model import ReadOptions
from fclocate.workflows.datasets import find_revision, using
from fclocate.workflows.revisions import store_inputs

File: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_DEFAULT = ReadOptions()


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
    options: ReadOptions = _DEFAULT,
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
    options: ReadOptions = _DEFAULT,
    database: str | None = None,
) -> Load:
    """Load candidate sites (id, lat, lon, fixed_cost). `fixed_cost` serves those without one."""

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_points("candidates", sources, options, fixed_cost)

    return _load(dataset, files, from_table, options, database, read)


def load_municipalities(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = _DEFAULT,
    database: str | None = None,
) -> Load:
    """Load boundaries (a polygon, code, name), and sort the stores into them."""

    def read(_: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_input("municipalities", sources, options)

    return _load(dataset, files, from_table, options, database, read)


def load_costs(
    dataset: str,
    *files: File,
    from_table: str | None = None,
    options: ReadOptions = _DEFAULT,
    database: str | None = None,
) -> Load:
    """Load unit costs, long or wide, to use in place of distances. A missing pair is forbidden."""

    def read(db: Database, sources: Sequence[Source]) -> CheckedInput:
        return read_costs(sources, options, _known_ids(db, dataset))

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
        sources: list[Source] = list(files)
        if from_table is not None:
            table = user_tables.read(db, from_table, limits.MOST_ROWS)
            sources.append(NamedTable(from_table, table))
        checked = read(db, sources)
        revision, changed = store_inputs(db, dataset, [checked], options.trust_positions)
    rejected = len(checked.rejected or ())
    return Load(dataset, checked.kind, len(checked.table), rejected, revision.revision, changed)


def _known_ids(db: Database, dataset: str) -> KnownIds:
    revision = find_revision(db, dataset)
    inputs = (revision.stores_input, revision.candidates_input) if revision else (None, None)
    return KnownIds(*(db.value("input_ids", input_id=input_id) for input_id in inputs))
