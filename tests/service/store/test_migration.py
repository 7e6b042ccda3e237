"""The move of readings out of the models' documents."""

import json
import subprocess
import sys
from uuid import UUID

from sqlalchemy import inspect, text

from brimcast.models.storage import dump_model, load_model
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import migrate
from tests.support.releases import RELEASES, restore

DIES_AT = """
import os, sys
from sqlalchemy import event
from brimcast_service.store.database import Database
from brimcast_service.store.migrate import migrate

database, seen = Database(sys.argv[1]), []

@event.listens_for(database.engine, "after_cursor_execute")
def die(connection, cursor, statement, *rest):
    if any(word in statement for word in sys.argv[3:]):
        seen.append(statement)
    if len(seen) == int(sys.argv[2]):
        os.kill(os.getpid(), 9)

migrate(database)
"""


def everything(database):
    with database.read() as connection:
        names = inspect(connection).get_table_names()
        return {name: sorted(connection.execute(text(f"SELECT * FROM {name}")), key=str) for name in names}


def test_a_migration_that_is_killed_changes_nothing_and_the_next_keeps_every_version(each_database):
    url = each_database.database_url
    restore(RELEASES[0], url)
    backend = Backend(Settings(database_url=url))
    before = everything(backend.database)

    for count, *words in (
        ("9", "INSERT INTO reading_blocks"),
        ("1", "DROP TABLE model_versions", "DROP COLUMN document"),
        ("1", "CREATE TABLE events"),
    ):
        assert subprocess.run([sys.executable, "-c", DIES_AT, url, count, *words], check=False).returncode == -9
        assert everything(backend.database) == before

    assert migrate(backend.database)
    assert len(before["model_versions"]) > 25
    for row in before["model_versions"]:
        stored = backend.models.get(UUID(str(row.model_id)), row.version)
        assert dump_model(stored.model) == dump_model(load_model(json.loads(row.document)))
    after = everything(backend.database)
    assert all(after[name] == before[name] for name in ("chunks", "job_inputs", "job_outcomes"))
    # A job gains a subject and room for more assets, which an old one lacks.
    assert [tuple(row) for row in after["jobs"]] == [(*row, None, None) for row in before["jobs"]]
    backend.database.close()
