"""A server with several processes behaves as one."""

import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.http import BARMA
from tests.support.models import series_body
from tests.support.processes import Deployment, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux serves with several processes")
FORECAST = {"series": series_body(), "horizon": 6}
LONG_JOB = {"kind": "portmanteau", "series": series_body(), "model": BARMA, "replications": 900_000}


@pytest.fixture
def embedded(tmp_path):
    """Started as a user starts it, since these tests are about its processes."""
    with Deployment(tmp_path) as deployment:
        yield deployment


def afresh(server, path, body=None):
    """A request on a connection of its own, which goes to the next process."""
    return httpx.request("POST" if body else "GET", server.url + path, json=body, trust_env=False, timeout=60)


def metric(server, name, **labels):
    samples = (
        each for family in text_string_to_metric_families(afresh(server, "/metrics").text) for each in family.samples
    )
    return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


def processor_seconds(server):
    return sum(process.cpu_times().user for process in server.family())


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_connections_are_shared_evenly(embedded):
    server = embedded.serve(processes=3, job_threads=1)
    server.http.close()
    connections = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(6)]
    wait_for(lambda: sorted(len(child.net_connections("tcp")) for child in server.children()) == [0, 2, 2, 2], 10)
    for connection in connections:
        connection.close()


@pytest.mark.parametrize("processes", [1, 3])
def test_every_process_reports_the_whole_servers_metrics(embedded, processes):
    server = embedded.serve(processes=processes)
    assert len({afresh(server, "/v1/forecasts", FORECAST).text for _ in range(7)}) == 1
    # A request is counted just after its answer is sent.
    wait_for(lambda: metric(server, "brimcast_http_requests_total", route="/v1/forecasts") == 7, 5)
    for _ in range(3):
        assert metric(server, "brimcast_http_request_duration_seconds_count", route="/v1/forecasts") == 7
    resident = sum(process.memory_info().rss for process in server.family())
    assert metric(server, "process_resident_memory_bytes") == pytest.approx(resident, rel=0.1)


def test_processes_that_die_are_replaced_and_their_work_goes_on(embedded):
    server = embedded.serve(processes=2, job_threads=2, lease_seconds=2)
    job_id = server.submit(LONG_JOB | {"replications": 60_000})
    wait_for(lambda: server.ok(f"/v1/jobs/{job_id}")["status"] == "running")
    children = server.children()
    for child in children:
        child.kill()
    wait_for(lambda: all(map(is_gone, children)))
    assert afresh(server, "/v1/forecasts", FORECAST).status_code == 200
    assert server.finished(job_id)["status"] == "succeeded"
    assert metric(server, "brimcast_http_requests_total", route="/v1/jobs", status="202") == 1
    assert server.output.count("process_died") == len(children) == 4


def test_no_process_outlives_a_killed_parent(embedded):
    server = embedded.serve(processes=2)
    children = server.children()
    server.popen.send_signal(signal.SIGKILL)
    wait_for(lambda: all(map(is_gone, children)), 20)


@pytest.mark.parametrize("processes", [1, 2])
def test_a_request_in_progress_finishes_after_sigterm(embedded, processes):
    server = embedded.serve(processes=processes)
    with ThreadPoolExecutor() as pool:
        idle = processor_seconds(server)
        answer = pool.submit(afresh, server, "/v1/forecasts", FORECAST | {"horizon": 4000, "paths": 4000})
        wait_for(lambda: processor_seconds(server) > idle + 0.2, pause=0.01)
        assert not answer.done()
        server.terminate()
        assert answer.result().status_code == 200


def test_no_append_is_lost_among_processes_and_a_job(each_database):
    server = each_database.serve(processes=3)
    model = server.ok("/v1/models", {"series": series_body(), "model": BARMA})
    server.submit(LONG_JOB)
    path = f"/v1/models/{model['id']}"
    with ThreadPoolExecutor(9) as pool:
        answers = list(pool.map(lambda n: afresh(server, f"{path}/observations", {"values": [40 + n / 10]}), range(60)))
    assert {answer.status_code for answer in answers} == {200}
    for _ in range(3):
        stored = afresh(server, f"{path}/export").json()["series"]["values"]
        assert sorted(stored[150:]) == [40 + n / 10 for n in range(60)]


def test_a_port_in_use_is_named(embedded):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = embedded.run("serve", "--port", str(taken.getsockname()[1]))
    assert run.returncode == 1
    assert "Choose another --host or --port" in run.stderr
