"""`auto` beside statsforecast, which must be installed. It takes about ten minutes."""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsforecast.models import MSTL, AutoETS, Naive, SeasonalNaive

import brimcast
from benchmarks.common import DATA, print_table, read, seconds_each
from brimcast.statistics.accuracy import CRPS_QUANTILES, crps

PROBABILITIES = [0.025, *CRPS_QUANTILES, 0.975]
LEVELS = [95, 80, 60, 40, 20]
# Every method sees this much history at most, since the peers take minutes on more.
HISTORY = 3000
PROTOCOL_ORIGINS = 7


class Task(NamedTuple):
    file: str
    period: int
    horizon: int
    origins: int


MONTHLY = Task("fleet_monthly", 12, 6, PROTOCOL_ORIGINS)
FINER = {
    "Weekly Norway": Task("nve_norway_weekly", 52, 13, 14),
    "Daily Brazil": Task("ons_subsystem_daily", 365, 30, 21),
    "Hourly humidity": Task("inmet_humidity_hourly", 24, 24, 28),
}
Method = Callable[[brimcast.Series, int], np.ndarray]


def auto(series: brimcast.Series, horizon: int) -> np.ndarray:
    forecast = brimcast.fit(series).forecast(horizon)
    return np.column_stack([forecast.quantile(probability) for probability in PROBABILITIES])


def peer(model: Any, series: brimcast.Series, horizon: int) -> np.ndarray:
    found = model.forecast(pd.Series(series.values).interpolate().bfill().to_numpy(), horizon, level=sorted(LEVELS))
    names = [*(f"lo-{level}" for level in LEVELS), "mean", *(f"hi-{level}" for level in LEVELS[::-1])]
    return np.column_stack([found[name] for name in names]).clip(0, 1)


def scores(task: Task, method: Method) -> pd.DataFrame:
    """A row for each forecast step. Origins are five sixths of a horizon apart, and the last ends with the series."""
    found = []
    for place, (_, rows) in enumerate(read(task.file).groupby("unique_id", sort=False)):
        series = brimcast.Series(rows.y.clip(0, 1).to_numpy(), timestamps=rows.ds)
        for age in range(task.origins):
            origin = len(series) - task.horizon - age * round(5 * task.horizon / 6)
            quantiles = method(series.window(max(0, origin - HISTORY), origin), task.horizon)
            readings = series.values[origin : origin + task.horizon]
            inside = {
                level: (quantiles[:, edge] <= readings) & (readings <= quantiles[:, -1 - edge])
                for edge, level in enumerate(("95", "80"))
            }
            found.append(
                pd.DataFrame(
                    {"place": place, "age": age, "crps": crps(readings, quantiles[:, 1:-1]), **inside}
                ).dropna()
            )
    return pd.concat(found)


def summary(found: pd.DataFrame) -> list[str]:
    return [f"{found.crps.mean():.4f}", f"{found['80'].mean():.1%}", f"{found['95'].mean():.1%}"]


def monthly_rows() -> Iterator[list[str]]:
    found = scores(MONTHLY, auto)
    yield ["`auto`", *summary(found)]
    yield ["`auto`, on the half that it was not developed on", *summary(found[found.place % 2 == 1])]
    recorded = json.loads((DATA.parent / "reference/fleet_scores.json").read_text())["peers"]
    for name, entry in sorted(recorded.items(), key=lambda pair: pair[1]["crps"]):
        yield [f"{name} (recorded)", f"{entry['crps']:.4f}", f"{entry['coverage_80']:.1%}", ""]
    yield [
        "SeasonalNaive (this run, as a check of the protocol)",
        *summary(scores(MONTHLY, partial(peer, SeasonalNaive(12)))),
    ]


def finer_rows() -> Iterator[list[str]]:
    for name, task in FINER.items():
        # ETS has no seasonal form for a cycle of over 24 steps.
        models = [
            Naive(),
            SeasonalNaive(task.period),
            AutoETS(task.period if task.period <= 24 else 1),
            MSTL(task.period),
        ]
        for label, method in {"`auto`": auto, **{str(model): partial(peer, model) for model in models}}.items():
            found = scores(task, method)
            yield [
                name if method is auto else "",
                label,
                summary(found[found.age < PROTOCOL_ORIGINS])[0],
                *summary(found),
            ]


def speed_row() -> list[str]:
    values = read("ons_subsystem_monthend").query("unique_id == 'S'").y.to_numpy()[:200]
    series = brimcast.Series(values, start="2000-01-01", frequency="P1M")
    ours, theirs = (seconds_each(partial(method, series, 6)) for method in (auto, partial(peer, AutoETS(12))))
    return [f"{1000 * ours:.1f} ms", f"{1000 * theirs:.0f} ms", f"{theirs / ours:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table("Fit and forecast 200 monthly readings", ["`auto`", "AutoETS", "Times faster"], [speed_row()])
    print_table("Monthly reservoirs", ["Method", "CRPS", "80% covers", "95% covers"], monthly_rows())
    print_table(
        "Finer steps",
        ["Data", "Method", "CRPS, last 7 origins", "CRPS, all origins", "80% covers", "95% covers"],
        finer_rows(),
    )
