"""Moves many rows in and out, mostly in PostgreSQL's binary forms."""

import io
from collections.abc import Iterable, Iterator, Mapping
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

BLOCK = 64  # see `tables`
ROWS_AT_ONCE = 1024 * BLOCK
_TYPES = {"i": (">i4", 23), "f": (">f8", 701), "b": ("?", 16)}  # with PostgreSQL's number for each


def records(db: Database, query: str, layout: Mapping[str, str], /, **values: Any) -> NDArray[Any]:
    """Unpack a query that returns its numbers as bytes, which is ten times faster than rows."""
    kind = np.dtype([(name, f">{code}") for name, code in layout.items()])
    text = psycopg.ClientCursor(db.connection).mogrify(query_text(query), values)
    packed = db.connection.execute(text.encode(), binary=True)
    return np.frombuffer(b"".join(part for (part,) in packed if part), dtype=kind)


def copy_table(
    db: Database, target: tuple[str, str], table: "pa.Table", numbered_in: str | None = None
) -> None:
    """In Arrow's CSV, text is quoted and a null is not, which is how COPY tells them apart.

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
        _rows([array[first : first + ROWS_AT_ONCE] for array in arrays])
        for first in range(0, len(arrays[0]), ROWS_AT_ONCE)
    )
    copy_binary(db, target, list(columns), pieces)


def copy_blocks(
    db: Database, table: str, key: Mapping[str, Any], columns: Mapping[str, NDArray[Any]]
) -> None:
    """`columns` have a value for each store."""
    count = len(next(iter(columns.values())))
    whole = count - count % BLOCK

    def pieces() -> Iterator[bytes]:
        starts = [*range(0, whole, ROWS_AT_ONCE), whole, count]
        for first, end in pairwise(starts):
            if width := min(BLOCK, end - first):
                block = np.arange(first, end, width) // BLOCK
                keys = [np.full(len(block), value) for value in key.values()]
                yield _rows(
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


def _rows(columns: list[NDArray[Any]]) -> bytes:
    """A column of two dimensions gives each row an array."""
    layout: list[Any] = [("count", ">i2")]
    for place, column in enumerate(columns):
        cell = [("size", ">i4"), ("value", _TYPES[column.dtype.kind][0])]
        array = [("size", ">i4"), ("shape", ">i4", 5), ("cells", cell, column.shape[-1:])]
        layout.append((str(place), cell if column.ndim == 1 else array))
    rows = np.empty(len(columns[0]), dtype=layout)
    rows["count"] = len(columns)
    for place, column in enumerate(columns):
        field = cells = rows[str(place)]
        if column.ndim == 2:
            field["size"], cells = field.itemsize - 4, field["cells"]
            # One dimension, no nulls, the type, the length and the first index.
            field["shape"] = 1, 0, _TYPES[column.dtype.kind][1], column.shape[1], 1
        cells["size"], cells["value"] = cells.itemsize - 4, column
    return rows.tobytes()


def _statement(target: tuple[str, str], columns: list[str], form: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT {})").format(
        sql.Identifier(*target), names, form
    )
