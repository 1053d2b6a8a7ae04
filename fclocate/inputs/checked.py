"""An input that has passed its checks, and the steps that every kind of input shares."""

import hashlib
import io
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fclocate import progress
from fclocate.arrays import Floats, Mask
from fclocate.errors import InputError
from fclocate.inputs import headers
from fclocate.inputs.faults import Faults, settle
from fclocate.inputs.formats.detection import Source, read_source
from fclocate.inputs.formats.grid import Wanted
from fclocate.inputs.formats.raw import TEXT, Column, RawTable
from fclocate.options import ReadOptions

_TOTAL = r"(?i)^(grand |sub-? ?)?(totals?|totais|totales|soma|suma|sum)"
_ATTRIBUTE = "attribute:"


@dataclass(frozen=True)
class CheckedInput:
    """`table` has the columns of the staging table. `boxes` are west, south, east and north."""

    kind: str
    source: str
    table: pa.Table
    attribute_names: list[str] = field(default_factory=list)
    rejected: pa.Table | None = None
    doubts: pa.Table | None = None
    boxes: Floats | None = None
    headers: dict[str, str] = field(default_factory=dict)
    level: str | None = None  # of boundaries other than the municipalities

    @cached_property
    def content_hash(self) -> str:
        """The same for the same values, whatever file they came in."""
        digest = hashlib.sha256(
            json.dumps([self.table.column_names, self.attribute_names]).encode()
        )
        for batch in self.table.to_batches(100_000):
            buffer = io.BytesIO()
            csv.write_csv(batch, buffer, csv.WriteOptions(include_header=False))
            digest.update(buffer.getbuffer())
        return digest.hexdigest()


@dataclass(frozen=True)
class Part:
    """One file's rows, good and bad. `key` names the column whose values must not repeat."""

    faults: Faults
    values: dict[str, Any]
    taken: Mapping[str, Column]
    key: Column | None = None


def read_parts(
    kind: str,
    sources: Sequence[Source],
    options: ReadOptions,
    read: Callable[[RawTable], Part],
) -> list[Part]:
    if not sources:
        raise InputError(f"Give a file of {kind}, or --from-table.")
    roles = headers.ROLES[kind]
    recognised = partial(headers.recognised, roles=roles, chosen=options.columns)
    wanted = Wanted(kind, roles, options, recognised)
    progress.step(f"Reading {kind}")
    return [read(read_source(source, wanted)) for source in sources]


def take_columns(kind: str, table: RawTable, options: ReadOptions) -> dict[str, Column]:
    roles, chosen = headers.ROLES[kind], options.columns
    if options.no_header and not chosen:
        if len(table.columns) < min(4, len(roles)):
            raise InputError(
                f"{table.source} has {len(table.columns)} columns and no header. Number them with "
                "--column, as in --column lat=1 --column lon=2."
            )
        chosen = {role: str(number) for number, role in enumerate(list(roles)[:4], 1)}
    return headers.match(table, roles, chosen)


def say_columns(table: RawTable, taken: Mapping[str, Column]) -> None:
    pairs = ", ".join(f"{role} = {column.name}" for role, column in taken.items())
    if pairs:
        progress.note(f"{table.source}: {pairs}")


def mark_totals(faults: Faults, label: Column | None, lacks_position: Mask) -> None:
    """A row headed Total. A store may be called Total Pharma, but it has a position."""
    if label is not None:
        named = label.matches(_TOTAL + r"( geral| general)?:?$")
        faults.add(named, "marks a totals row", label, whole_row=True)
    if lacks_position.any():
        for column in faults.table.columns:
            totals = column.matches(_TOTAL + r"\b") & lacks_position
            faults.add(totals, "marks a totals row", column, whole_row=True)


def repeats(keys: pa.Array, bad: Mask) -> Mask:
    """The good rows whose key an earlier good row has."""
    codes = keys.dictionary_encode(null_encoding="encode").indices.to_numpy()
    repeated = ~bad
    if codes.max(initial=-1) + 1 == len(codes):
        return np.zeros(len(bad), dtype=bool)
    good = np.flatnonzero(~bad)
    repeated[good[np.unique(codes[good], return_index=True)[1]]] = False
    return repeated


def mark_repeats(parts: Sequence[Part], keys: pa.Array, reason: str) -> None:
    repeated = repeats(keys, np.concatenate([part.faults.bad for part in parts]))
    ends = np.cumsum([len(part.faults.table) for part in parts])
    for part, rows in zip(parts, np.split(repeated, ends[:-1]), strict=True):
        part.faults.add(rows, reason, part.key)


def joined(parts: Sequence[Part]) -> pa.Table:
    """All rows of all parts, with their unused columns. Rows without an id column are numbered."""
    tables, first = [], 1
    for part in parts:
        count = len(part.faults.table)
        values = part.values | _attributes(part)
        if "id" in values and values["id"] is None:
            values["id"] = pa.array(np.arange(first, first + count)).cast(TEXT)
        tables.append(pa.table(values))
        first += count
    return pa.concat_tables(tables, promote_options="default")


def finish(kind: str, parts: Sequence[Part], table: pa.Table, options: ReadOptions) -> CheckedInput:
    """Settle the faults, and keep the good rows of `joined(parts)`."""
    files = [part.faults for part in parts]
    rejected = settle(files, skip=options.skip_bad_rows)
    if len(rejected):
        table = table.filter(~np.concatenate([faults.bad for faults in files]))
    extra = sorted(name for name in table.column_names if name.startswith(_ATTRIBUTE))
    own = table.select(sorted(set(table.column_names) - set(extra)))
    if extra:
        own = own.append_column("attributes", _array_literals([table[name] for name in extra]))
    source = ", ".join(faults.table.source for faults in files)
    names = [name.removeprefix(_ATTRIBUTE) for name in extra]
    taken = {role: column.name for role, column in parts[0].taken.items()}
    return CheckedInput(kind, source, own, names, rejected, headers=taken)


def _attributes(part: Part) -> dict[str, pa.Array]:
    kept: dict[str, pa.Array] = {}
    for place, column in enumerate(part.faults.table.columns, 1):
        if all(column is not taken for taken in part.taken.values()):
            name = _ATTRIBUTE + column.name.replace("\0", "")
            kept[f"{name} ({place})" if name in kept else name] = column.text
    return kept


def _array_literals(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Each row's cells as one PostgreSQL text[]."""

    def join(*pieces: Any, between: str = "") -> Any:
        scalars = [pa.scalar(p, TEXT) if isinstance(p, str) else p for p in (*pieces, between)]
        return pc.binary_join_element_wise(*scalars)

    def quoted(text: pa.ChunkedArray) -> Any:
        escaped = pc.replace_substring(pc.replace_substring(text, "\\", "\\\\"), '"', '\\"')
        return join('"', escaped, '"').fill_null("NULL")

    return join("{", join(*map(quoted, columns), between=","), "}")
