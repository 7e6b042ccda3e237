"""Bringing a database up to date."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, exc, func, inspect, select, text

from brimcast_service.errors import SetupError
from brimcast_service.store.database import Database

# Every migration, oldest first. Knowing them here spares an up-to-date start the import of Alembic.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007", "0008")
VERSION_TABLE = "alembic_version"
_ADVISORY_LOCK = int.from_bytes(b"brimcast")
_WAL_ATTEMPTS = 200


def migrations_folder() -> Path:
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package, and a checkout at its root.
    if (package / "migrations").is_dir():
        return package / "migrations"
    return package.parents[1] / "migrations"


def revision_of(connection: Connection) -> str | None:
    """The last migration applied, or None for an empty database."""
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    return connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))


def _is_current(connection: Connection) -> bool:
    """True if no migration is missing. Raises SetupError for a schema that this release does not know."""
    revision = revision_of(connection)
    if revision is not None and revision not in REVISIONS:
        raise SetupError(
            f"The database has schema {revision}, from a newer release or another program; this release knows"
            f" up to {REVISIONS[-1]}. Nothing was changed. Upgrade Brimcast, or point BRIMCAST_DATABASE_URL"
            " elsewhere."
        )
    return revision == REVISIONS[-1]


def migrate(database: Database) -> bool:
    """Apply any missing migrations, and return True if there were some. Several processes may do this at once."""
    try:
        with database.read() as connection:
            is_current = _is_current(connection)
        if database.is_sqlite:
            _use_write_ahead_log(database)
        if is_current:
            return False
        return _upgrade(database)
    except exc.DBAPIError as error:
        raise SetupError(f"The database {database} cannot be used: {str(error.orig).splitlines()[0]}") from None


@contextmanager
def _migration_lock(database: Database) -> Iterator[Connection]:
    """A transaction that only one process can be in at a time."""
    with database.engine.connect() as connection:
        # Its settings change below, so it must not go back to the pool.
        connection.detach()
        if database.is_sqlite:
            # SQLite alters a table by dropping and rebuilding it, which would cascade into deleting its children.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        yield connection
        if database.is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
            raise SetupError("The migration would leave rows without their parents, so nothing was changed.")
        connection.commit()


def _upgrade(database: Database) -> bool:
    from alembic import command
    from alembic.config import Config

    with _migration_lock(database) as connection:
        # Another process may have migrated while this one waited for the lock.
        if _is_current(connection):
            return False
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
        command.upgrade(config, "head")
    return True


def _use_write_ahead_log(database: Database) -> None:
    # The file remembers the mode. Switching needs the only lock, and does not always wait for it.
    for attempts_left in reversed(range(_WAL_ATTEMPTS)):
        try:
            with database.read() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except exc.OperationalError as error:
            if "locked" not in str(error.orig) or attempts_left == 0:
                raise
            time.sleep(0.05)
