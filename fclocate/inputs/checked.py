"""An input that has passed its checks, and the steps that every kind of input shares."""

import hashlib
import io
import json
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fclocate import progress
from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import FclocateError, InputError
from fclocate.inputs import preview
from fclocate.inputs.faults import SKIP_ADVICE, Faults, settle
from fclocate.inputs.formats.detection import Source, open_table
from fclocate.inputs.formats.error_cells import ERROR_VALUE
from fclocate.inputs.formats.grid import Wanted
from fclocate.inputs.formats.raw import TEXT, Column, Doubt, RawTable, as_mask
from fclocate.inputs.headers import matching
from fclocate.inputs.headers.roles import LAYOUTS
from fclocate.inputs.row_filter import RowFilter
from fclocate.network.options import ReadOptions
from fclocate.network.roads import Roads
from fclocate.words import counted

ATTRIBUTE = "attribute:"  # what `joined` puts before the name of an unused column
_LAST_ROWS_OF_A_SHEET = (65_536, 1_048_576)


@dataclass(frozen=True)
class CheckedInput:
    """An input that is ready to be stored. `boxes` are west, south, east and north."""

    kind: str
    source: str
    table: pa.Table
    attribute_names: list[str] = field(default_factory=list)
    rejected: pa.Table | None = None
    doubts: pa.Table | None = None  # see `row_doubts`; a doubt of the whole file has no record
    boxes: Floats | None = None
    headers: dict[str, str] = field(default_factory=dict)
    level: str | None = None  # of boundaries other than the municipalities
    may_turn: bool = False  # of pairs whose direction the ids decide
    attributes: pa.Table | None = None  # the same as the column of that name, one by one
    proposal: dict[str, Any] | None = None  # of candidates that no file gave
    may_lack_pairs: bool = False  # of distances whose missing pairs nobody has called forbidden
    flows: pa.Table | None = None  # of stores that several sites serve: store, current_site, share
    products: pa.Table | None = None  # of a loaded demand: store_id, product, share
    counts: dict[str, int] = field(default_factory=dict)  # of the rows "read", and of their fates
    roads: Roads | None = None  # of distances from OSRM, whose `table` has only their ends
    routed: str | None = None  # a digest of the map and the points that gave those

    @property
    def row_count(self) -> int:
        return self.counts["stored"] if self.roads else len(self.table)

    @property
    def doubts_of_files(self) -> list[str]:
        """The doubts about whole files, which were said as those were read."""
        whole = self.doubts and self.doubts.filter(self.doubts["record"].is_null())
        return whole["detail"].to_pylist() if whole else []

    @cached_property
    def content_hash(self) -> str:
        """The same for the same values, whatever file they came in."""
        digest = hashlib.sha256(
            json.dumps([self.table.column_names, self.attribute_names]).encode()
        )
        for batch in [*self.table.to_batches(100_000), *filter(None, [self.flows, self.products])]:
            buffer = io.BytesIO()
            csv.write_csv(batch, buffer, csv.WriteOptions(include_header=False))
            digest.update(buffer.getbuffer())
        if self.roads:
            digest.update(self.roads.cells.data)
        return digest.hexdigest()


@dataclass(frozen=True)
class Part:
    """One file's rows, good and bad. `key` names the column whose values must not repeat.

    The columns of the roles that are `also_attributes` stay among the unused ones too.
    """

    faults: Faults
    values: dict[str, Any]
    taken: Mapping[str, Column]
    key: Column | None = None
    also_attributes: Collection[str] = ()


def read_parts(
    kind: str,
    sources: Sequence[Source],
    options: ReadOptions,
    read: Callable[[RawTable], Part],
) -> list[Part]:
    wanted, row_filter, parts = wanted_from(kind, sources, options), RowFilter(options.where), []
    tables = []
    for source in sources:
        with open_table(source, wanted) as table:
            doubt_full_sheet(table, table.rows, len(table))
            tables.append(row_filter.kept(table, row_filter.columns(table)))
    # A file may hold none of the wanted rows.
    idle = [one for one in tables if one.counts["filtered"] and not len(one)]
    tables = [one for one in tables if len(one) or not one.counts["filtered"]] or tables
    row_filter.finish(tables[0])
    tables[0].counts.update(sum((one.counts for one in idle), Counter[str]()))
    while tables:
        table = tables.pop(0)
        preview.opened(table)
        parts.append(read(table))
        preview.read_as(table, parts[-1].values)
    return parts


def wanted_from(kind: str, sources: Sequence[Source], options: ReadOptions) -> Wanted:
    if not sources:
        raise InputError(f"Give a file of {kind}, or --from-table.")
    progress.step(f"Reading {kind}")
    layout = LAYOUTS[kind]
    recognised = partial(matching.recognised, layout=layout, chosen=options.columns)
    return Wanted(kind, layout.roles, options, recognised)


def doubt_full_sheet(table: RawTable, rows: Ints, count: int) -> None:
    """`rows` are the numbers of the last of so many rows, which count a header too."""
    if len(rows) and rows[-1] in _LAST_ROWS_OF_A_SHEET and count < rows[-1]:
        table.doubt(
            "cut_short",
            f"it ends in row {rows[-1]:,}, where a spreadsheet does. If it passed through one, the "
            "rows after that were lost.",
        )


def take_columns(kind: str, table: RawTable, options: ReadOptions) -> dict[str, Column]:
    roles, chosen = LAYOUTS[kind].roles, options.columns
    if options.no_header and not chosen:
        first = [role for role in roles if role != "duration"][:4]
        if len(table.columns) < len(first):
            raise InputError(
                f"{table.source} has {len(table.columns)} columns and no header. Number them with "
                "--column, as in --column lat=1 --column lon=2."
            )
        chosen = {role: str(number) for number, role in enumerate(first, 1)}
    return matching.match(table, LAYOUTS[kind], chosen)


def say_columns(table: RawTable, taken: Mapping[str, Column]) -> None:
    preview.took(table, taken)
    pairs = ", ".join(
        f"{table.role_prefix}{role} = {column.name}" for role, column in taken.items()
    )
    if pairs:
        progress.note(f"{table.source}: {pairs}")


def mark_error_values(faults: Faults, taken: Mapping[str, Column]) -> None:
    """#REF! and its kin are faults. In a column that plays no part, they are only a doubt."""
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
    """For each good row, the first good row with its key. A bad row is its own."""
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
    """Whether the keys rise, by length and then by text. If so, none repeats."""
    if keys.null_count or len(keys) < 2 or not pa.types.is_large_string(keys.type):
        return False
    steps = np.diff(pc.binary_length(keys).to_numpy())
    return bool(((steps > 0) | ((steps == 0) & as_mask(pc.less(keys[:-1], keys[1:])))).all())


def keys_of(table: pa.Table, *names: str) -> pa.Array:
    """One text for each row, which is the same where these columns are."""
    cells = (table[name].cast(TEXT).fill_null("") for name in names)
    return pc.binary_join_element_wise(*cells, pa.scalar("\0", TEXT)).combine_chunks()


def bad_rows(parts: Sequence[Part]) -> Mask:
    return np.concatenate([part.faults.bad for part in parts])


def mark_keys(parts: Sequence[Part], rows: Mask, reason: str) -> None:
    """Mark a fault in the key of these rows of `joined(parts)`."""
    ends = np.cumsum([len(part.faults.table) for part in parts])
    for part, own in zip(parts, np.split(rows, ends[:-1]), strict=True):
        part.faults.add(own, reason, part.key)


def mark_repeats(parts: Sequence[Part], keys: pa.Array, reason: str) -> None:
    mark_keys(parts, first_rows(keys, bad_rows(parts)) != np.arange(len(keys)), reason)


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


def good_rows(
    parts: Sequence[Part],
    table: pa.Table,
    options: ReadOptions,
    advice: str = SKIP_ADVICE,
    loss: str = "",
) -> tuple[pa.Table, pa.Table]:
    """Settle the faults of `joined(parts)`: its good rows, and the record of the others.

    A refusal ends in the `advice`. `loss` says what else goes with the rows that are left out.
    """
    rejected = settle([part.faults for part in parts], skip=options.skip_bad_rows, advice=advice)
    if not len(rejected):
        return table, rejected
    doubt_skipped([part.faults for part in parts], len(table), loss)
    return table.filter(~bad_rows(parts)), rejected


def doubt_skipped(files: Sequence[Faults], rows: int, loss: str) -> None:
    left_out = f"left out {sum(int(f.bad.sum()) for f in files):,} of {counted(rows, 'row')}{loss}"
    first = next(faults.table for faults in files if faults.bad.any())
    first.doubt("skipped_rows", f"{left_out}; see fclocate.rejected_rows.")


def attributes_of(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    """The unused columns of `joined(parts)`, by header."""
    names = [name for name in table.column_names if name.startswith(ATTRIBUTE)]
    return {name.removeprefix(ATTRIBUTE): table[name] for name in names}


def row_doubts(kind: str, records: Any, details: Any) -> pa.Table:
    """A table of doubts about single rows. `records` number the stored rows, from 0."""
    return pa.table(
        {
            "record": pa.array(records, pa.int64()),
            "kind": pa.repeat(kind, len(records)),
            "detail": pa.array(details, pa.string()),
        }
    )


def packed(
    kind: str, parts: Sequence[Part], table: pa.Table, rejected: pa.Table, *of_rows: pa.Table
) -> CheckedInput:
    """The good rows, as they are stored, with the files' doubts and those `of_rows`."""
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
    role = pa.array([doubt.role], pa.string())
    return row_doubts(doubt.kind, [None], [doubt.detail]).append_column("role", role)


def from_rows(kind: str, source: str, table: pa.Table) -> CheckedInput:
    """An input of rows in the form that `joined` gives them."""
    extra = sorted(name for name in table.column_names if name.startswith(ATTRIBUTE))
    own = table.select(sorted(set(table.column_names) - set(extra)))
    if extra:
        own = own.append_column("attributes", _array_literals([table[name] for name in extra]))
    names = [name.removeprefix(ATTRIBUTE) for name in extra]
    attributes = table.select(extra).rename_columns(names)
    return CheckedInput(kind, source, own, names, attributes=attributes)


def _attributes(part: Part) -> dict[str, pa.Array]:
    kept: dict[str, pa.Array] = {}
    used = [column for role, column in part.taken.items() if role not in part.also_attributes]
    for place, column in enumerate(part.faults.table.columns, 1):
        if all(column is not other for other in used):
            name = ATTRIBUTE + column.name.replace("\0", "")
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
