"""Forecasts of groups of assets from many origins, with all that is needed to add them up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import brimcast
from benchmarks.common import read
from brimcast.arrays import Floats
from brimcast.series.days import steps_checked

PATHS = 2000


class Case(NamedTuple):
    """One origin. Each array has an entry for each member, and all members are drawn with the one seed."""

    paths: Floats
    errors: Floats
    readings: Floats
    seed: int


def _recent_errors(model: brimcast.Model) -> Floats:
    series = model.series
    errors = np.full(steps_checked(series.time_cycles), np.nan)
    known = (series.values - model.fitted())[-len(errors) :]
    errors[-len(known) :] = known
    return errors


def _case(members: list[brimcast.Series], models: list[brimcast.Model], horizon: int, seed: int) -> Case:
    paths, readings = [], []
    for series, model in zip(members, models, strict=True):
        ahead = slice(len(model.series), len(model.series) + horizon)
        future = {name: column[ahead] for name, column in series.covariates.items()}
        paths.append(model.forecast(horizon, paths=PATHS, seed=seed, future_covariates=future or None).paths)
        readings.append(series.values[ahead])
    return Case(np.array(paths), np.array([_recent_errors(model) for model in models]), np.array(readings), seed)


def fed_until(model: brimcast.Model, series: brimcast.Series, origin: int) -> brimcast.Model:
    """The model with the series' readings before the origin appended, and not refitted."""
    new = slice(len(model.series), origin)
    if new.start == new.stop:
        return model
    return model.append(series.values[new], covariates={name: own[new] for name, own in series.covariates.items()})


def fed_cases(members: list[brimcast.Series], models: list[brimcast.Model], origins: range) -> Iterator[Case]:
    """24 steps from each origin, by models that are only fed readings."""
    for origin in origins:
        models = [fed_until(model, series, origin) for model, series in zip(models, members, strict=True)]
        yield _case(members, models, 24, seed=origin)


def refitted_case(members: list[brimcast.Series], left: int, horizon: int) -> Case:
    """From the origin that has so many steps after it. The members end together."""
    models = [brimcast.fit(series.window(0, len(series) - left)) for series in members]
    return _case(members, models, min(horizon, left), seed=left)


def reservoirs(rows: pd.DataFrame) -> list[brimcast.Series]:
    """Each reservoir's storage, up to the last step that all of them have."""
    rows = rows[rows.ds <= rows.groupby("unique_id").ds.max().min()]
    return [brimcast.Series(own.y.clip(0, 1).to_numpy(), timestamps=own.ds) for _, own in rows.groupby("unique_id")]


def monthly_regions() -> dict[str, list[brimcast.Series]]:
    table = read("fleet_monthly")
    return {str(region): reservoirs(rows) for region, rows in table.groupby(table.unique_id.str.split("/").str[0])}
