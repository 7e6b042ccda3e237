"""The wind and solar tracks of GEFCom2014, day-ahead wind, and car parks."""

import resource
import time
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

import brimcast
from benchmarks.common import read
from benchmarks.tasks.scores import DECILES, PERCENTILES, covered, crps, pinball, quantiles_of

WIND, WIND_WITH_NEIGHBOURS, SOLAR = "Wind, own weather", "Wind, with all ten farms' speeds", "Solar"
_FIRST_MONTHS = {WIND: "2013-01", WIND_WITH_NEIGHBOURS: "2013-01", SOLAR: "2013-07"}
_MONTHS = 6
_WEEK = 168
_LIGHTGBM_LEVELS = np.array([0.01, *np.arange(1, 20) / 20, 0.99])

Columns = dict[str, list[float]]


def farms_of(track: str, timezone: str | None = None) -> list[brimcast.Series]:
    """With a time zone, the stamps are read as UTC, and the farms' days are those of that zone."""
    table = read("gefcom_solar" if track == SOLAR else "gefcom_wind")
    shared = {}
    if track == WIND_WITH_NEIGHBOURS:
        shared = {
            f"{name}_speed": np.hypot(rows.u100, rows.v100).to_numpy() for name, rows in table.groupby("unique_id")
        }
    return [
        brimcast.Series(
            rows.y.clip(0, 1).to_numpy(),
            bounds=(0, 1),
            start=rows.ds.iloc[0] + ("Z" if timezone else ""),
            frequency="PT1H",
            timezone=timezone,
            covariates={name: rows[name].to_numpy() for name in rows.columns[3:]} | shared,
        )
        for _, rows in table.groupby("unique_id", sort=False)
    ]


def months_of(track: str, series: brimcast.Series) -> Iterator[tuple[int, int]]:
    """Each task runs from 01:00 on a month's first day to 00:00 after its last."""
    edges = pd.date_range(
        _FIRST_MONTHS[track], periods=_MONTHS + 1, freq="MS", tz=series.timeline.start.tzinfo and "UTC"
    )
    steps = [series.timeline.index_of(edge.to_pydatetime()) + 1 for edge in edges]
    return pairwise(steps)


def _paths(model: brimcast.Model, series: brimcast.Series, origin: int, stop: int) -> np.ndarray:
    future = {name: column[origin:stop] for name, column in series.covariates.items()}
    return model.forecast(stop - origin, future_covariates=future).paths


def _lightgbm_inputs(series: brimcast.Series, stop: int) -> np.ndarray:
    """What the network sees: each covariate 3 hours either side, its centred means, the hour and the season."""
    weather = pd.DataFrame(series.covariates)[:stop]
    times = pd.date_range(series.timeline.start, periods=stop, freq="h")
    shifted = [weather.shift(hours).ffill().bfill() for hours in range(-3, 4)]
    means = [weather.rolling(hours, center=True, min_periods=1).mean() for hours in (5, 13, 25)]
    angles = 2 * np.pi * times.dayofyear / 365.25
    return np.column_stack([*shifted, *means, times.hour, np.cos(angles), np.sin(angles)])


def _lightgbm_percentiles(series: brimcast.Series, origin: int, stop: int) -> np.ndarray:
    """One model for each of 21 levels, with the library's default settings, and straight lines between them."""
    import lightgbm

    inputs = _lightgbm_inputs(series, stop)
    known = np.flatnonzero(~np.isnan(series.values[:origin]))
    dataset = lightgbm.Dataset(inputs[known], series.values[known])
    settings = {"objective": "quantile", "num_threads": 1, "verbose": -1}
    models = [lightgbm.train(settings | {"alpha": level}, dataset) for level in _LIGHTGBM_LEVELS]
    quantiles = np.sort([model.predict(inputs[origin:], num_threads=1) for model in models], axis=0).T.clip(0, 1)
    return np.array([np.interp(PERCENTILES, _LIGHTGBM_LEVELS, row) for row in quantiles])


def month_ahead(track: str, method: str) -> Columns:
    """A row for each farm and month by `auto`. LightGBM is slow, so of each wind farm it takes two months."""
    rows = []
    farms = farms_of(track)
    # The first fit loads the kernels, which a server does once.
    brimcast.fit(farms[0].window(0, 500))
    for place, series in enumerate(farms):
        for month, (origin, stop) in enumerate(months_of(track, series)):
            if method != "auto" and track != SOLAR and (place + month) % 3:
                continue
            readings, coverage, started = series.values[origin:stop], np.nan, time.process_time()
            if method == "auto":
                paths = _paths(brimcast.fit(series.window(0, origin)), series, origin, stop)
                percentiles, coverage = quantiles_of(paths, PERCENTILES), np.nanmean(covered(readings, paths))
            else:
                percentiles = _lightgbm_percentiles(series, origin, stop)
            loss = np.nanmean(pinball(readings, percentiles, PERCENTILES))
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            rows.append([place, month, loss, coverage, time.process_time() - started, megabytes])
    return pd.DataFrame(rows, columns=["place", "month", "loss", "covered", "seconds", "megabytes"]).to_dict("list")


def day_ahead() -> Columns:
    """Each farm is fitted before 2013, and then only fed readings. A row for each hour of forecasts 25 hours apart."""
    found = []
    for place, series in enumerate(farms_of(WIND)):
        months = list(months_of(WIND, series))
        model = brimcast.fit(series.window(0, months[0][0]))
        for origin in range(months[0][0], months[-1][1] - 24, 25):
            new = slice(len(model.series), origin)
            if new.start < new.stop:
                covariates = {name: column[new] for name, column in series.covariates.items()}
                model = model.append(series.values[new], covariates=covariates)
            readings, paths = series.values[origin : origin + 24], _paths(model, series, origin, origin + 24)
            scores = {"crps": crps(readings, quantiles_of(paths, DECILES)), "covered": covered(readings, paths)}
            found.append(pd.DataFrame({"place": place, "step": np.arange(1, 25), **scores}).dropna())
    return pd.concat(found).to_dict("list")


def parking() -> Columns:
    """24 steps from 11 origins 25 hours apart, beside the deciles of the same hour in the last eight weeks."""
    found = []
    for place, (_, rows) in enumerate(read("parking_hourly").groupby("unique_id", sort=False)):
        series = brimcast.Series(rows.y.clip(0, 1).to_numpy(), timestamps=rows.ds, bounds=(0, 1))
        for origin in range(len(series) - 24, 0, -25)[:11]:
            readings = series.values[origin : origin + 24]
            earlier = pd.DataFrame([series.values[origin - week * _WEEK :][:24] for week in range(1, 9)])
            paths = brimcast.fit(series.window(0, origin)).forecast(24).paths
            scores = {
                "crps": crps(readings, quantiles_of(paths, DECILES)),
                "earlier_weeks": crps(readings, earlier.quantile(DECILES).to_numpy().T),
                "covered": covered(readings, paths),
            }
            found.append(pd.DataFrame({"place": place, **scores}).dropna())
    return pd.concat(found).to_dict("list")
