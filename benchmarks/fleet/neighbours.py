"""How long an alarming reading takes to raise its alert, while other assets are refitted or one is deleted.

python -m benchmarks.fleet.neighbours [FORECASTS] [sqlite] [celery] [release]
"""

import statistics
import threading
import time
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from uuid import uuid4

import numpy as np
from sqlalchemy import MetaData, Table, insert, select

from benchmarks.common import print_table
from benchmarks.fleet.deployments import Service, chosen_kinds, chosen_numbers, services
from benchmarks.fleet.years import YEAR, Farm
from brimcast.studies.cores import core_count
from tests.support.processes import wait_for


class Gauge:
    """An asset whose every reading raises its alert or clears it."""

    def __init__(self, service: Service) -> None:
        self._service, self._length, self._seen = service, 200, 0
        model = {"type": "linear", "lags": 1}
        service.put("gauge", bounds=[0, 100], horizon=1, model=model, alerts=[{"below": 45}], refit_every=10**6)
        levels = np.repeat([20, 70, 20, 70], 50) + np.random.default_rng(0).normal(size=self._length)
        service.send([self._entry(0, levels.tolist())], pause=0.05)

    def _entry(self, start: int, values: list[float]) -> dict:
        days = [str(date(2000, 1, 1) + timedelta(start + step)) for step in range(len(values))]
        return {"asset": "gauge", "timestamps": days, "values": values}

    def seconds_to_alert(self) -> float:
        started = time.time()
        self._service.post([self._entry(self._length, [70 if self._length % 2 else 20])])
        self._length += 1
        query = f"/v1/events?asset=gauge&type=alert.raised&type=alert.cleared&after={self._seen}"
        (event,) = wait_for(lambda: self._service.server.ok(query)["items"], 600, 0.1)
        self._seen = event["id"]
        return datetime.fromisoformat(event["timestamp"]).timestamp() - started

    def watch(self, is_over: Callable[[], bool]) -> list[str]:
        started, waits = time.time(), [self.seconds_to_alert()]
        while not is_over():
            time.sleep(0.3)
            waits.append(self.seconds_to_alert())
        return [
            f"{time.time() - started:.0f} s",
            len(waits),
            f"{statistics.median(waits):.2f} s",
            f"{max(waits):.2f} s",
        ]


def copy_forecasts(service: Service, farm: Farm, count: int) -> None:
    """Fill the farm's archive with copies of its forecast, since issuing so many would take hours."""
    forecasts = Table("forecasts", MetaData(), autoload_with=service.database.engine)
    with service.database.read() as connection:
        rows = connection.execute(select(forecasts)).all()
    wanted = service.server.ok(f"/v1/assets/{farm.key}")["forecast_id"].replace("-", "")
    row = next(row._asdict() for row in rows if str(row.id).replace("-", "") == wanted)
    for first in range(0, count, 1000):
        with service.database.write() as connection:
            copies = [row | {"id": uuid4().hex, "number": -1 - number} for number in range(first, first + 1000)]
            connection.execute(insert(forecasts), copies)


def measure(service: Service, forecasts: int) -> Iterator[list[object]]:
    gauge = Gauge(service)
    yield [service.name, "Nothing", *gauge.watch(iter([False] * 5 + [True]).__next__)]

    farms = [Farm(service, "auto with weather", 3, f"farm-{number}") for number in range(2 * core_count())]
    versions = service.count("SELECT count(*) FROM model_versions") + len(farms)
    # The readings of a month and a half bring a refit.
    service.post([farm.next_entry(YEAR // 8) for farm in farms])
    waits = gauge.watch(lambda: service.count("SELECT count(*) FROM model_versions") >= versions)
    yield [service.name, f"{len(farms)} refits", *waits]

    service.rest()
    copy_forecasts(service, farms[0], forecasts)
    assets = service.count("SELECT count(*) FROM assets")
    deleting = threading.Thread(target=service.server.delete, args=(f"/v1/assets/{farms[0].key}",))
    deleting.start()
    time.sleep(0.05)
    waits = gauge.watch(lambda: service.count("SELECT count(*) FROM assets") < assets)
    deleting.join()
    yield [service.name, f"Deleting {forecasts:,} forecasts", *waits]


def rows(forecasts: int) -> Iterator[list[object]]:
    for kind in chosen_kinds():
        with services(kind) as running:
            for service in running:
                yield from measure(service, forecasts)


if __name__ == "__main__":
    headings = ["Service", "Meanwhile", "That took", "Readings", "Median wait", "Longest wait"]
    print_table("From a reading to its alert", headings, rows(*chosen_numbers(105_000)))
