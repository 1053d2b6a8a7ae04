"""Runs the queries of sql/queries by name."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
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
        self.reconnect: Callable[[bool], None] | None = None  # told if the server dropped us
        # Behind a pooler others get our session next, so nothing may outlast a transaction.
        self.is_pooled = False
        self.is_rehearsing = False  # in a transaction that will be undone
        self._session: dict[str, Callable[[], None]] = {}

    def keep_up(self, name: str, step: Callable[[], None]) -> None:
        """Make a setting, take a lock or check something: now, and in each later session."""
        self._session[name] = step
        if not (self.is_pooled and self.is_idle):
            step()

    def restore_session(self) -> None:
        for step in self._session.values():
            step()

    @property
    def connection(self) -> psycopg.Connection[Any]:
        """Between transactions, one that the server dropped during a solve is made anew."""
        self._used_at, used_at = time.monotonic(), self._used_at
        if self.reconnect and self._used_at > used_at + _IDLE_SECONDS and self._was_dropped():
            self.reconnect(True)
        return self._connection

    def recover(self) -> None:
        """Ctrl-C can leave the driver in the middle of a statement, where it takes no other."""
        if self.reconnect and not self.is_idle:
            self.close()
            self.reconnect(False)

    @property
    def is_closed(self) -> bool:
        return self._connection.closed

    def use(self, connection: psycopg.Connection[Any]) -> None:
        self._connection, self._used_at = connection, time.monotonic()

    def close(self) -> None:
        self._connection.close()

    @property
    def is_idle(self) -> bool:
        """Between transactions, so that whatever it reads is committed."""
        is_between = self._connection.info.transaction_status == TransactionStatus.IDLE
        return is_between and self._connection.autocommit

    def _was_dropped(self) -> bool:
        connection = self._connection
        if not self.is_idle:
            return False
        try:
            connection.execute("SELECT")
        except psycopg.Error:
            if not connection.closed:
                raise
        return connection.closed

    @contextmanager
    def transaction(self, *, undone: bool = False, as_snapshot: bool = False) -> Iterator[None]:
        """`as_snapshot` makes it read every table as it was at one moment, and write none."""
        connection = self.connection
        is_new_session = self.is_pooled and self.is_idle
        with connection.transaction(force_rollback=undone):
            if as_snapshot or is_new_session:
                self.run("one_snapshot" if as_snapshot else "read_committed")
            if is_new_session:
                self.restore_session()
            yield

    @contextmanager
    def rehearsal(self) -> Iterator[None]:
        """Whatever is written meanwhile is undone."""
        self.is_rehearsing = True
        try:
            with self.transaction(undone=True):
                yield
        finally:
            self.is_rehearsing = False

    def in_session(self) -> AbstractContextManager[None]:
        """Give a single statement our settings, which behind a pooler takes a transaction."""
        return self.transaction() if self.is_pooled and self.is_idle else nullcontext()

    def run(self, query: str, /, **parameters: Any) -> None:
        """Run a file of one or more statements."""
        self._execute(query, parameters)

    def rows(self, query: str, /, **parameters: Any) -> list[Row]:
        return self._execute(query, parameters, row_factory=dict_row).fetchall()

    def frame(self, query: str, /, **parameters: Any) -> "pd.DataFrame":
        import pandas as pd

        cursor = self._execute(query, parameters)
        return pd.DataFrame(cursor.fetchall(), columns=[c.name for c in cursor.description or ()])

    def _execute(self, query: str, parameters: Row, **form: Any) -> psycopg.ClientCursor[Any]:
        with self.in_session():
            cursor = psycopg.ClientCursor(self.connection, **form)
            return cursor.execute(query_text(query), _adapted(parameters))

    def row(self, query: str, /, **parameters: Any) -> Row:
        """The first row, or an empty one."""
        return next(iter(self.rows(query, **parameters)), {})

    def value(self, query: str, /, **parameters: Any) -> Any:
        return next(iter(self.row(query, **parameters).values()), None)


def _adapted(parameters: Row) -> Row | None:
    adapted = {k: Jsonb(v) if isinstance(v, dict) else v for k, v in parameters.items()}
    return adapted or None
