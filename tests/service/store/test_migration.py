"""Migrations keep all that a release stored, even where they are killed."""

import json
import subprocess
import sys
from uuid import UUID, uuid4

import pytest
from sqlalchemy import inspect, text

from brimcast.models.storage import dump_model, load_model
from brimcast_service.operations.assets.queries import scores
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.database import Database
from brimcast_service.store.migrate import migrate
from tests.support.fleet import Fleet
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


def test_the_assets_of_0_2_0_go_on_after_a_killed_migration_with_no_refit_and_no_repeated_alert(each_database):
    url, key = each_database.database_url, "north/upper lake"
    restore(RELEASES[1], url)
    database = Database(url)
    before = everything(database)
    for count, word in (("3", "INSERT INTO reading_blocks"), ("1", "UPDATE assets"), ("1", "INSERT INTO score_days")):
        assert subprocess.run([sys.executable, "-c", DIES_AT, url, count, word], check=False).returncode == -9
        assert everything(database) == before
    database.close()

    fleet = Fleet(url)
    events, archive, scored = fleet.events(key), fleet.archive(key), scores.score(fleet.backend, key)
    fleet.work()
    assert (fleet.events(key), fleet.archive(key)) == (events, archive)
    assert fleet.sql("SELECT count(*) FROM score_days WHERE sums IS NOT NULL") > 0
    for now, then in zip(scores.score(fleet.backend, key).steps, scored.steps, strict=True):
        assert dict(now) == pytest.approx(dict(then))

    # As a program of that release would, with no id for the alert.
    fleet.put(key, model={"type": "auto"}, horizon=4, alerts=[{"below": 99}])
    fleet.work()
    (issued,) = fleet.events(key)[len(events) :]
    assert (issued["refit"], fleet.forecast(key).model_version) == (None, archive[-1].model_version)
    assert fleet.asset(key).raised_alerts == fleet.asset(key).alerts
    fleet.database.close()


def test_a_refresh_that_was_queued_in_0_2_0_ends(each_database):
    restore(RELEASES[1], each_database.database_url)
    database = Database(each_database.database_url)
    with database.write() as connection:
        asset = connection.execute(text("SELECT id, key, changes FROM assets ORDER BY key")).first()
        job_id = connection.scalar(text("SELECT id FROM jobs WHERE kind = 'refresh' AND status = 'queued'"))
        entries = [{"id": str(asset.id), "key": asset.key, "changes": asset.changes}]
        task = json.dumps({"first": 0, "assets": [{"id": str(uuid4()), "key": "gone", "changes": 1}, *entries]})
        connection.execute(text("UPDATE chunks SET task = :task WHERE job_id = :id"), {"task": task, "id": job_id})
        connection.execute(text("UPDATE jobs SET total = 2 WHERE id = :id"), {"id": job_id})
    database.close()
    fleet = Fleet(each_database.database_url)
    fleet.work()
    outcomes = fleet.backend.jobs.get(UUID(str(job_id))).result.outcomes
    assert [(outcome.id, outcome.status) for outcome in outcomes] == [("gone", "failed"), (asset.key, "succeeded")]
    fleet.database.close()
