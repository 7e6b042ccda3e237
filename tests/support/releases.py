"""The databases that releases left, restored to SQLite or PostgreSQL."""

import gzip
import sqlite3
from contextlib import closing

from alembic import command
from alembic.config import Config
from sqlalchemy import Boolean, DateTime, MetaData, text

from brimcast_service.store.database import Database
from brimcast_service.store.migrate import VERSION_TABLE, migrations_folder
from tests.support.shared import ROOT

RELEASES = sorted(path.parent for path in (ROOT / "tests/frozen").glob("*/database.sql.gz"))


def unpacked(release, name):
    return gzip.decompress((release / f"{name}.gz").read_bytes()).decode()


def _for_postgresql(value, kind):
    if value is not None and isinstance(kind, DateTime):
        return f"{value}+00:00"
    return bool(value) if isinstance(kind, Boolean) else value


def restore(release, database_url):
    """The frozen dump is SQLite's. PostgreSQL gets the release's own migrations, and then the same rows."""
    database = Database(database_url)
    with closing(sqlite3.connect(database.url.database if database.is_sqlite else ":memory:")) as dump:
        dump.executescript(unpacked(release, "database.sql"))
        if database.is_sqlite:
            return
        with database.engine.begin() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(migrations_folder()))
            command.upgrade(config, dump.execute(f"SELECT * FROM {VERSION_TABLE}").fetchone()[0])
            schema = MetaData()
            schema.reflect(connection)
            for table in schema.sorted_tables:
                connection.execute(table.delete())
                names = [column.name for column in table.c]
                statement = text(f"INSERT INTO {table.name} VALUES ({', '.join(f':{name}' for name in names)})")
                for row in dump.execute(f"SELECT {', '.join(names)} FROM {table.name}"):
                    values = {c.name: _for_postgresql(value, c.type) for c, value in zip(table.c, row, strict=True)}
                    connection.execute(statement, values)
    database.close()
