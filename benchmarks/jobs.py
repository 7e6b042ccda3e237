"""Jobs through the API: beside BTSR, beside the bare library, and on one and two Celery workers."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import brimcast
from benchmarks.common import print_table, r_seconds, south
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from tests.support.processes import Deployment, Server, postgres_database

REPLICATIONS, ROUNDS = 100_000, 3
MODEL = {"type": "barma", "ar": 1, "ma": 1}


def job_seconds(server: Server, body: dict) -> float:
    """From before the POST until the job has ended, polling as often as Retry-After asks."""
    started, job_id = time.time(), server.submit(body)
    while (job := server.ok(f"/v1/jobs/{job_id}"))["finished_at"] is None:
        time.sleep(1)
    assert job["status"] == "succeeded", job
    return datetime.fromisoformat(job["finished_at"]).timestamp() - started


def bare_seconds() -> float:
    study = PortmanteauStudy(
        brimcast.fit(brimcast.Series(south()), brimcast.Barma(**MODEL)), PortmanteauOptions(replications=REPLICATIONS)
    )
    started = time.perf_counter()
    study.run({"first": 0, "stop": REPLICATIONS})
    return time.perf_counter() - started


def rows(folder: Path) -> Iterator[list[str]]:
    series = {"values": south()}
    bootstrap = {"kind": "portmanteau", "series": series, "model": MODEL, "replications": REPLICATIONS}
    with postgres_database() as url, Deployment(folder, url) as cluster:
        cluster.start_redis()
        server = cluster.serve()
        cluster.workers()
        # Interleaved, so that a busy neighbour slows both alike.
        bare, one = map(
            statistics.median,
            zip(*((bare_seconds(), job_seconds(server, bootstrap)) for _ in range(ROUNDS)), strict=True),
        )
        cluster.workers()
        two = statistics.median(job_seconds(server, bootstrap) for _ in range(ROUNDS))
    with Deployment(folder / "embedded") as deployment:
        deployment.folder.mkdir()
        server = deployment.serve()
        embedded = statistics.median(job_seconds(server, bootstrap) for _ in range(ROUNDS))
        search = job_seconds(
            server, {"kind": "selection", "series": series, "max_ar": 4, "max_ma": 4, "replications": 1000}
        )
        starts = []
        for _ in range(ROUNDS):
            server.kill()
            started, server = time.perf_counter(), deployment.serve()
            starts.append(time.perf_counter() - started)

    peer = r_seconds("replicate")
    yield ["BTSR, simulate and fit, one core", f"{1e6 * peer:,.0f} µs a replicate" if peer else "not installed", ""]
    for name, seconds in (
        ("The library alone, one core", bare),
        ("One Celery worker", one),
        ("Two Celery workers", two),
        ("Embedded, two cores", embedded),
    ):
        yield [
            name,
            f"{1e6 * seconds / REPLICATIONS:.1f} µs a replicate",
            f"{peer * REPLICATIONS / seconds:.0f} times BTSR" if peer else "",
        ]
    yield ["Two workers over one", "", f"{one / two:.2f} times"]
    yield ["Job machinery, on one worker", "", f"{1 - bare / one:.1%} of the job"]
    yield ["EIC search, p, q ≤ 4, 1,000 replicates each", f"{search:.1f} s", ""]
    yield ["Start until ready, warm cache", f"{statistics.median(starts):.1f} s", ""]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table("Jobs", ["", "Time", "Ratio"], rows(Path(scratch)))
