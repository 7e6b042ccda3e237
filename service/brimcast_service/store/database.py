"""Connections and transactions."""

import os
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import (
    URL,
    BindParameter,
    ColumnElement,
    Connection,
    Double,
    ExceptionContext,
    FromClause,
    Insert,
    Row,
    Table,
    Update,
    bindparam,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from brimcast_service.errors import SetupError
from brimcast_service.store import outages

AnyRow = Row[*tuple[Any, ...]]
Item = TypeVar("Item")

_MOST_PARAMETERS = 10_000

_SQLITE_ENGINE: dict[str, Any] = {"connect_args": {"timeout": 30}}
_POSTGRESQL_ENGINE: dict[str, Any] = {
    # Writers lock a row and then read what the last holder committed, whatever the server's default level would hide.
    "isolation_level": "READ COMMITTED",
    # A prepared statement lives on one server connection, and a pooler gives each transaction any of them.
    "connect_args": {"prepare_threshold": None},
}
# Without these, a frozen worker would hold its job's row for ever, and everyone else would queue behind it.
_POSTGRESQL_TIMEOUTS = (
    "SELECT set_config('idle_in_transaction_session_timeout', '30s', true), set_config('lock_timeout', '20s', true)"
)
# A server that has become read-only in a failover, and a session that ran into the timeout above.
_LOST_SESSION_STATES = ("25006", "25P03")
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    # Without these, a query to a host that has vanished waits for about a quarter of an hour.
    "keepalives_idle": "10",
    "keepalives_interval": "3",
    "keepalives_count": "3",
    "tcp_user_timeout": "20000",
    "client_encoding": "utf8",
    "application_name": "brimcast",
}


def _read_url(text: str) -> URL:
    """Check the operator's URL and choose its driver. For SQLite, also make the file's folder."""
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise SetupError(
            "BRIMCAST_DATABASE_URL is not a URL. Write sqlite:///path/to/file.db or"
            " postgresql://user:password@host/name."
        ) from None
    if "@" in (url.host or ""):
        raise SetupError("The password in BRIMCAST_DATABASE_URL holds an @. Write it as %40.")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg", query=_POSTGRESQL_DEFAULTS | dict(url.query))
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise SetupError("BRIMCAST_DATABASE_URL must name PostgreSQL or an SQLite file, such as sqlite:///brimcast.db.")
    try:
        Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"The database's folder cannot be made ({error}). Set BRIMCAST_DATABASE_URL.") from None
    return url.set(drivername="sqlite")


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # The driver would begin transactions late, and never for DDL. `write` begins them itself.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    # Only a new file heeds this. In pages of half the size, a day-ahead forecast would take a whole one.
    connection.execute("PRAGMA page_size = 8192")


def _choose_format(connection: Connection, cursor: Any, statement: str, parameters: Any, context: Any, *_: Any) -> None:
    """PostgreSQL sends bytes as hexadecimal text, unless a query with the option `as_binary` asks otherwise."""
    if context is not None and context.execution_options.get("as_binary"):
        cursor.format = type(cursor.format).BINARY


def _recognise_lost_session(context: ExceptionContext) -> Exception | None:
    """Report a session that is of no more use as a lost connection, so that the pool replaces it."""
    if getattr(context.original_exception, "sqlstate", None) not in _LOST_SESSION_STATES:
        return None
    context.is_disconnect = True
    return exc.OperationalError(None, None, context.original_exception)


class _Clock(FunctionElement[float]):
    type = Double()
    inherit_cache = True


@compiles(_Clock)
def _postgresql_clock(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"


@compiles(_Clock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400)"


# For a list of values that a statement is run with.
IDS: BindParameter[Any] = bindparam("ids", expanding=True)
# Seconds since 1970 by the database, so that leases do not depend on the workers' clocks.
CLOCK = _Clock()


def count_rows(connection: Connection, table: FromClause, *conditions: ColumnElement[bool]) -> int:
    return connection.execute(select(func.count()).select_from(table).where(*conditions)).scalar_one()


def insert_or_skip(connection: Connection, table: Table) -> Insert:
    """An INSERT that skips each row whose key is taken."""
    return insert_or_update(connection, table).on_conflict_do_nothing()


def insert_or_update(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that has `excluded` and `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def replace_rows(connection: Connection, table: Table, rows: Sequence[dict[str, Any]]) -> None:
    """Insert whole rows, each in place of any that has its key."""
    if rows:
        insert = insert_or_update(connection, table)
        others = {column.name: insert.excluded[column.name] for column in table.c if not column.primary_key}
        connection.execute(insert.on_conflict_do_update(index_elements=table.primary_key.columns, set_=others), rows)


def execute_alike(connection: Connection, statement: Update, rows: Iterable[dict[str, Any]]) -> None:
    """Run an UPDATE for each row, with one call for all the rows that name the same columns."""
    alike = defaultdict(list)
    for row in rows:
        alike[frozenset(row)].append(row)
    for group in alike.values():
        connection.execute(statement, group)


def in_groups(items: Sequence[Item], size: int = _MOST_PARAMETERS) -> Iterator[Sequence[Item]]:
    """The items, so many at a time. By default that is as many as one statement can name."""
    return (items[start : start + size] for start in range(0, len(items), size))


class Database:
    """A pool of connections to SQLite or PostgreSQL. As a string it is its URL without the password."""

    def __init__(self, url: str, kept_connections: int = 10) -> None:
        self.url = _read_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = create_engine(
            self.url,
            pool_size=kept_connections,
            max_overflow=20 + (os.cpu_count() or 1),
            pool_timeout=10,
            pool_pre_ping=not self.is_sqlite,
            # Readings and keys must not reach a log through an error.
            hide_parameters=True,
            **(_SQLITE_ENGINE if self.is_sqlite else _POSTGRESQL_ENGINE),
        )
        # SQLite's own wait is a sleep with no queue, which can starve a thread. Threads of one process queue here.
        self._writer = threading.Lock()
        self._file = Path(str(self.url.database)) if self.is_sqlite else None
        event.listen(self.engine, "handle_error", self._note_error)
        if self.is_sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)
        else:
            event.listen(self.engine, "before_cursor_execute", _choose_format)
            event.listen(self.engine, "handle_error", _recognise_lost_session, retval=True)

    def __str__(self) -> str:
        return self.url.set(query={}).render_as_string(hide_password=True)

    @property
    def is_full(self) -> bool:
        return outages.is_full(self._file)

    def _note_error(self, context: ExceptionContext) -> None:
        outages.note_error(context.original_exception, self._file)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection with no transaction: each statement sees what was committed when it began."""
        with self.engine.connect() as connection:
            if self.is_sqlite:
                yield connection
            else:
                yield connection.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A connection whose statements all see the database as it was at the first. It holds up no writer."""
        with self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
                yield connection
            else:
                yield connection.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Keep it short: on SQLite it shuts out every other writer."""
        if not self.is_sqlite:
            with self.engine.begin() as connection:
                connection.exec_driver_sql(_POSTGRESQL_TIMEOUTS)
                yield connection
            return
        with self._writer, self.engine.begin() as connection:
            # A transaction that reads first and writes later fails at once if another wrote in between.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
