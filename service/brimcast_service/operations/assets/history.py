"""An asset's rows, split into the history that a model sees and the rows that follow it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.errors import Notice, some_of
from brimcast.forecasting import Forecast
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.base import AnyModel
from brimcast.models.registry import MODELS
from brimcast.models.storage import dump_outline
from brimcast.series import Series
from brimcast.series.covariates import as_given, drop_unused_labels
from brimcast.series.regridding import timeline_of
from brimcast.series.scaling import far_out
from brimcast.series.time.moments import read_moment
from brimcast.series.time.placing import on_clock_of
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store.blocks import View, Viewed, read_categories
from brimcast_service.store.versions import StoredFit

_GRID = ("frequency", "timezone", "day_of_month", "days_of_month")


class AssetModel(NamedTuple):
    """A model over an asset's history, from one of the asset's steps on."""

    model: AnyModel
    offset: int

    def view_of(self, rows: Viewed) -> View:
        """Names the model's readings among the asset's."""
        return rows.view.narrowed_to(self.model.given, self.offset)


def bounds_of(series: Series, settings: AssetSettings) -> tuple[float, float]:
    return MODELS[type(settings.model)].default_bounds if series.bounds is None else series.bounds


def usable_values(series: Series, settings: AssetSettings) -> Floats:
    """The readings, with gaps for those far outside the bounds."""
    return np.where(far_out(series.at_last_capacity().values, *bounds_of(series, settings)), np.nan, series.values)


def last_step(values: Floats) -> int:
    """The step of the last reading, or -1 where there is none."""
    return int(np.flatnonzero(~np.isnan(values)).max(initial=-1))


def step_of(series: Series, timestamp: str) -> int | None:
    """The step that had this timestamp, unless the series has moved to a grid that lacks it."""
    timeline = timeline_of(series)
    try:
        return timeline.index_of(on_clock_of(timeline, [read_moment(timestamp, "")], "")[0])
    except ValueError:
        return None


def origin_on_grid(series: Series, origin: str, frequency: str | None) -> int | None:
    """The step from which a forecast was issued, unless it was issued on another grid."""
    return step_of(series, origin) if frequency == str(timeline_of(series).frequency) else None


def _can_teach(values: Floats) -> bool:
    """Whether a covariate's values at the steps with readings are enough, and not all the same."""
    known = values[~np.isnan(values)]
    return len(known) >= FEWEST_READINGS and bool(known.min() < known.max())


def history_of(rows: Series, settings: AssetSettings) -> Series:
    """The rows up to the last reading, with those covariates and labels that a model can learn from."""
    history = rows.window(0, max(1, last_step(rows.values) + 1))
    is_reading = ~np.isnan(history.values)
    history.covariates = {
        name: column
        for name, column in history.covariates.items()
        if name not in settings.ignored_covariates and _can_teach(column[is_reading])
    }
    history.categories = {name: labels for name, labels in rows.categories.items() if name in history.covariates}
    for name in history.categories:
        column = history.covariates[name]
        history.covariates[name] = np.where(np.isin(column, column[is_reading]), column, np.nan)
    return history.without_unused_labels()


def unused_covariate_warnings(rows: Series, model: AnyModel, settings: AssetSettings) -> list[Notice]:
    unused = [
        repr(name) for name in rows.covariates if name not in [*model.given.covariates, *settings.ignored_covariates]
    ]
    if not unused:
        return []
    message = (
        f"The model does not use {some_of(unused)}. A covariate needs values beside {FEWEST_READINGS} readings,"
        " and they must not all be the same."
    )
    return [Notice(code="covariate_unused", message=message)]


def carried_over(fit: StoredFit, history: Series) -> AssetModel | None:
    """A stored fit over today's history. None where the bounds or the grid are no longer those that it was made on."""
    then, now = fit.view.outline, dump_outline(history)
    # A changing capacity moves the ceiling, and models work on shares of it.
    compared = slice(2 if history.capacity is None else 1)
    has_same_bounds = (then["bounds"] or [0, 1])[compared] == (now["bounds"] or [0, 1])[compared]
    has_covariates = all(
        name in history.covariates and (name in history.categories) == (name in then["categories"])
        for name in fit.view.covariates
    )
    if not (has_same_bounds and has_covariates and all(then[name] == now[name] for name in _GRID)):
        return None
    offset = 0 if then["start"] == now["start"] else step_of(history, then["start"])
    if offset is None or not 0 <= offset < len(history):
        return None
    series = history.window(offset, len(history))
    series.covariates = {name: series.covariates[name] for name in fit.view.covariates}
    series.categories = {name: labels for name, labels in series.categories.items() if name in series.covariates}
    series.periods, series.clock, series.found_clock = tuple(then["period"]), then["clock"], then["found_clock"]
    return AssetModel(fit.advanced(series.with_labels(read_categories(then["categories"]))), offset)


def _padded(values: Floats, horizon: int) -> Floats:
    return np.concatenate([values[:horizon], np.full(max(0, horizon - len(values)), np.nan)])


def _future_values(given: Series, rows: Series, name: str, start: int, horizon: int) -> list[Any]:
    """A covariate at each step from `start`, with None where it has no value, or a label that the history lacks."""
    cells = as_given(_padded(rows.covariates[name][start:], horizon), rows.categories.get(name))
    if name not in given.categories:
        return cells
    _, seen = drop_unused_labels(given.covariates[name], given.categories[name])
    return [label if label in seen else None for label in cells]


def forecast_from_rows(
    fitted: AssetModel,
    rows: Series,
    horizon: int,
    paths: int,
    seed: int,
    parameter_uncertainty: bool | None = None,
    changes: Mapping[str, Sequence[Any]] | None = None,
) -> Forecast:
    """Forecast with the covariates and capacities of the rows after the last reading. Missing ones are drawn.

    `changes` has values to use in place of the rows', with None for one that stays.
    """
    model = fitted.model
    given = model.given
    start = fitted.offset + len(given)
    future = {name: _future_values(given, rows, name, start, horizon) for name in given.covariates}
    for name, column in () if changes is None else changes.items():
        future[name] = [old if new is None else new for old, new in zip_longest(future[name], column)]
    lacking = [name for name, column in future.items() if None in column and name not in given.past_only]
    if lacking:
        series = given.replace(given.values)
        series.past_only = given.past_only.union(lacking)
        model = model.over(model.data_of(series))

    forecast = model.forecast(
        horizon,
        future_covariates=future,
        future_capacity=None if rows.capacity is None else to_nullable(_padded(rows.capacity[start:], horizon)),
        paths=paths,
        seed=seed,
        parameter_uncertainty=parameter_uncertainty,
    )
    if not lacking:
        return forecast
    first_lacking = len(given) + min(future[name].index(None) for name in lacking)
    message = (
        f"Future values of {some_of(list(map(repr, lacking)))} are missing, or are labels that the history lacks, from"
        f" {given.label(first_lacking)} on. They were drawn from similar times in the past, and the intervals allow"
        ' for that. Send them in rows whose value is null, or if they are not known ahead, as "past_covariates".'
    )
    return replace(forecast, warnings=[Notice(code="future_covariates_missing", message=message), *forecast.warnings])
