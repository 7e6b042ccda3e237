"""How long the probes take while large requests keep every thread of one process busy, beside release 0.1.0.

python -m benchmarks.probes
"""

import json
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from uuid import uuid4

import httpx
import numpy as np
import psutil

from benchmarks.common import print_table
from benchmarks.release import program
from tests.support.models import levels
from tests.support.processes import BRIMCAST, Deployment, Server

PROBES = ("/healthz", "/readyz", "/metrics")
PAUSE_SECONDS = 0.05


def series(length: int) -> dict:
    return {"values": np.resize(levels(1200), length).round(1).tolist(), "bounds": [0, 100]}


def loads() -> Iterator[tuple[str, str, bytes, int]]:
    """Each load's name, path and body, and how many are sent at once."""
    forecast = {"series": series(100_000), "model": {"type": "barma", "ar": 12, "ma": 2}, "horizon": 1000}
    yield "12 forecasts of 100,000 readings", "/v1/forecasts", json.dumps(forecast).encode(), 12
    hours = np.datetime_as_string(np.datetime64("2020-01-01T00:00") + np.arange(40_000) * np.timedelta64(1, "h"))
    file = "time,percent\n" + "".join(
        f"{hour},{value}\n" for hour, value in zip(hours, series(40_000)["values"], strict=True)
    )
    yield "12 files of 40,000 rows", "/v1/series/parse", file.encode(), 12
    job = {"kind": "fit", "series": [series(6000)] * 1100, "model": {"type": "barma", "ar": 1}}
    body = json.dumps(job).encode()
    yield f"4 jobs of {len(body) / 2**20:.0f} MiB, each with an Idempotency-Key", "/v1/jobs", body, 4


def slowest_probes(server: Server, path: str, body: bytes, count: int) -> list[str]:
    """The longest that each probe took, and how much the process grew."""
    process = psutil.Process(server.popen.pid)
    idle = peak = process.memory_info().rss

    def watch(probe: str) -> float:
        nonlocal peak
        slowest = 0.0
        with httpx.Client(base_url=server.url, timeout=300, trust_env=False) as client:
            while not all(request.done() for request in requests):
                started = time.perf_counter()
                # On a new connection, as an orchestrator asks.
                client.get(probe, headers={"Connection": "close"}).raise_for_status()
                slowest = max(slowest, time.perf_counter() - started)
                peak = max(peak, process.memory_info().rss)
                time.sleep(PAUSE_SECONDS)
        return slowest

    with ThreadPoolExecutor(count + len(PROBES)) as pool:
        requests = [
            pool.submit(server.post, path, content=body, headers={"Idempotency-Key": str(uuid4())}, timeout=300)
            for _ in range(count)
        ]
        seconds = list(pool.map(watch, PROBES))
    answered = sum(request.result().is_success for request in requests)
    return [*(f"{one:.2f} s" for one in seconds), f"{(peak - idle) / 1e6:,.0f} MB", f"{answered} of {count}"]


def rows() -> Iterator[list[str]]:
    programs = {"Now": BRIMCAST, "0.1.0": program("brimcast")}
    for name, path, body, count in loads():
        for release, command in programs.items():
            with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), program=command) as deployment:
                # A broker that is away keeps the jobs out of the process.
                deployment.use_broker()
                yield [name, release, *slowest_probes(deployment.serve(processes=1), path, body, count)]


if __name__ == "__main__":
    print_table(
        "The slowest probe", ["Load", "Release", *(f"`{probe}`" for probe in PROBES), "Growth", "Answered"], rows()
    )
