"""32 clients on loopback ask for forecasts, from this checkout and from release 0.1.0. It needs PostgreSQL."""

import asyncio
import itertools
import json
import re
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.common import print_table, read, south
from tests.support.processes import BRIMCAST, Deployment, Server, postgres_database

CLIENTS = 32
ROUNDS, SECONDS = 3, 8
OPTIONS = {"horizon": 6, "thresholds": [0.4]}
LONG_JOB = {"kind": "selection", "max_ar": 4, "max_ma": 4, "replications": 100_000}


def encode(path: str, body: dict) -> bytes:
    text = json.dumps(body)
    return f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode()


def default_requests() -> list[bytes]:
    """Requests with no model, each with another window of 150 months of a real reservoir."""
    requests = []
    for _, rows in read("fleet_monthly").dropna().groupby("unique_id"):
        for start in range(0, min(len(rows) - 150, 100)):
            window = rows[start : start + 150]
            series = {"values": window.y.tolist(), "start": window.ds.iloc[0], "frequency": "P1M"}
            requests.append(encode("/v1/forecasts", {"series": series} | OPTIONS))
    return [requests[index] for index in np.random.default_rng(0).permutation(len(requests))]


def stored_requests(server: Server) -> list[bytes]:
    stored = server.ok("/v1/models", {"series": {"values": south()}, "model": {"type": "barma", "ar": 1, "ma": 1}})
    return [encode(f"/v1/models/{stored['id']}/forecasts", OPTIONS)]


async def client(port: int, requests: Iterator[bytes], deadline: float) -> list[float]:
    """Each answer's latency. It is bare HTTP, since a full client would take much of the server's processor."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    latencies = []
    while (started := time.perf_counter()) < deadline:
        writer.write(next(requests))
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
        assert head.startswith(b"HTTP/1.1 200") and b'"median"' in body, body
        latencies.append(time.perf_counter() - started)
    writer.close()
    return latencies


def measure(server: Server, requests: Iterator[bytes], seconds: float) -> tuple[float, float]:
    """The answers a second, and the 99th percentile of their latency."""
    started = time.perf_counter()

    async def everyone() -> list[list[float]]:
        return await asyncio.gather(*(client(server.port, requests, started + seconds) for _ in range(CLIENTS)))

    latencies = np.concatenate(asyncio.run(everyone()))
    return len(latencies) / (time.perf_counter() - started), float(np.quantile(latencies, 0.99))


@contextmanager
def running_job(server: Server) -> Iterator[None]:
    job_id = server.submit(LONG_JOB | {"series": {"values": south()}})
    yield
    assert server.ok(f"/v1/jobs/{job_id}")["status"] == "running"
    server.ok(f"/v1/jobs/{job_id}/cancel", {})
    # The chunks that have begun still finish.
    time.sleep(3)


def row(name: str, on_postgres: bool = False, beside_job: bool = False, is_stored: bool = False) -> list[str]:
    """The two servers take turns, so that a busy neighbour slows both alike."""
    with ExitStack() as stack:
        servers = []
        for program in (BRIMCAST, release.program("brimcast")):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = stack.enter_context(postgres_database()) if on_postgres else None
            server = stack.enter_context(Deployment(folder, url, program)).serve()
            requests = itertools.cycle(stored_requests(server) if is_stored else default_requests())
            measure(server, requests, 1)
            servers.append((server, requests))
        results = []
        for server, requests in servers * ROUNDS:
            with running_job(server) if beside_job else ExitStack():
                results.append(measure(server, requests, SECONDS))
    rates, tails = np.transpose(results)
    ratios = rates[::2] / rates[1::2]
    return [
        name,
        f"{statistics.median(rates[::2]):.0f}",
        f"{1000 * statistics.median(tails[::2]):.0f} ms",
        f"{statistics.median(rates[1::2]):.0f}",
        f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})",
    ]


def rows() -> Iterator[list[str]]:
    yield row("`auto`, fitted in each request")
    yield row("The same, on PostgreSQL", on_postgres=True)
    yield row("The same, on SQLite beside an EIC job", beside_job=True)
    yield row("`barma`, stored", is_stored=True)


if __name__ == "__main__":
    print_table("Load", ["Forecast", "A second", "p99", "Release 0.1.0, a second", "Times as many"], rows())
