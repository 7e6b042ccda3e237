"""Merging one entry of readings into an asset's rows. Nothing here touches the database."""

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
from brimcast.series.time.placing import read_timestamps, steps_at
from brimcast_service.operations.assets.history import bounds_of, usable_values
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import AssetReadings

SentColumns = dict[str, list[Any]]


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
        message = f"{len(strays)} readings lie far outside the asset's bounds [{low:g}, {high:g}]: {shown}. {remedy}"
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


def merge_readings(rows: Series, settings: AssetSettings, entry: AssetReadings, correction: bool) -> Merged:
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
    warnings = []
    # A weather forecast that comes again after the readings of its steps must not contradict them.
    is_outdated = had_reading & np.isnan(values)
    if columns and not correction and is_outdated.any():
        columns = _without_outdated(rows, columns, positions, is_outdated)
        message = (
            f"{np.count_nonzero(is_outdated)} rows with no value are for steps that have a reading, so they replace no"
            ' stored covariate. To replace those, send the readings too, with "correction": true.'
        )
        warnings.append(Notice(code="rows_outdated", message=message))

    gets_first_capacity = entry.capacity is not None and rows.capacity is None
    if gets_first_capacity:
        rows = rows.replace(rows.values)
        rows.capacity = np.full(len(rows), np.nan)
    merge = merge_at(rows, positions, values, columns, entry.capacity, correction, is_provisional=~had_reading)
    merged = merge.series
    if gets_first_capacity and settings.bounds and merged.capacity is not None and np.isnan(merged.capacity[0]):
        # The upper bound held until the first capacity.
        merged.capacity[0] = settings.bounds[1]
    merged.past_only = rows.past_only.difference(entry.covariates).union(entry.past_covariates)
    remedy = 'Send null for a faulty one, or give the asset the right "bounds", or "out_of_bounds": "gap".'
    refuse_far_out(merged, settings, positions, remedy)

    # A reading is new, though its covariates replace those that were forecast.
    outcomes = np.where(~had_reading & ~np.isnan(values), "added", merge.outcomes).tolist()
    return Merged(merged, earlier, positions, outcomes, warnings)
