"""32 clients on loopback forecast from a stored model, on an idle server and beside an EIC job."""

import asyncio
import json
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import print_table, south
from tests.support.processes import Deployment, Server

CLIENTS = 32
BODY = json.dumps({"horizon": 6, "thresholds": [0.4]})


async def client(port: int, path: str, deadline: float) -> list[tuple[float, bool]]:
    """Bare HTTP on one connection, since a full client would take much of the server's processor."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    request = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(BODY)}\r\n\r\n{BODY}".encode()
    answers = []
    while (started := time.perf_counter()) < deadline:
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
        answers.append((time.perf_counter() - started, head.startswith(b"HTTP/1.1 200") and b'"median"' in body))
    writer.close()
    return answers


def measure(server: Server, model_id: str, seconds: float) -> list[str]:
    async def everyone() -> list[list[tuple[float, bool]]]:
        deadline = time.perf_counter() + seconds
        return await asyncio.gather(
            *(client(server.port, f"/v1/models/{model_id}/forecasts", deadline) for _ in range(CLIENTS))
        )

    latencies, succeeded = np.concatenate(asyncio.run(everyone())).T
    middle, tail = 1000 * np.quantile(latencies, [0.5, 0.99])
    return [
        f"{seconds:.0f} s",
        f"{len(latencies) / seconds:.0f}",
        f"{middle:.0f} ms",
        f"{tail:.0f} ms",
        f"{np.sum(succeeded == 0)}",
    ]


def rows(server: Server) -> Iterator[list[str]]:
    series = {"values": south(), "period": 12}
    barma, auto = (
        server.ok("/v1/models", {"series": series, "model": model})["id"]
        for model in ({"type": "barma", "ar": 1, "ma": 1}, {"type": "auto"})
    )
    yield ["`barma`, idle", *measure(server, barma, 15)]
    yield ["`auto`, idle", *measure(server, auto, 15)]
    job_id = server.submit({"kind": "selection", "series": series, "max_ar": 4, "max_ma": 4, "replications": 100_000})
    yield ["`barma`, beside an EIC job", *measure(server, barma, 60)]
    job = server.ok(f"/v1/jobs/{job_id}")
    assert job["status"] == "running" and job["progress"]["done"] > 0, job


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Deployment(Path(scratch)) as deployment:
        print_table(
            "Load", ["Model and server", "For", "Forecasts a second", "p50", "p99", "Errors"], rows(deployment.serve())
        )
