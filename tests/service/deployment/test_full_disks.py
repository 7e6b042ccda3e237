"""Disks fill up. A limit on the size of a process's files makes its writes fail in the same way, and needs no root."""

import resource

import psutil
import pytest
from fastapi.testclient import TestClient

from brimcast_service.api.app import create_app
from brimcast_service.jobs.background import Background
from brimcast_service.jobs.embedded import EmbeddedRunner
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import migrate
from tests.support.http import BARMA, refusal
from tests.support.models import series_body
from tests.support.processes import wait_for

JOB = {"kind": "portmanteau", "series": series_body(), "model": BARMA, "replications": 100}


def limit_files(server, size):
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("This system cannot limit another process's files")
    for process in server.family():
        process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_jobs_run_while_the_log_cannot_be_written_and_the_loss_is_told(cluster):
    server, (worker,) = cluster.serve(), cluster.workers()
    # The metrics' files must stay within the limit, so the logs are first made longer than those.
    for process in (server, worker):
        with process.log.open("ab") as log:
            log.write(b"\n" * 2**21)
        limit_files(process, 2**21)
    size = server.log.stat().st_size
    # The sweeper has this to log.
    cluster.redis_server.kill()
    wait_for(lambda: server.ok("/readyz")["broker"] == "down")
    job_id = server.submit(JOB)
    cluster.start_redis()
    assert server.finished(job_id)["status"] == "succeeded"
    assert server.log.stat().st_size == size

    limit_files(server, resource.RLIM_INFINITY)
    assert server.result(JOB)["replications"] == 100
    assert '"log_lines_lost"' in server.output


def test_a_full_sqlite_database_is_called_full_and_loses_nothing(embedded):
    server = embedded.serve()
    limit_files(server, 2**20)
    stored = 0
    while (response := server.post("/v1/models", json={"series": series_body(1200), "model": BARMA})).is_success:
        stored += 1
        assert stored < 500
    assert refusal(response, 503)["code"] == "database_full"
    assert server.ok("/v1/models")["total"] == stored
    assert {"brimcast_database_up 0.0", "brimcast_database_full 1.0"} <= set(server.get("/metrics").text.splitlines())
    wait_for(lambda: server.ok("/readyz")["database"] == "full")
    assert server.ok("/readyz")["status"] == "degraded"

    limit_files(server, resource.RLIM_INFINITY)
    assert server.result(JOB)["replications"] == 100


@pytest.mark.parametrize("error", [OSError, MemoryError, SystemExit])
def test_no_error_ends_a_background_thread(error):
    calls = []

    def step():
        calls.append(None)
        raise error

    thread = Background("test", step, 0.001)
    wait_for(lambda: len(calls) > 2, pause=0.001)
    assert thread.is_alive
    thread.stop()
    assert not thread.is_alive


def test_a_thread_that_has_ended_fails_the_readiness_probe(tmp_path):
    backend = Backend(Settings(database_url=f"sqlite:///{tmp_path}/brimcast.db", job_threads=1, allow_anonymous=True))
    migrate(backend.database)
    app = create_app(backend, EmbeddedRunner(backend), threads=2)
    with TestClient(app) as client:
        assert client.get("/readyz").status_code == 200
        app.state.sweeper.thread.stop()
        assert wait_for(lambda: client.get("/readyz").json().get("code")) == "thread_died"
