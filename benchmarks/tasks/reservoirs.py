"""Backtests on series with no covariates, and the time of one default forecast."""

import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import brimcast
from benchmarks.common import read, seconds_each
from benchmarks.tasks.scores import DECILES, crps

PROBABILITIES = [0.025, *DECILES, 0.975]
# Every method sees this much history at most, since the peers take minutes on more.
HISTORY = 3000


class Task(NamedTuple):
    file: str
    period: int
    horizon: int
    origins: int


Method = Callable[[brimcast.Series, int], np.ndarray]


def auto(series: brimcast.Series, horizon: int) -> np.ndarray:
    forecast = brimcast.fit(series).forecast(horizon)
    return np.column_stack([forecast.quantile(probability) for probability in PROBABILITIES])


def scores(task: Task, method: Method = auto) -> dict[str, list[float]]:
    """Columns with a row for each forecast step. Origins are five sixths of a horizon apart, back from the end."""
    found = []
    for place, (_, rows) in enumerate(read(task.file).groupby("unique_id", sort=False)):
        series = brimcast.Series(rows.y.clip(0, 1).to_numpy(), timestamps=rows.ds)
        for age in range(task.origins):
            origin = len(series) - task.horizon - age * round(5 * task.horizon / 6)
            quantiles = method(series.window(max(0, origin - HISTORY), origin), task.horizon)
            readings = series.values[origin : origin + task.horizon]
            columns = {"place": place, "age": age, "crps": crps(readings, quantiles[:, 1:-1])}
            for edge, level in enumerate(("95", "80")):
                columns[level] = (quantiles[:, edge] <= readings) & (readings <= quantiles[:, -1 - edge])
            found.append(pd.DataFrame(columns).dropna())
    return pd.concat(found).to_dict("list")


@cache
def monthly_series(length: int) -> brimcast.Series:
    values = read("ons_subsystem_monthend").query("unique_id == 'S'").y.to_numpy()[:length]
    return brimcast.Series(values, start="2000-01-01", frequency="P1M")


def forecast_seconds(horizon: int) -> float:
    series = monthly_series(200)
    return seconds_each(lambda: auto(series, horizon), seconds=0.3, rounds=1)


def replicate_seconds(replications: int, spec: dict | None = None) -> float:
    """The processor time of one replicate of the portmanteau test, over all threads."""
    model = brimcast.fit(monthly_series(150), spec)
    started = time.process_time()
    brimcast.portmanteau(model, replications=replications)
    return (time.process_time() - started) / replications


def barma_fit_seconds() -> float:
    values, spec = monthly_series(190).values, brimcast.Barma(ar=1, ma=1)
    return seconds_each(lambda: brimcast.fit(brimcast.Series(values), spec), seconds=0.2, rounds=1)
