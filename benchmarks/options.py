"""What a window, an aggregate, a curve and extra inflow add to the time of a forecast from a fitted model."""

import statistics
import timeit
from collections.abc import Iterator
from datetime import timedelta

import numpy as np

import brimcast
from benchmarks.common import print_table, read

ROUNDS, CALLS = 60, 5


def _lake(name: str, key: str) -> brimcast.Model:
    rows = read(name).query(f"unique_id == {key!r}")[-3000:]
    return brimcast.fit(brimcast.Series(rows.y.clip(0, 1).to_numpy(), timestamps=rows.ds))


def cases() -> Iterator[tuple[str, brimcast.Model, int, dict, dict]]:
    """Each model with its horizon, what any forecast of it needs, and the aggregate to ask for."""
    yield "Monthly lake, 12 steps", _lake("ons_subsystem_monthend", "S"), 12, {}, {"every": "P3M", "statistic": "min"}
    yield "Daily lake, 90 steps", _lake("ons_subsystem_daily", "S"), 90, {}, {"every": "P1M", "statistic": "min"}
    farms = read("gefcom_wind")
    rows = farms[farms.unique_id == farms.unique_id[0]][:3040]
    weather = {name: rows[name].to_numpy() for name in rows.columns[3:]}
    series = brimcast.Series(
        rows.y.clip(0, 1).to_numpy()[:3000],
        start=f"{rows.ds[0]}Z",
        frequency="PT1H",
        timezone="Australia/Sydney",
        covariates={name: column[:3000] for name, column in weather.items()},
    )
    future = {"future_covariates": {name: column[3000:] for name, column in weather.items()}}
    yield "Wind farm, 40 hours", brimcast.fit(series), 40, future, {"every": "P1D", "statistic": "energy"}


def added_shares(model: brimcast.Model, horizon: int, needed: dict, aggregate: dict) -> list[str]:
    """Beside a forecast with one plain threshold. All are timed in turns."""
    first = model.given.timeline.at(len(model.given)) + timedelta(hours=1)
    window = {"window": {"from": first, "to": model.given.label(len(model.given) + horizon - 1)}}
    curve = {"points": {f"{month:02}-01": 0.5 + 0.2 * np.sin(month / 2) for month in range(1, 13)}}
    inflow = {"extra_inflow": 1e-4}
    questions = [({}, 0.5), (window, 0.5), ({"aggregate": aggregate}, 0.5), ({}, curve), (inflow, 0.5)]
    questions.append((window | inflow | {"aggregate": aggregate}, curve))

    def seconds(options: dict, threshold: object) -> float:
        return timeit.timeit(
            lambda: model.forecast(horizon, **needed, **options).report(thresholds=[threshold]), number=CALLS
        )

    plain, *others = np.transpose([[seconds(*question) for question in questions] for _ in range(ROUNDS)])
    return [
        f"{1e3 * statistics.median(plain) / CALLS:.1f} ms",
        *(f"{np.median(own / plain) - 1:+.0%}" for own in others),
    ]


if __name__ == "__main__":
    headings = ["Forecast", "Plain", "Window", "Aggregate", "Curve", "Extra inflow", "All four"]
    print_table("Added time", headings, ([name, *added_shares(*case)] for name, *case in cases()))
