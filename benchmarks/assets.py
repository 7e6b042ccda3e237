"""A day's cycle for a fleet of assets, beside the library's time for the same appends and forecasts.

python -m benchmarks.assets [ASSETS] [sqlite] [celery]
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, datetime, timedelta
from pathlib import Path

import brimcast
from benchmarks.common import print_table
from brimcast.statistics.accuracy import CRPS_QUANTILES
from brimcast.studies.cores import core_count
from tests.support.processes import Deployment, Server, postgres_database

HISTORY, DAYS, HORIZON, THRESHOLD = 3652, 3, 30, 20
DISTINCT_SERIES, ASSETS_PER_BATCH = 200, 250
DATES = [str(date(2016, 1, 1) + timedelta(day)) for day in range(HISTORY + DAYS)]
PARAMETERS = {"intercept": 0.005, "yearly.cos1": 0.1, "yearly.sin1": 0.6, "ar1": 0.98, "precision": 3000}
GRID = {"bounds": (0, 100), "start": DATES[0], "frequency": "P1D"}
READINGS = brimcast.simulate(
    brimcast.Barma(ar=1, harmonics=1), PARAMETERS, len(DATES), count=DISTINCT_SERIES, **GRID
).values.round(2)


def library_seconds(models: list, day: int) -> float:
    """For one asset on one core: append a day's reading to a model in memory, forecast, and summarise the paths."""
    started = time.perf_counter()
    for index, model in enumerate(models):
        models[index] = model.append([READINGS[index, day]], timestamps=[DATES[day]])
        models[index].forecast(HORIZON).report(quantiles=CRPS_QUANTILES, thresholds=[THRESHOLD])
    return (time.perf_counter() - started) / len(models)


def send(server: Server, numbers: range, days: slice) -> tuple[float, float]:
    """The seconds from before the POST until its answer, and until its job has ended."""
    entries = [
        {"asset": f"lake-{n}", "timestamps": DATES[days], "values": READINGS[n % DISTINCT_SERIES, days].tolist()}
        for n in numbers
    ]
    started = time.time()
    job_id = server.ok("/v1/readings", {"readings": entries})["job_id"]
    answered = time.time()
    while (job := server.ok(f"/v1/jobs/{job_id}"))["finished_at"] is None:
        time.sleep(1)
    assert (job["result"]["succeeded"], job["result"]["failed"]) == (len(numbers), 0), job
    return answered - started, datetime.fromisoformat(job["finished_at"]).timestamp() - started


def serve(stack: ExitStack, kind: str) -> Server:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    if kind == "sqlite":
        return stack.enter_context(Deployment(folder)).serve()
    cluster = stack.enter_context(Deployment(folder, stack.enter_context(postgres_database())))
    cluster.start_redis()
    server = cluster.serve()
    cluster.workers(1, concurrency=core_count())
    return server


def rows(count: int, kinds: list[str]) -> Iterator[list[str]]:
    fitted = [brimcast.fit(brimcast.Series(values[:HISTORY], **GRID)) for values in READINGS]
    for kind in kinds:
        with ExitStack() as stack:
            server, models = serve(stack, kind), list(fitted)
            settings = {"bounds": [0, 100], "horizon": HORIZON, "alerts": [{"below": THRESHOLD, "probability": 0.25}]}
            for number in range(count):
                server.http.put(f"/v1/assets/lake-{number}", json=settings).raise_for_status()
            batches = [
                range(first, min(count, first + ASSETS_PER_BATCH)) for first in range(0, count, ASSETS_PER_BATCH)
            ]
            loading = sum(send(server, numbers, slice(HISTORY))[1] for numbers in batches)
            # Interleaved, so that a busy neighbour slows both alike.
            timings = [
                (count * library_seconds(models, day), *send(server, range(count), slice(day, day + 1)))
                for day in range(HISTORY, HISTORY + DAYS)
            ]
            library, post, cycle = map(statistics.median, zip(*timings, strict=True))
            started = time.perf_counter()
            server.ok("/v1/assets?sort=risk")
            listing = time.perf_counter() - started
        ratio = f"{cycle * core_count() / library:.2f}"
        yield [
            f"{count:,} on {kind}",
            *(f"{s:.1f} s" for s in (loading, post, cycle, library)),
            ratio,
            f"{1e3 * listing:.0f} ms",
        ]


if __name__ == "__main__":
    headings = ["Assets", "History and first fits", "A day's POST", "To its job's end", "Library, one core"]
    print_table(
        "A day's cycle",
        [*headings, "Cycle × cores ÷ library", "A page by risk"],
        rows(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, sys.argv[2:] or ["sqlite", "celery"]),
    )
