import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.operations import Operations
from alembic.script import ScriptDirectory
from sqlalchemy import Text, text

from brimcast_service.store import migrate, tables
from brimcast_service.store.database import Database
from brimcast_service.store.outages import UNAVAILABLE
from tests.support.models import series_body
from tests.support.processes import wait_for


@pytest.fixture
def database(each_database):
    database = Database(each_database.database_url)
    yield database
    database.close()


def test_the_migrations_build_exactly_the_tables(database):
    assert (migrate.migrate(database), migrate.migrate(database)) == (True, False)
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
    scripts = ScriptDirectory(str(migrate.migrations_folder())).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == migrate.REVISIONS


def test_altering_a_table_in_a_migration_keeps_its_children(each_database, database):
    server = each_database.serve()
    model = server.ok("/v1/models", {"series": series_body()})
    with (
        migrate._migration_lock(database) as connection,
        Operations(MigrationContext.configure(connection)).batch_alter_table("models") as batch,
    ):
        batch.alter_column("name", type_=Text)
    assert server.ok("/v1/models")["items"] == [model]


def test_several_servers_start_at_once_on_an_empty_database(each_database):
    servers = [server.ready() for server in [each_database.launch() for _ in range(3)]]
    assert sum('"migrated"' in server.output for server in servers) == 1
    model = servers[0].ok("/v1/models", {"series": series_body()})
    servers[1].ok(f"/v1/models/{model['id']}/forecasts", {"horizon": 1})
    servers[2].ok(f"/v1/models/{model['id']}/observations", {"values": [50]})
    assert servers[1].ok(f"/v1/models/{model['id']}/forecasts", {"horizon": 1})["model"]["n_observations"] == 151


def test_a_database_from_a_newer_release_is_refused_untouched(each_database, database):
    with database.write() as connection:
        connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32))"))
        connection.execute(text("INSERT INTO alembic_version VALUES ('9999')"))
    files = {path: path.read_bytes() for path in each_database.folder.glob("*.db*")}
    for command in ("serve", "migrate"):
        run = each_database.run(command)
        assert run.returncode == 1
        assert "newer release" in run.stderr
    assert files == {path: path.read_bytes() for path in each_database.folder.glob("*.db*")}
    with database.read() as connection:
        assert not database.engine.dialect.has_table(connection, "models")


@pytest.mark.parametrize("each_database", ["postgresql"], indirect=True)
def test_a_frozen_writer_loses_its_transaction_and_is_told_to_retry(database):
    timeout = "idle_in_transaction_session_timeout"
    with pytest.raises(UNAVAILABLE), database.write() as connection:
        assert [connection.scalar(text(f"SHOW {name}")) for name in (timeout, "lock_timeout")] == ["30s", "20s"]
        connection.execute(text("SELECT pg_advisory_xact_lock(1)"))
        connection.execute(text(f"SET LOCAL {timeout} = '100ms'"))
        with database.write() as other:
            other.execute(text("SELECT pg_advisory_xact_lock(1)"))
        connection.execute(text("SELECT 1"))
    with database.write() as connection:
        assert connection.scalar(text(f"SHOW {timeout}")) == "30s"


def test_finished_jobs_expire_and_their_models_stay(each_database):
    server = each_database.serve(job_retention_hours=2 / 3600)
    server.result({"kind": "fit", "series": series_body()})
    wait_for(lambda: server.ok("/v1/jobs")["total"] == 0)
    assert server.ok("/v1/models")["total"] == 1
