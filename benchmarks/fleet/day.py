"""A day's cycle for a fleet of daily assets with ten years each, beside the library's time for the same forecasts.

python -m benchmarks.fleet.day [ASSETS [DAYS]] [sqlite] [celery] [release]

Refits begin after 15 days and scores settle after 30, so only the mean of 60 days or more has its full share of them.
"""

import statistics
import time
from collections.abc import Iterator
from datetime import date, timedelta

import brimcast
from benchmarks.common import print_table
from benchmarks.fleet.deployments import Service, chosen_kinds, chosen_numbers, services
from brimcast.statistics.accuracy import CRPS_QUANTILES

HISTORY, MOST_DAYS, HORIZON, THRESHOLD = 3652, 100, 30, 20
DISTINCT_SERIES, ASSETS_PER_BATCH, LIBRARY_MODELS = 200, 250, 20
DATES = [str(date(2016, 1, 1) + timedelta(day)) for day in range(HISTORY + MOST_DAYS)]
PARAMETERS = {"intercept": 0.005, "yearly.cos1": 0.1, "yearly.sin1": 0.6, "ar1": 0.98, "precision": 3000}
GRID = {"bounds": (0, 100), "start": DATES[0], "frequency": "P1D"}
READINGS = brimcast.simulate(
    brimcast.Barma(ar=1, harmonics=1), PARAMETERS, len(DATES), count=DISTINCT_SERIES, **GRID
).values.round(2)


def entries(numbers: range, days: slice) -> list[dict]:
    return [
        {"asset": f"lake-{n}", "timestamps": DATES[days], "values": READINGS[n % DISTINCT_SERIES, days].tolist()}
        for n in numbers
    ]


def load_lakes(service: Service, count: int) -> float:
    """Make the assets, and return the seconds that their history and first fits take."""
    for number in range(count):
        alerts = [{"below": THRESHOLD, "probability": 0.25}]
        service.put(f"lake-{number}", bounds=[0, 100], horizon=HORIZON, alerts=alerts)
    batches = (range(first, min(count, first + ASSETS_PER_BATCH)) for first in range(0, count, ASSETS_PER_BATCH))
    return sum(service.send(entries(numbers, slice(HISTORY))) for numbers in batches)


def library_seconds(models: list, day: int) -> float:
    """For one asset on one core: append a day's reading to a model in memory, forecast, and summarise the paths."""
    started = time.perf_counter()
    for index, model in enumerate(models):
        models[index] = model.append([READINGS[index, day]], timestamps=[DATES[day]])
        models[index].forecast(HORIZON).report(quantiles=CRPS_QUANTILES, thresholds=[THRESHOLD])
    return (time.perf_counter() - started) / len(models)


def one_day(service: Service, count: int, day: int) -> tuple[float, float]:
    """The seconds to the job's end, and the processor's seconds until the refits are done too."""
    before = service.processor_seconds()
    seconds = service.send(entries(range(count), slice(day, day + 1)))
    service.rest()
    return seconds, service.processor_seconds() - before


def rows(count: int, days: int) -> Iterator[list[str]]:
    fitted = [brimcast.fit(brimcast.Series(values[:HISTORY], **GRID)) for values in READINGS[:LIBRARY_MODELS]]
    for kind in chosen_kinds():
        with services(kind) as running:
            loading = [load_lakes(service, count) for service in running]
            models, library, timings = list(fitted), [], []
            # In turns, so that a busy neighbour slows all alike.
            for day in range(HISTORY, HISTORY + days):
                library.append(library_seconds(models, day))
                timings.append([one_day(service, count, day) for service in running])
        for service, loaded, own in zip(running, loading, zip(*timings, strict=True), strict=True):
            seconds, processor = zip(*own, strict=True)
            each = statistics.mean(processor) / count
            times = (f"{value:.2f} s" for value in (loaded, statistics.median(seconds), statistics.mean(seconds)))
            yield [service.name, *times, f"{1e3 * each:.1f} ms", f"{each / statistics.median(library):.2f}"]


if __name__ == "__main__":
    assets, day_count = chosen_numbers(1000, 5)
    headings = ["Service", "History and first fits", "Median day", "Mean day", "Processor, each asset", "÷ library"]
    print_table(f"{assets:,} assets over {day_count} days", headings, rows(assets, day_count))
