"""Every accepted job ends, within a minute of recovery, with the result of an undisturbed run."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress
from functools import cache

import psutil
import psycopg
import pytest
from sqlalchemy import make_url

import brimcast
from brimcast_service.jobs.broker import QUEUE
from tests.support.http import BARMA, refusal
from tests.support.models import series_body
from tests.support.processes import administer, free_port, wait_for

JOB = {"kind": "portmanteau", "series": series_body(), "model": BARMA, "replications": 50_000}
# One fit of a few seconds, so one chunk.
LONG_CHUNK = {"kind": "fit", "series": series_body(600), "model": {"type": "barc", "ar": 1}}


@cache
def undisturbed():
    model = brimcast.fit(brimcast.Series(**JOB["series"]), brimcast.Barma(**BARMA))
    return brimcast.portmanteau(model, replications=JOB["replications"]).model_dump(mode="json")


def under_way(server):
    job_id = server.submit(JOB)
    wait_for(lambda: server.ok(f"/v1/jobs/{job_id}")["progress"]["done"] > 0, pause=0.01)
    assert server.ok(f"/v1/jobs/{job_id}")["status"] == "running"
    return job_id


def assert_unharmed(server, job_id):
    job = server.finished(job_id, 60)
    assert (job["status"], job["progress"]["done"]) == ("succeeded", JOB["replications"])
    assert job["result"] == undisturbed()


def is_running_a_chunk(server):
    return 'brimcast_queue_chunks{status="running"} 1' in server.get("/metrics").text


def start(cluster):
    server = cluster.launch()
    (worker,) = cluster.workers()
    return server.ready(), worker


def drop_connections(cluster):
    administer(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname ="
        f" '{make_url(cluster.database_url).database}'"
    )


def test_a_worker_child_is_killed(cluster):
    server, worker = start(cluster)
    job_id = under_way(server)
    worker.children()[0].kill()
    assert_unharmed(server, job_id)


def test_a_whole_worker_is_killed(cluster):
    server, worker = start(cluster)
    job_id = under_way(server)
    worker.kill()
    cluster.workers()
    assert_unharmed(server, job_id)


def test_the_api_is_killed_beside_celery(cluster):
    server, _ = start(cluster)
    job_id = under_way(server)
    server.kill()
    assert_unharmed(cluster.serve(), job_id)


def test_the_api_is_killed_while_it_runs_the_job(each_database):
    server = each_database.serve(lease_seconds=2)
    job_id = under_way(server)
    server.kill()
    assert_unharmed(each_database.serve(), job_id)


def test_redis_is_down_at_submission(cluster):
    server, _ = start(cluster)
    cluster.redis_server.kill()
    response = server.post("/v1/jobs", json=JOB, timeout=2)
    assert response.status_code == 202
    wait_for(lambda: server.ok("/readyz")["status"] == "degraded")
    cluster.start_redis()
    assert_unharmed(server, response.json()["id"])
    assert server.ok("/readyz")["broker"] == "up"


def test_redis_restarts_empty(cluster):
    server, _ = start(cluster)
    job_id = under_way(server)
    cluster.redis_server.kill()
    cluster.start_redis()
    assert_unharmed(server, job_id)


@pytest.mark.parametrize("child_dies", [False, True], ids=["finished", "killed"])
def test_redis_is_down_when_a_chunk_ends(cluster, child_dies):
    server, worker = start(cluster)
    job_id = server.submit(LONG_CHUNK)
    wait_for(lambda: is_running_a_chunk(server))
    cluster.redis_server.kill()
    if child_dies:
        worker.children()[0].kill()
    wait_for(lambda: ("WorkerLostError" if child_dies else "chunk_done") in worker.output)
    # A worker whose only slot is still taken never looks at Redis again, and so never notices.
    wait_for(lambda: "Connection to broker lost" in worker.output)
    cluster.start_redis()
    assert server.finished(job_id)["result"]["succeeded"] == 1


def test_a_tls_broker_is_used_only_once_its_certificate_is_trusted(embedded):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        pytest.skip("redis-server or openssl is absent")
    certificate, key, port = str(embedded.folder / "redis.crt"), str(embedded.folder / "redis.key"), free_port()
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=redis -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    embedded.start_redis(
        *f"--tls-port {port} --tls-auth-clients no".split(), "--tls-cert-file", certificate, "--tls-key-file", key
    )
    for query, status in (("", "down"), (f"?ssl_ca_certs={certificate}", "up")):
        server = embedded.serve(broker_url=f"rediss://127.0.0.1:{port}/0{query}")
        assert wait_for(lambda server=server: {server.ok("/readyz")["broker"]} - {"unknown"}) == {status}


def test_database_connections_are_dropped_and_then_refused(cluster):
    server, _ = start(cluster)
    job_id, name = under_way(server), make_url(cluster.database_url).database
    drop_connections(cluster)
    assert server.get("/v1/models").status_code == 200
    administer(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    drop_connections(cluster)
    for response in (server.post("/v1/jobs", json=JOB), server.get("/readyz")):
        assert refusal(response, 503)["code"] == "database_unavailable"
        assert response.headers["retry-after"]
    assert server.get("/healthz").status_code == 200
    assert "brimcast_database_up 0" in server.get("/metrics").text
    administer(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert_unharmed(server, job_id)


def test_every_message_is_delivered_twice(cluster):
    server, queue = cluster.serve(), cluster.redis()
    job_id = server.submit(JOB)
    fleet_id = server.submit({"kind": "fit", "series": [series_body(40, seed) for seed in range(5)]})
    wait_for(lambda: queue.llen(QUEUE) >= 8)
    queue.rpush(QUEUE, *queue.lrange(QUEUE, 0, -1))
    cluster.workers(concurrency=2)
    assert_unharmed(server, job_id)
    assert server.finished(fleet_id)["result"]["succeeded"] == server.ok("/v1/models")["total"] == 5


def test_a_chunk_that_always_raises_fails_its_job_with_a_reason(cluster):
    server = cluster.serve()
    job_id = server.submit(JOB)
    with psycopg.connect(cluster.database_url) as connection:
        connection.execute("UPDATE chunks SET task = '{}' WHERE position = 0")
    cluster.workers()
    error = server.finished(job_id)["error"]
    assert error["code"] == "chunk_crashed"
    assert "4 times" in error["message"]
    assert 'brimcast_chunks_total{outcome="failed"} 4' in server.get("/metrics").text


def test_a_chunk_that_always_kills_its_worker_fails_its_job(cluster):
    cluster.settings["max_attempts"] = 2
    server, worker = start(cluster)
    job_id = server.submit(LONG_CHUNK)

    def kill_whoever_runs_it():
        if is_running_a_chunk(server):
            for child in worker.children():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        return server.ok(f"/v1/jobs/{job_id}")["status"] == "failed"

    wait_for(kill_whoever_runs_it, pause=0.2)
    assert "worker died" in server.ok(f"/v1/jobs/{job_id}")["error"]["message"]


def test_a_chunk_that_outlasts_its_lease_keeps_it(embedded):
    server = embedded.serve(lease_seconds=2, max_attempts=1)
    assert (
        server.result({"kind": "fit", "series": series_body(1200), "model": {"type": "barc", "ar": 1}})["succeeded"]
        == 1
    )


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["process", "group"])
def test_sigterm_drains_a_worker(cluster, send):
    server, worker = start(cluster)
    job_id = under_way(server)
    send(worker.popen.pid, signal.SIGTERM)
    assert worker.popen.wait(30) == 0
    metrics = server.get("/metrics").text
    assert 'brimcast_queue_chunks{status="running"} 0' in metrics
    assert 'brimcast_chunks_total{outcome="failed"} 0' in metrics
    cluster.workers()
    assert_unharmed(server, job_id)


def test_sigterm_drains_the_embedded_runner(embedded):
    # With so long a lease, a chunk left running would hold the job up past the test's patience.
    server = embedded.serve(lease_seconds=600)
    job_id = under_way(server)
    server.terminate()
    assert_unharmed(embedded.serve(), job_id)
