"""One quarter-hourly reading at horizon 96, with one year of history and with ten, and what the archive then costs.

python -m benchmarks.fleet.years [READINGS] [sqlite] [celery] [release]
"""

import statistics
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

import numpy as np
from scipy.signal import lfilter

from benchmarks.common import print_table
from benchmarks.fleet.deployments import Service, chosen_kinds, chosen_numbers, services

YEAR, HORIZON, MOST_READINGS, TURNS = 35_040, 96, 5000, 4
END = 10 * YEAR
MODELS = {"barma": {"type": "barma", "ar": 2}, "auto with weather": {"type": "auto"}}
_SHOCKS = np.random.default_rng(0).normal(size=(3, END + MOST_READINGS + HORIZON))
EAST, NORTH = lfilter([1], [1, -0.987], 0.85 * _SHOCKS[:2]).round(2)
OUTPUT = (48 * np.clip((np.hypot(EAST, NORTH) + lfilter([1], [1, -0.96], 0.24 * _SHOCKS[2]) - 3) / 9, 0, 1)).round(2)


def entry(key: str, start: int, stop: int, with_weather: bool) -> dict:
    """The readings of some steps, and the weather of those and of the horizon after them."""
    last = stop + HORIZON * with_weather
    times = [(datetime(2015, 1, 1) + timedelta(minutes=15 * step)).isoformat() for step in range(start, last)]
    weather = {"east": EAST[start:last].tolist(), "north": NORTH[start:last].tolist()} if with_weather else {}
    values = OUTPUT[start:stop].tolist() + [None] * (last - stop)
    return {"asset": key, "timestamps": times, "values": values, "covariates": weather}


class Farm:
    def __init__(self, service: Service, model: str, years: int, key: str | None = None) -> None:
        self.service, self.key, self.stop = service, key or f"{model.split()[0]}-{years}", END
        self._with_weather = "weather" in model
        service.put(self.key, bounds=[0, 48], horizon=HORIZON, model=MODELS[model], alerts=[{"above": 40}])
        service.send([entry(self.key, END - years * YEAR, END, self._with_weather)])

    def next_entry(self, count: int = 1) -> dict:
        self.stop += count
        return entry(self.key, self.stop - count, self.stop, self._with_weather)

    def seconds_each(self, count: int) -> float:
        """Of the processor, for a reading and its refresh. That includes looking for work and answering the polls."""
        before = self.service.processor_seconds()
        for _ in range(count):
            self.service.send([self.next_entry()], pause=0.05)
        return (self.service.processor_seconds() - before) / count

    def scores_seconds(self) -> float:
        def once() -> float:
            started = time.perf_counter()
            self.service.server.ok(f"/v1/assets/{self.key}/scores")
            return time.perf_counter() - started

        return statistics.median(once() for _ in range(7))


def cost_rows(service: Service) -> Iterator[list[str]]:
    for model in MODELS:
        farms = [Farm(service, model, years) for years in (1, 10)]
        # In turns, so that a busy neighbour slows both alike.
        turns = [[farm.seconds_each(10) for farm in farms] for _ in range(1 + TURNS)]
        one, ten = np.mean(turns[1:], axis=0)
        yield [service.name, model, f"{1e3 * one:.0f} ms", f"{1e3 * ten:.0f} ms", f"{ten / one:.2f}"]


def archive_rows(service: Service, readings: int) -> Iterator[list[str]]:
    farm = Farm(service, "auto with weather", 1)
    for count in (3 * HORIZON, readings - 3 * HORIZON):
        before = service.stored_bytes()
        farm.seconds_each(count)
        service.rest()
        stored = (service.stored_bytes() - before) / count
        yield [service.name, farm.stop - END, f"{stored / 1e3:.1f} KB", f"{1e3 * farm.scores_seconds():.0f} ms"]


def on_each(rows_of: Callable[..., Iterator[list[str]]], *arguments: int) -> Iterator[list[str]]:
    for kind in chosen_kinds():
        with services(kind) as running:
            for service in running:
                yield from rows_of(service, *arguments)


if __name__ == "__main__":
    print_table("A reading", ["Service", "Model", "Year one", "Year ten", "Ratio"], on_each(cost_rows))
    headings = ["Service", "Forecasts", "Stored for each reading", "GET scores"]
    print_table("The archive", headings, on_each(archive_rows, *chosen_numbers(12 * HORIZON)))
