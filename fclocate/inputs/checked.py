"""Defines `CheckedInput`, and the steps from files to checked rows that all inputs share."""

import hashlib
import io
import json
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fclocate import progress
from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import FclocateError, InputError
from fclocate.inputs import preview
from fclocate.inputs.faults import SKIP_ADVICE, Faults, settle
from fclocate.inputs.formats.error_cells import ERROR_VALUE
from fclocate.inputs.formats.raw import TEXT, Column, Doubt, RawTable, as_mask
from fclocate.inputs.headers import matching
from fclocate.inputs.headers.roles import LAYOUTS, Layout
from fclocate.network.options import ReadOptions, chosen_headers
from fclocate.network.roads import Roads
from fclocate.words import counted

ATTRIBUTE = "attribute:"  # what `joined` puts before the name of an unused column


class Cases(NamedTuple):
    """A demand by period and future, as the tables `case_labels` and `case_blocks` hold it."""

    labels: pa.Table  # kind, place, name and probability
    amounts: pa.Table  # period, future, demand_row, product and demand, sorted by those


@dataclass(frozen=True)
class CheckedInput:
    """One input, such as the stores, that has passed its checks and is ready to be stored.

    `boxes` has the west, south, east and north of its features, or of a sample of them.
    """

    kind: str
    source: str
    table: pa.Table
    attribute_names: list[str] = field(default_factory=list)
    rejected: pa.Table | None = None
    doubts: pa.Table | None = None  # see `row_doubts`; "record" is null for a whole file's doubt
    boxes: Floats | None = None
    headers: dict[str, str] = field(default_factory=dict)
    level: str | None = None  # the name of a level of boundaries other than the municipalities
    may_turn: bool = False  # whether ids loaded later may swap the store and site columns of pairs
    attributes: pa.Table | None = None  # the "attributes" column of `table`, as separate columns
    proposal: dict[str, Any] | None = None  # how the candidates were proposed, if no file gave them
    may_lack_pairs: bool = False  # whether it is left open if missing distances are forbidden
    flows: pa.Table | None = None  # store, current_site and share, where several sites serve one
    products: pa.Table | None = None  # store_id, product and share, for a demand or shipments
    books: dict[str, pa.Table] = field(default_factory=dict)  # of shipments, by their tables' names
    counts: dict[str, int] = field(default_factory=dict)  # rows "read", "stored", "rejected", ...
    roads: Roads | None = None  # OSRM's distances; `table` then has only the sites and stores
    routed: str | None = None  # a digest of the map and the points that gave `roads`
    profile: str | None = None  # the routing profile of `roads`, unless a server gave them
    cases: Cases | None = None  # of a demand that names periods or futures

    @property
    def row_count(self) -> int:
        """The number of rows to store: for a road matrix, its number of site-store pairs."""
        return self.counts["stored"] if self.roads else len(self.table)

    @property
    def is_per_store(self) -> bool:
        """Whether these are costs for a store's whole demand, and not for one unit."""
        return "store_cost" in self.headers

    @property
    def doubts_of_files(self) -> list[str]:
        """The texts of the warnings about whole files, which were shown during reading."""
        whole = self.doubts and self.doubts.filter(self.doubts["record"].is_null())
        return whole["detail"].to_pylist() if whole else []

    @cached_property
    def content_hash(self) -> str:
        """A SHA-256 of the input's values, which does not depend on the file they came in."""
        digest = hashlib.sha256(
            json.dumps([self.table.column_names, self.attribute_names]).encode()
        )
        parts = [self.table, self.flows, self.products, *self.books.values(), *(self.cases or ())]
        tables = filter(None, parts)
        for batch in (batch for table in tables for batch in table.to_batches(100_000)):
            buffer = io.BytesIO()
            csv.write_csv(batch, buffer, csv.WriteOptions(include_header=False))
            digest.update(buffer.getbuffer())
        if self.is_per_store:
            digest.update(b"per store")
        if self.roads:
            digest.update(self.roads.cells.data)
        return digest.hexdigest()


@dataclass(frozen=True)
class FilePart:
    """One file of an input: the parsed values of all its rows, and the errors found in them.

    `taken` is the column of each role, and `key` the column whose values must not repeat. The
    columns of the roles in `also_attributes` are also kept as attributes, as unused columns are.
    """

    faults: Faults
    values: dict[str, Any]
    taken: Mapping[str, Column]
    key: Column | None = None
    also_attributes: Collection[str] = ()


def take_columns(
    kind: str, table: RawTable, options: ReadOptions, layout: Layout | None = None
) -> dict[str, Column]:
    """Match the table's headers to this input's fields, such as id or lat, and return the columns.

    The result is keyed by field name (role). With --no-header and no --column, the first columns
    take the first fields in order.
    """
    layout = layout or LAYOUTS[kind]
    roles, chosen = layout.roles, chosen_headers(options)
    if options.no_header and not chosen:
        first = [role for role in roles if role != "duration"][:4]
        if len(table.columns) < len(first):
            raise InputError(
                f"{table.source} has {len(table.columns)} columns and no header. Number them with "
                "--column, as in --column lat=1 --column lon=2."
            )
        chosen = {role: str(number) for number, role in enumerate(first, 1)}
    return matching.match(table, layout, chosen)


def say_columns(table: RawTable, taken: Mapping[str, Column]) -> None:
    """Tell the user which column is read as which field, and record that for `--dry-run`."""
    preview.took(table, taken)
    pairs = ", ".join(
        f"{table.role_prefix}{role} = {column.name}" for role, column in taken.items()
    )
    if pairs:
        progress.note(f"{table.source}: {pairs}")


def mark_error_values(faults: Faults, taken: Mapping[str, Column]) -> None:
    """Mark the rows that have a spreadsheet error, such as #REF!, in a column that is used.

    An error value in an unused column gives only a warning.
    """
    table = faults.table
    for column in table.columns:
        marked = pc.or_(pc.starts_with(column.text, "#"), pc.starts_with(column.text, "Err:"))
        if not pc.any(marked).as_py() or not (errors := column.matches(ERROR_VALUE)).any():
            continue
        if any(column is other for other in taken.values()):
            faults.add(errors, "is a spreadsheet's error value", column)
            continue
        row = int(errors.argmax())
        table.doubt(
            "error_value",
            f"column {column.name} is not used, but has a spreadsheet's error value in "
            f"{counted(int(errors.sum()), 'cell')}, such as {column.text[row]} in row "
            f"{table.rows[row]}. Check that the cause did not reach the other columns.",
        )


def first_rows(keys: pa.Array, bad: Mask) -> Ints:
    """Return, for each row, the index of the first good row with the same key.

    A row that is `bad` gets its own index.
    """
    first = np.arange(len(keys))
    if _are_rising(keys):
        return first
    codes = keys.dictionary_encode(null_encoding="encode").indices.to_numpy()
    if codes.max(initial=-1) + 1 < len(codes):
        good = np.flatnonzero(~bad)
        _, starts, key = np.unique(codes[good], return_index=True, return_inverse=True)
        first[good] = good[starts][key]
    return first


def _are_rising(keys: pa.Array) -> bool:
    """Return whether the keys strictly increase, by length and then by text, so none repeats."""
    if keys.null_count or len(keys) < 2 or not pa.types.is_large_string(keys.type):
        return False
    steps = np.diff(pc.binary_length(keys).to_numpy())
    return bool(((steps > 0) | ((steps == 0) & as_mask(pc.less(keys[:-1], keys[1:])))).all())


def keys_of(table: pa.Table, *names: str) -> pa.Array:
    """Return a text key for each row, made by joining its cells in the named columns."""
    cells = (table[name].cast(TEXT).fill_null("") for name in names)
    return pc.binary_join_element_wise(*cells, pa.scalar("\0", TEXT)).combine_chunks()


def bad_rows(parts: Sequence[FilePart]) -> Mask:
    """Return a mask of the rows that have an error, over all the files one after another."""
    return np.concatenate([part.faults.bad for part in parts])


def mark_keys(parts: Sequence[FilePart], rows: Mask, reason: str) -> None:
    """Record the error `reason` for the masked rows, against the key column of each row's file.

    The mask `rows` runs over the rows of all the files, one file after another.
    """
    ends = np.cumsum([len(part.faults.table) for part in parts])
    for part, own in zip(parts, np.split(rows, ends[:-1]), strict=True):
        part.faults.add(own, reason, part.key)


def mark_repeats(parts: Sequence[FilePart], keys: pa.Array, reason: str) -> None:
    """Mark as bad each row whose key repeats that of an earlier good row, in any file."""
    mark_keys(parts, first_rows(keys, bad_rows(parts)) != np.arange(len(keys)), reason)


def joined(parts: Sequence[FilePart]) -> pa.Table:
    """Concatenate the rows of all files, good and bad, into one table with their unused columns.

    The rows of a file without an id column get their row numbers in that table as ids.
    """
    tables, first = [], 1
    for part in parts:
        count = len(part.faults.table)
        values = part.values | _attributes(part)
        if "id" in values and values["id"] is None:
            values["id"] = pa.array(np.arange(first, first + count)).cast(TEXT)
        tables.append(pa.table(values))
        first += count
    return pa.concat_tables(tables, promote_options="default")


def good_rows(
    parts: Sequence[FilePart],
    table: pa.Table,
    options: ReadOptions,
    advice: str = SKIP_ADVICE,
    loss: str = "",
) -> tuple[pa.Table, pa.Table]:
    """Return the valid rows of `table`, and a table of the rejected rows with their errors.

    `table` has the rows of all the files, as from `joined(parts)`. Without --skip-bad-rows, a bad
    row raises an InputError that ends in `advice`. `loss` is text for the warning about skipped
    rows, which says what is lost with them.
    """
    rejected = settle([part.faults for part in parts], skip=options.skip_bad_rows, advice=advice)
    if not len(rejected):
        return table, rejected
    doubt_skipped([part.faults for part in parts], len(table), loss)
    return table.filter(~bad_rows(parts)), rejected


def doubt_skipped(files: Sequence[Faults], rows: int, loss: str) -> None:
    """Warn how many rows, of `rows` in all, were skipped because they have errors.

    `loss` is added to the warning, to say what was lost with them.
    """
    left_out = f"left out {sum(int(f.bad.sum()) for f in files):,} of {counted(rows, 'row')}{loss}"
    first = next(faults.table for faults in files if faults.bad.any())
    first.doubt("skipped_rows", f"{left_out}; see fclocate.rejected_rows.")


def attributes_of(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    """Return the columns whose names have the prefix `ATTRIBUTE`, keyed by the rest of the name.

    In a table made by `joined`, these are the files' unused columns, and the keys their headers.
    """
    names = [name for name in table.column_names if name.startswith(ATTRIBUTE)]
    return {name.removeprefix(ATTRIBUTE): table[name] for name in names}


def row_doubts(kind: str, records: Any, details: Any) -> pa.Table:
    """Build a table of warnings of one kind, each about a single row.

    `records` are the indices of the stored rows, from 0, and `details` the warnings' texts.
    """
    return pa.table(
        {
            "record": pa.array(records, pa.int64()),
            "kind": pa.repeat(kind, len(records)),
            "detail": pa.array(details, pa.string()),
        }
    )


def packed(
    kind: str, parts: Sequence[FilePart], table: pa.Table, rejected: pa.Table, *of_rows: pa.Table
) -> CheckedInput:
    """Bundle the valid rows, rejected rows, warnings and row counts into a `CheckedInput`.

    `of_rows` are further warnings, made by `row_doubts`. Raise FclocateError unless every row that
    was read is accounted for.
    """
    files = [part.faults.table for part in parts]
    counts = sum(
        (file.counts for file in files), Counter(stored=len(table), rejected=len(rejected))
    )
    if 2 * counts["read"] != counts.total():
        raise FclocateError(f"Rows went missing while reading, by a fault in fclocate: {counts}.")
    doubts = [*(file_doubt(doubt) for file in files for doubt in file.doubts), *of_rows]
    return replace(
        from_rows(kind, ", ".join(file.source for file in files), table),
        rejected=rejected,
        doubts=pa.concat_tables(doubts, promote_options="default") if doubts else None,
        headers={role: column.name for part in parts[::-1] for role, column in part.taken.items()},
        counts={"read": counts["read"]} | counts,
    )


def file_doubt(doubt: Doubt) -> pa.Table:
    """Convert a warning about a whole file to a one-row table of record, kind, detail and role.

    The record is null. The table can be concatenated with those of `row_doubts`.
    """
    role = pa.array([doubt.role], pa.string())
    return row_doubts(doubt.kind, [None], [doubt.detail]).append_column("role", role)


def from_rows(kind: str, source: str, table: pa.Table) -> CheckedInput:
    """Build a `CheckedInput` from a table of parsed rows, with its columns sorted by name.

    The files' unused columns, which `joined` prefixes with `ATTRIBUTE`, are packed into one last
    column of PostgreSQL array literals, called "attributes".
    """
    extra = sorted(name for name in table.column_names if name.startswith(ATTRIBUTE))
    own = table.select(sorted(set(table.column_names) - set(extra)))
    if extra:
        own = own.append_column("attributes", _array_literals([table[name] for name in extra]))
    names = [name.removeprefix(ATTRIBUTE) for name in extra]
    attributes = table.select(extra).rename_columns(names)
    return CheckedInput(kind, source, own, names, attributes=attributes)


def _attributes(part: FilePart) -> dict[str, pa.Array]:
    """Return the cells of a file's unused columns, each named `ATTRIBUTE` plus its header."""
    kept: dict[str, pa.Array] = {}
    used = [column for role, column in part.taken.items() if role not in part.also_attributes]
    table = part.faults.table
    for place, column in enumerate([*table.columns, *table.ignored], 1):
        if all(column is not other for other in used):
            name = ATTRIBUTE + column.name.replace("\0", "")
            kept[f"{name} ({place})" if name in kept else name] = column.text
    return kept


def _array_literals(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Return each row's cells as one PostgreSQL text[] literal, such as {"a",NULL}."""

    def join(*pieces: Any, between: str = "") -> Any:
        """Concatenate columns and constant strings, row by row."""
        scalars = [pa.scalar(p, TEXT) if isinstance(p, str) else p for p in (*pieces, between)]
        return pc.binary_join_element_wise(*scalars)

    def quoted(text: pa.ChunkedArray) -> Any:
        """Return each cell escaped and in double quotes, or NULL if it is empty."""
        escaped = pc.replace_substring(pc.replace_substring(text, "\\", "\\\\"), '"', '\\"')
        return join('"', escaped, '"').fill_null("NULL")

    return join("{", join(*map(quoted, columns), between=","), "}")
