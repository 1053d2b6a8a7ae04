"""Runs the queries of sql/queries by name, and moves rows in bulk."""

import io
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import psycopg
from numpy.typing import NDArray
from psycopg import sql
from psycopg.pq import TransactionStatus
from psycopg.rows import dict_row
from psycopg.types.json import Jsonb

from fclocate.db.files import query_text

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Row: TypeAlias = dict[str, Any]

_ROWS_AT_ONCE = 100_000
_IDLE_SECONDS = 0.1
_BINARY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)


class Database:
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._connection, self._used_at = connection, time.monotonic()
        self.reconnect: Callable[[], None] | None = None
        self.on_reconnect: dict[str, Callable[[], None]] = {}  # locks to take, things to check

    @property
    def connection(self) -> psycopg.Connection[Any]:
        """Between transactions, one that the server dropped during a solve is made anew."""
        self._used_at, used_at = time.monotonic(), self._used_at
        if self.reconnect and self._used_at > used_at + _IDLE_SECONDS and self._was_dropped():
            self.reconnect()
        return self._connection

    @property
    def is_closed(self) -> bool:
        return self._connection.closed

    def use(self, connection: psycopg.Connection[Any]) -> None:
        self._connection, self._used_at = connection, time.monotonic()

    def close(self) -> None:
        self._connection.close()

    def _was_dropped(self) -> bool:
        connection = self._connection
        if (
            not connection.autocommit
            or connection.info.transaction_status != TransactionStatus.IDLE
        ):
            return False
        try:
            connection.execute("SELECT")
        except psycopg.Error:
            if not connection.closed:
                raise
        return connection.closed

    def transaction(self, *, undone: bool = False) -> AbstractContextManager[object]:
        return self.connection.transaction(force_rollback=undone)

    def run(self, query: str, /, **parameters: Any) -> None:
        """Run a file of one or more statements."""
        psycopg.ClientCursor(self.connection).execute(query_text(query), _adapted(parameters))

    def rows(self, query: str, /, **parameters: Any) -> list[Row]:
        cursor = psycopg.ClientCursor(self.connection, row_factory=dict_row)
        return cursor.execute(query_text(query), _adapted(parameters)).fetchall()

    def frame(self, query: str, /, **parameters: Any) -> "pd.DataFrame":
        import pandas as pd

        cursor = psycopg.ClientCursor(self.connection)
        cursor.execute(query_text(query), _adapted(parameters))
        return pd.DataFrame(cursor.fetchall(), columns=[c.name for c in cursor.description or ()])

    def row(self, query: str, /, **parameters: Any) -> Row:
        """The first row, or an empty one."""
        return next(iter(self.rows(query, **parameters)), {})

    def value(self, query: str, /, **parameters: Any) -> Any:
        return next(iter(self.row(query, **parameters).values()), None)

    def records(self, query: str, layout: Mapping[str, str], /, **parameters: Any) -> NDArray[Any]:
        """Unpack a query that returns its numbers as bytes, which is ten times faster than rows."""
        kind = np.dtype([(name, f">{code}") for name, code in layout.items()])
        text = psycopg.ClientCursor(self.connection).mogrify(query_text(query), parameters)
        packed = self.connection.execute(text.encode(), binary=True)
        return np.frombuffer(b"".join(part for (part,) in packed if part), dtype=kind)

    def copy_table(
        self, target: tuple[str, str], table: "pa.Table", numbered_in: str | None = None
    ) -> None:
        """In Arrow's CSV, text is quoted and a null is not, which is how COPY tells them apart.

        The column `numbered_in` gets each row's number, from 0.
        """
        import pyarrow as pa
        from pyarrow import csv

        if numbered_in:
            table = table.append_column(numbered_in, pa.array(np.arange(len(table))))
        with self._copy(target, table.column_names, "csv") as copy:
            for batch in table.to_batches(_ROWS_AT_ONCE):
                buffer = io.BytesIO()
                csv.write_csv(batch, buffer, csv.WriteOptions(include_header=False))
                copy.write(buffer.getvalue())

    def copy_numbers(self, target: tuple[str, str], columns: Mapping[str, Any]) -> None:
        """Binary COPY of arrays or single numbers; whole numbers go to `integer` columns."""
        codes = {"i": ">i4", "f": ">f8", "b": "?"}
        arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
        layout = [("fields", ">i2")]
        for name, array in arrays.items():
            layout += [(f"{name} size", ">i4"), (name, codes[array.dtype.kind])]
        count = len(next(iter(arrays.values())))
        with self._copy(target, list(arrays), "binary") as copy:
            copy.write(_BINARY_HEADER)
            for first in range(0, count, _ROWS_AT_ONCE):
                rows = np.empty(min(_ROWS_AT_ONCE, count - first), dtype=layout)
                rows["fields"] = len(arrays)
                for name, array in arrays.items():
                    rows[f"{name} size"] = rows[name].itemsize
                    rows[name] = array[first : first + len(rows)]
                copy.write(rows.tobytes())
            copy.write(b"\xff\xff")

    def _copy(
        self, target: tuple[str, str], columns: list[str], form: str
    ) -> AbstractContextManager[psycopg.Copy]:
        names = sql.SQL(", ").join(map(sql.Identifier, columns))
        statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT {})")
        return self.connection.cursor().copy(statement.format(sql.Identifier(*target), names, form))


def _adapted(parameters: Row) -> Row | None:
    adapted = {k: Jsonb(v) if isinstance(v, dict) else v for k, v in parameters.items()}
    return adapted or None
