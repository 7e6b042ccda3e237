"""Merging one entry of readings into an asset's rows. Nothing here touches the database."""

import time
from bisect import bisect_left
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError, Notice, some_of
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.series import Series
from brimcast.series.appending import merge_at, refuse_long_leap
from brimcast.series.numbers import read_numbers
from brimcast.series.readings import read_bounds
from brimcast.series.regridding import occupied_steps, regridded, started_earlier, timeline_of
from brimcast.series.time.moments import instant
from brimcast.series.time.placing import read_timestamps, steps_at
from brimcast_service.operations.assets.doubts import doubts_about
from brimcast_service.operations.assets.history import bounds_of, last_step, usable_values
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import AssetReadings

SentColumns = dict[str, list[Any]]
# A time with no zone, or one that labels the end of its step, can be a day or so ahead.
_CLOCK_ERROR_SECONDS = 2 * 86_400
_MOST_STEPS_INTO_FUTURE = 3


class Merged(NamedTuple):
    rows: Series
    # How many steps were put before the stored ones.
    earlier_steps: int
    # For each row sent: its step, and whether it was "added", "corrected" or "unchanged".
    positions: Integers
    outcomes: list[str]
    warnings: list[Notice]


def configured(rows: Series | None, key: str, settings: AssetSettings) -> Series:
    """The rows under these settings, but for their grid. With no rows, it is one gap that has no date."""
    blank = Series([None], id=key, period=settings.period, out_of_bounds=settings.out_of_bounds)
    series = blank if rows is None else rows.replace(rows.values)
    series.periods, series.out_of_bounds, series.clock = blank.periods, blank.out_of_bounds, settings.clock
    series.bounds = None if settings.bounds is None else read_bounds(settings.bounds)
    series.set_capacity(series.capacity)
    return series


def refuse_far_out(rows: Series, settings: AssetSettings, steps: Integers, remedy: str) -> None:
    """Raise InputError if a reading at one of the steps lies far outside the bounds, unless those count as gaps."""
    strays = steps[np.isnan(usable_values(rows, settings)[steps]) & ~np.isnan(rows.values[steps])]
    if len(strays) and settings.out_of_bounds == "refuse":
        low, high = bounds_of(rows, settings)
        shown = some_of([f"{rows.values[step]:g} at {rows.label(step)}" for step in strays[:3].tolist()])
        count = "A reading lies" if len(strays) == 1 else f"{len(strays)} readings lie"
        message = f"{count} far outside the asset's bounds [{low:g}, {high:g}]: {shown}. {remedy}"
        raise InputError("out_of_bounds", message, "/bounds")


def _with_room(rows: Series, settings: AssetSettings, moments: list[datetime]) -> tuple[Series, int, Integers]:
    """The rows on a grid that has the moments, how many steps earlier that starts, and the moments' steps."""
    # A few timestamps can suggest a wrong step, so it stays open until there are enough for a model.
    if len(occupied_steps(rows)) < FEWEST_READINGS:
        rows = regridded(rows, settings.frequency, settings.timezone, moments)
    positions = steps_at(timeline_of(rows), moments, "/timestamps")
    earlier = max(0, -int(positions.min()))
    if earlier:
        refuse_long_leap(rows, earlier - int((positions < 0).sum()), f"before {rows.label(0)}")
        rows = started_earlier(rows, earlier)
    return rows, earlier, positions + earlier


def _without_outdated(rows: Series, columns: SentColumns, positions: Integers, is_outdated: Flags) -> SentColumns:
    """The columns with null in the outdated rows, wherever a value is stored."""
    kept = dict(columns)
    for name, column in columns.items():
        # A column of the wrong length is refused later.
        if name in rows.covariates and len(column) == len(positions):
            is_stored = is_outdated & ~np.isnan(_at(rows.covariates[name], positions))
            kept[name] = [None if is_dropped else cell for cell, is_dropped in zip(column, is_stored, strict=True)]
    return kept


def _at(column: Floats, positions: Integers) -> Floats:
    """The column at the positions, with gaps past its end."""
    return np.append(column, np.nan)[np.minimum(positions, len(column))]


def _check_dates(rows: Series, steps: Integers) -> list[Notice]:
    """Warn of new readings at these steps that are dated in the future, and refuse one that leaps there."""
    timeline, soon = timeline_of(rows), time.time() + _CLOCK_ERROR_SECONDS

    def is_future(step: int) -> bool:
        return instant(timeline.at(step)) > soon

    last = last_step(rows.values)
    later = np.sort(steps[steps > last]).tolist()
    if not later or not is_future(later[-1]):
        return []
    first = bisect_left(later, True, key=is_future)
    previous = later[first - 1] if first else last
    dated = f"The reading of {rows.label(later[first])} is dated in the future"
    # Forecasts would set out from it, and the true readings would no longer move them.
    if previous >= 0 and later[first] - previous > _MOST_STEPS_INTO_FUTURE and not is_future(previous):
        message = f"{dated}, long after the one before it, of {rows.label(previous)}. Correct its date."
        raise InputError("dated_in_future", message, "/timestamps")
    return [Notice(code="dated_in_future", message=f"{dated}. If that is a mistake, withdraw it.")]


def _tidy(merged: Series, settings: AssetSettings, entry: AssetReadings) -> None:
    """Settle what a merge leaves open: the first capacity, and which covariates there are of which kind."""
    if settings.bounds and merged.capacity is not None and np.isnan(merged.capacity[0]):
        # The upper bound held until the first capacity.
        merged.capacity[0] = settings.bounds[1]
    # One whose values were all withdrawn is gone, and its name is free for numbers or labels.
    merged.covariates = {name: column for name, column in merged.covariates.items() if not np.isnan(column).all()}
    merged.categories = {name: labels for name, labels in merged.categories.items() if name in merged.covariates}
    merged.past_only = merged.past_only.difference(entry.covariates).union(entry.past_covariates)


def merge_readings(
    rows: Series, settings: AssetSettings, entry: AssetReadings, correction: bool, can_withdraw: bool = True
) -> Merged:
    """The asset's rows with the entry's. Raises InputError where the entry cannot be taken whole."""
    values = read_numbers(entry.values, "/values")
    moments = read_timestamps(entry.timestamps, len(values), "/timestamps")
    if not moments:
        return Merged(rows, 0, np.zeros(0, int), [], [])
    twice = [repr(name) for name in entry.covariates if name in entry.past_covariates]
    if twice:
        message = f'{some_of(twice)} is in both "covariates" and "past_covariates". Keep it in one.'
        raise InputError("covariate_mismatch", message, "/past_covariates")

    rows, earlier, positions = _with_room(rows, settings, moments)
    had_reading = ~np.isnan(_at(rows.values, positions))
    columns: SentColumns = entry.covariates | entry.past_covariates
    warnings = _check_dates(rows, positions[~np.isnan(values)])
    is_null_over_reading = had_reading & np.isnan(values)
    count = int(is_null_over_reading.sum())
    if count and correction and can_withdraw:
        warnings.append(Notice(code="readings_withdrawn", message=f"{count} readings were withdrawn by a null."))
    elif count and correction:
        values = np.where(is_null_over_reading, _at(rows.values, positions), values)
    elif count and columns:
        # A weather forecast that comes again after the readings of its steps must not contradict them.
        columns = _without_outdated(rows, columns, positions, is_null_over_reading)
        message = (
            f"{count} rows with no value are for steps that have a reading, so they replace no stored covariate. To"
            ' replace those, send the readings too, with "correction": true.'
        )
        warnings.append(Notice(code="rows_outdated", message=message))

    if entry.capacity is not None and rows.capacity is None:
        rows = rows.replace(rows.values)
        rows.capacity = np.full(len(rows), np.nan)
    merge = merge_at(rows, positions, values, columns, entry.capacity, correction, is_provisional=~had_reading)
    merged = merge.series
    _tidy(merged, settings, entry)
    remedy = 'Send null for a faulty one, or give the asset the right "bounds", or "out_of_bounds": "gap".'
    refuse_far_out(merged, settings, positions, remedy)

    # A reading is new, though its covariates replace those that were forecast.
    outcomes = np.where(~had_reading & ~np.isnan(values), "added", merge.outcomes).tolist()
    is_new_value = ~np.isnan(values) & (values != _at(rows.values, positions))
    warnings += doubts_about(merged, rows.values, settings, positions[is_new_value])
    return Merged(merged, earlier, positions, outcomes, warnings)
