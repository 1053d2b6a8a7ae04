"""Runs the queries of sql/queries by name."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeAlias

import psycopg
from psycopg.pq import TransactionStatus
from psycopg.rows import dict_row
from psycopg.types.json import Jsonb

from fclocate.db.files import query_text

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = dict[str, Any]

_IDLE_SECONDS = 0.1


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


def _adapted(parameters: Row) -> Row | None:
    adapted = {k: Jsonb(v) if isinstance(v, dict) else v for k, v in parameters.items()}
    return adapted or None
