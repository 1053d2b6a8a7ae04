"""Moves many rows in and out, mostly in PostgreSQL's binary forms."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import psycopg
from numpy.typing import NDArray
from psycopg import sql

from fclocate.db.database import Database
from fclocate.db.files import query_text

if TYPE_CHECKING:
    import pyarrow as pa

BLOCK = 64  # stores, as in sql/functions/blocks.sql
ROWS_AT_ONCE = 1024 * BLOCK
_TYPES = {"i": (">i4", 23), "f": (">f8", 701), "b": ("?", 16)}  # with PostgreSQL's number for each


def records(db: Database, query: str, layout: Mapping[str, str], /, **values: Any) -> NDArray[Any]:
    """Unpack a query that returns its numbers as bytes, which is ten times faster than rows."""
    kind = np.dtype([(name, f">{code}") for name, code in layout.items()])
    text = psycopg.ClientCursor(db.connection).mogrify(query_text(query), values)
    with db.in_session():
        packed = db.connection.execute(text.encode(), binary=True)
    return np.frombuffer(b"".join(part for (part,) in packed if part), dtype=kind)


def copy_table(
    db: Database, target: tuple[str, str], table: "pa.Table", numbered_in: str | None = None
) -> None:
    """Copy an Arrow table in as CSV, where COPY tells text from a null by its quotes.

    The column `numbered_in` gets each row's number, from 0.
    """
    import pyarrow as pa
    from pyarrow import csv

    if numbered_in:
        table = table.append_column(numbered_in, pa.array(np.arange(len(table))))
    with db.connection.cursor().copy(_statement(target, table.column_names, "csv")) as copy:
        for batch in table.to_batches(ROWS_AT_ONCE):
            buffer = io.BytesIO()
            csv.write_csv(batch, buffer, csv.WriteOptions(include_header=False))
            copy.write(buffer.getvalue())


def copy_numbers(db: Database, target: tuple[str, str], columns: Mapping[str, Any]) -> None:
    """Arrays or single numbers; whole numbers go to `integer` columns."""
    arrays = np.broadcast_arrays(*columns.values())
    pieces = (
        binary_rows([array[first : first + ROWS_AT_ONCE] for array in arrays])
        for first in range(0, len(arrays[0]), ROWS_AT_ONCE)
    )
    copy_binary(db, target, list(columns), pieces)


def copy_blocks(
    db: Database, table: str, key: Mapping[str, Any], columns: Mapping[str, NDArray[Any]]
) -> None:
    """Copy columns that have a value for each store into a table of blocks."""
    count = len(next(iter(columns.values())))
    whole = count - count % BLOCK

    def pieces() -> Iterator[bytes]:
        starts = [*range(0, whole, ROWS_AT_ONCE), whole, count]
        for first, end in pairwise(starts):
            if width := min(BLOCK, end - first):
                block = np.arange(first, end, width) // BLOCK
                keys = [np.full(len(block), value) for value in key.values()]
                yield binary_rows(
                    [*keys, block, *(c[first:end].reshape(-1, width) for c in columns.values())]
                )

    copy_binary(db, ("fclocate_data", table), [*key, "block", *columns], pieces())


def copy_binary(
    db: Database, target: tuple[str, str], columns: list[str], pieces: Iterable[Any]
) -> None:
    with db.connection.cursor().copy(_statement(target, columns, "binary")) as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
        for piece in pieces:
            copy.write(piece)
        copy.write(b"\xff\xff")


def binary_rows(columns: list[NDArray[Any]], texts: Sequence["pa.Array"] = ()) -> Any:
    """The rows of a binary COPY: the fields of fixed size, and then the `texts`."""
    fixed = _fixed_fields(columns, len(columns) + len(texts))
    if not texts:
        return fixed.tobytes()
    import pyarrow as pa
    import pyarrow.compute as pc

    def cells(values: NDArray[Any]) -> pa.Array:
        return pa.array(values.view(f"V{values.itemsize}"), pa.binary(values.itemsize))

    fields = [cells(fixed)]
    for text in texts:
        fields += [cells(pc.binary_length(text).fill_null(-1).to_numpy().astype(">i4")), text]
    parts = [field.cast(pa.large_binary()).fill_null(b"") for field in fields]
    joined = pc.binary_join_element_wise(*parts, pa.scalar(b"", pa.large_binary()))
    return memoryview(joined.buffers()[2])[: pc.sum(pc.binary_length(joined)).as_py()]


def _fixed_fields(columns: list[NDArray[Any]], count: int) -> NDArray[Any]:
    """A column of two dimensions gives each row an array, and one of records goes as it is."""
    layout: list[Any] = [("count", ">i2")]
    for place, column in enumerate(columns):
        cell = [
            ("size", ">i4"),
            ("value", column.dtype if column.dtype.names else _TYPES[column.dtype.kind][0]),
        ]
        array = [("size", ">i4"), ("shape", ">i4", 5), ("cells", cell, column.shape[-1:])]
        layout.append((str(place), cell if column.ndim == 1 else array))
    rows = np.empty(len(columns[0]), dtype=layout)
    rows["count"] = count
    for place, column in enumerate(columns):
        field = cells = rows[str(place)]
        if column.ndim == 2:
            field["size"], cells = field.itemsize - 4, field["cells"]
            # One dimension, no nulls, the type, the length and the first index.
            field["shape"] = 1, 0, _TYPES[column.dtype.kind][1], column.shape[1], 1
        cells["size"], cells["value"] = cells.itemsize - 4, column
    return rows


def _statement(target: tuple[str, str], columns: list[str], form: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT {})").format(
        sql.Identifier(*target), names, form
    )
