"""Workers on their own."""

import re
import sys

import psycopg

from tests.service.jobs.test_faults import JOB, LONG_CHUNK, assert_unharmed, is_running_a_chunk, under_way
from tests.support.processes import wait_for

SPAWNING = "import billiard; billiard.set_start_method('spawn'); from brimcast_service.cli import main; main()"


def oldest_age(server):
    return float(re.search(r"^brimcast_queue_oldest_age_seconds (.*)", server.get("/metrics").text, re.MULTILINE)[1])


def test_a_worker_whose_children_are_spawned_runs_jobs(cluster):
    server = cluster.serve()
    worker = cluster.start_other(sys.executable, "-c", SPAWNING, "worker", "--concurrency", 1)
    assert server.result(JOB | {"replications": 100})["replications"] == 100
    assert any("spawn_main" in " ".join(child.cmdline()) for child in worker.children())
    assert '"chunk_done"' in worker.output


def test_the_queues_age_grows_when_the_only_worker_dies_in_a_job(cluster):
    server, (worker,) = cluster.serve(), cluster.workers()
    job_id = server.submit(LONG_CHUNK)
    wait_for(lambda: is_running_a_chunk(server))
    assert oldest_age(server) == 0
    worker.kill()
    wait_for(lambda: oldest_age(server) > 2.5)
    assert server.ok(f"/v1/jobs/{job_id}")["status"] == "running"
    assert server.ok("/readyz")["oldest_queued_seconds"] > 2.5


def test_a_worker_recovers_a_job_with_no_api_process(cluster):
    server, (worker,) = cluster.serve(), cluster.workers()
    job_id = under_way(server)
    server.kill()
    worker.kill()
    cluster.redis().flushall()
    cluster.workers()
    with psycopg.connect(cluster.database_url, autocommit=True) as connection:
        wait_for(lambda: connection.execute("SELECT status FROM jobs").fetchone() == ("succeeded",))
    assert_unharmed(cluster.serve(), job_id)
