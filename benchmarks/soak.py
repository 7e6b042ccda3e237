"""Readings, forecasts and jobs at once on PostgreSQL and Celery. It fails on any error, lost reading or growth.

python -m benchmarks.soak [MINUTES]
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

import numpy as np

from benchmarks.common import print_table
from tests.support.assets import days
from tests.support.models import levels
from tests.support.processes import Deployment, Process, Server, postgres_database, wait_for

ASSETS, HISTORY = 20, 400
BARMA = {"type": "barma", "ar": 1, "ma": 1}
READINGS = levels(20_000).round(2)
# From the third fifth of the run to the last. The first two are for caches and pools to fill.
MOST_GROWTH = 0.05
# Celery warns of this as it starts. It tells of who runs the soak, and not of the service.
RUN_AS_ROOT = "running the worker with superuser privileges"


def readings_of(asset: int, start: int, stop: int) -> list[float]:
    return READINGS[(37 * asset + np.arange(start, stop)) % len(READINGS)].tolist()


def series_of(number: int) -> dict:
    return {"values": readings_of(number, 0, 150), "bounds": [0, 100], "period": 12}


class Traffic:
    """Each of its `kinds` takes the count of its own calls so far. Any wrong answer raises."""

    def __init__(self, server: Server) -> None:
        self.server = server
        for asset in range(ASSETS):
            settings = {"bounds": [0, 100], "alerts": [{"below": 25}], "tags": ["soak"]}
            server.http.put(f"/v1/assets/lake-{asset}", json=settings).raise_for_status()
        server.finished(self.send(0, HISTORY))
        self.model = f"/v1/models/{server.ok('/v1/models', {'series': series_of(0), 'model': BARMA})['id']}"
        # With the seconds to pause after each call.
        self.kinds: dict[str, tuple[Callable[[int], object], float]] = {
            "Batches of readings": (lambda count: self.send(HISTORY + count, HISTORY + count + 1), 1),
            "Appends to one model": (self.append, 0.1),
            "Refits of it": (lambda _: server.ok(f"{self.model}/refit", {}), 2),
            "Forecasts": (lambda count: server.ok("/v1/forecasts", {"series": series_of(count), "horizon": 12}), 0.02),
            "Looks at the fleet and an asset": (self.look, 0.5),
            "Jobs": (self.run_job, 1),
        }

    def send(self, start: int, stop: int) -> str:
        entries = [
            {"asset": f"lake-{asset}", "timestamps": days(start, stop), "values": readings_of(asset, start, stop)}
            for asset in range(ASSETS)
        ]
        answer = self.server.ok("/v1/readings", {"readings": entries})
        assert {outcome["added"] for outcome in answer["outcomes"]} == {stop - start}, answer
        return answer["job_id"]

    def append(self, count: int) -> None:
        body = {"values": readings_of(0, 150 + count, 151 + count)}
        self.server.post(
            f"{self.model}/observations", json=body, headers={"Idempotency-Key": str(uuid4())}
        ).raise_for_status()

    def look(self, count: int) -> None:
        asset = f"/v1/assets/lake-{count % ASSETS}"
        for path in ("/v1/assets?sort=worst&trend=true", f"{asset}/forecast", f"{asset}/scores", "/readyz", "/metrics"):
            self.server.get(path).raise_for_status()

    def run_job(self, count: int) -> None:
        jobs = [
            {"kind": "portmanteau", "series": series_of(count), "model": BARMA},
            {"kind": "backtest", "series": series_of(count), "horizon": 6},
            {"kind": "forecast", "series": [series_of(count + other) for other in range(10)], "horizon": 6},
        ]
        self.server.result(jobs[count % len(jobs)])

    def count_wrong_series(self, calls: dict[str, int]) -> int:
        """How many of the assets and the model hold anything but the readings that were acknowledged."""
        sent = {
            f"/v1/assets/lake-{n}": readings_of(n, 0, HISTORY + calls["Batches of readings"]) for n in range(ASSETS)
        }
        sent[self.model] = readings_of(0, 0, 150 + calls["Appends to one model"])
        return sum(self.server.ok(f"{path}/readings")["values"] != values for path, values in sent.items())


def repeat(call: Callable[[int], object], pause: float, deadline: float) -> int:
    count = 0
    while time.monotonic() < deadline:
        call(count)
        count += 1
        time.sleep(pause)
    return count


def megabytes(process: Process) -> float:
    """Of the process and its children, with what they share counted once."""
    return sum(member.memory_full_info().pss for member in process.family()) / 1e6


def main(minutes: float) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster = stack.enter_context(Deployment(folder, stack.enter_context(postgres_database())))
        cluster.start_redis()
        server, (worker,) = cluster.serve(), cluster.workers(1, concurrency=2)
        traffic, deadline = Traffic(server), time.monotonic() + 60 * minutes
        samples = []
        with ThreadPoolExecutor(len(traffic.kinds)) as pool:
            running = {name: pool.submit(repeat, *kind, deadline) for name, kind in traffic.kinds.items()}
            while time.monotonic() < deadline:
                samples.append((megabytes(server), megabytes(worker)))
                time.sleep(2)
        calls = {name: future.result() for name, future in running.items()}
        wait_for(lambda: server.ok("/v1/fleet")["refreshing"] == 0)
        lines = (server.output + worker.output).splitlines()
        complaints = [line for line in lines if '"level": "info"' not in line and RUN_AS_ROOT not in line]
        faults = {
            "Series that differ from what was sent": traffic.count_wrong_series(calls),
            "Failed jobs and assets": server.ok("/v1/jobs?status=failed")["total"] + server.ok("/v1/fleet")["failed"],
            "Warnings and errors in the logs": len(complaints),
        }

    print(*complaints, sep="\n", file=sys.stderr)
    print_table(
        f"{minutes:g} minutes", ["", "Count"], [[name, f"{count:,}"] for name, count in (calls | faults).items()]
    )
    rows, has_grown = [], False
    for name, sizes in zip(("The API", "The worker"), np.transpose(samples), strict=True):
        fifths = [statistics.median(part) for part in np.array_split(sizes, 5)]
        has_grown |= fifths[4] > (1 + MOST_GROWTH) * fifths[2]
        rows.append([name, *(f"{size:.0f} MB" for size in fifths), f"{fifths[4] / fifths[2]:.3f}"])
    print_table("Memory in each fifth of the run", ["", "1", "2", "3", "4", "5", "Last ÷ third"], rows)
    sys.exit("The soak failed." if has_grown or any(faults.values()) else 0)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 10)
