"""Merging one entry of readings into an asset's rows. Nothing here touches the database."""

import time
from bisect import bisect_left
from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError, Notice, some_of
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.series import Series
from brimcast.series.appending import merge_at, refuse_long_leap
from brimcast.series.numbers import read_numbers
from brimcast.series.regridding import occupied_steps, regridded, started_earlier, timeline_of
from brimcast.series.time.moments import instant
from brimcast.series.time.placing import read_timestamps, steps_at
from brimcast_service import limits
from brimcast_service.operations.assets.history import bounds_of, last_step, usable_values
from brimcast_service.operations.assets.readings.doubts import doubts_about
from brimcast_service.operations.assets.rows import NeedsAllRowsError
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import AssetReadings
from brimcast_service.settings import Settings

SentColumns = dict[str, list[Any]]
# A time with no zone, or one that labels the end of its step, can be a day or so ahead.
_CLOCK_ERROR_SECONDS = 2 * 86_400
_MOST_STEPS_INTO_FUTURE = 3
_COPIES = 2


class Merged(NamedTuple):
    rows: Series
    # How many steps were put before the stored ones.
    earlier_steps: int
    # For each row sent: its step, and whether it was "added", "corrected" or "unchanged".
    positions: Integers
    outcomes: list[str]
    warnings: list[Notice]


def check_size(limited: Settings, steps: int, covariates: int) -> None:
    """Refuse rows that are too many or too wide, before any memory is taken for them."""
    limits.enforce(limited, "max_covariates", covariates, "The number of covariates", "/covariates")
    # Merging holds several copies of them.
    cells = _COPIES * steps * (1 + covariates)
    limits.enforce(limited, "max_design_cells", cells, f"The size of the rows, in {_COPIES} × steps × columns,")


def refuse_far_out(rows: Series, settings: AssetSettings, steps: Integers, remedy: str) -> None:
    """Raise InputError if a reading at one of the steps lies far outside the bounds, unless those count as gaps."""
    strays = steps[np.isnan(usable_values(rows, settings)[steps]) & ~np.isnan(rows.values[steps])]
    if len(strays) and settings.out_of_bounds == "refuse":
        low, high = bounds_of(rows, settings)
        shown = some_of([f"{rows.values[step]:g} at {rows.label(step)}" for step in strays[:3].tolist()])
        count = "A reading lies" if len(strays) == 1 else f"{len(strays)} readings lie"
        message = f"{count} far outside the asset's bounds [{low:g}, {high:g}]: {shown}. {remedy}"
        raise InputError("out_of_bounds", message, "/bounds")


def _placed(rows: Series, settings: AssetSettings, moments: list[datetime], is_tail: bool) -> tuple[Series, Integers]:
    """The rows on a grid that has the moments, and the moments' steps, which may lie before the first."""
    # A few timestamps can suggest a wrong step, so it stays open until there are enough for a model.
    if np.count_nonzero(~np.isnan(rows.values)) < FEWEST_READINGS and len(occupied_steps(rows)) < FEWEST_READINGS:
        if is_tail:
            raise NeedsAllRowsError
        rows = regridded(rows, settings.frequency, settings.timezone, moments)
    positions = steps_at(timeline_of(rows), moments, "/timestamps")
    # A tail's first row also holds the capacity from before it.
    if is_tail and positions.min() < 1:
        raise NeedsAllRowsError
    return rows, positions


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


def _is_empty(column: Floats) -> bool:
    return bool(np.isnan(column).all())


def _check_tail_suffices(before: Series, after: Series, settings: AssetSettings, entry: AssetReadings) -> None:
    """Raise NeedsAllRowsError where earlier rows decide a covariate's kind or end, the ceiling or the last reading."""
    sent = (entry.covariates | entry.past_covariates).keys() & before.covariates.keys()
    may_be_gone = any(_is_empty(after.covariates[name]) and not _is_empty(before.covariates[name]) for name in sent)
    may_change_kind = any(name in after.categories and name not in before.categories for name in sent)
    has_first_capacity = before.capacity is None and after.capacity is not None
    if may_be_gone or may_change_kind or has_first_capacity or _is_empty(usable_values(after, settings)):
        raise NeedsAllRowsError


def _tidied(merged: Series, settings: AssetSettings, entry: AssetReadings, kept: Collection[str]) -> Series:
    """Settle what a merge leaves open: the first capacity, and which covariates there are of which kind."""
    capacity = merged.capacity
    if settings.bounds and capacity is not None and np.isnan(capacity[0]):
        # The upper bound held until the first capacity.
        capacity = np.append(settings.bounds[1], capacity[1:])
    # One whose values were all withdrawn is gone, and its name is free for numbers or labels.
    covariates = {name: column for name, column in merged.covariates.items() if name in kept or not _is_empty(column)}
    return merged.altered(
        capacity=capacity,
        covariates=covariates,
        categories={name: labels for name, labels in merged.categories.items() if name in covariates},
        past_only=merged.past_only.difference(entry.covariates).union(entry.past_covariates),
    )


def merge_readings(
    limited: Settings,
    rows: Series,
    settings: AssetSettings,
    entry: AssetReadings,
    correction: bool,
    can_withdraw: bool = True,
    skipped: int = 0,
) -> Merged:
    """The asset's rows with the entry's. Raises InputError where the entry cannot be taken whole.

    The rows may lack so many `skipped` first steps. It raises NeedsAllRowsError if the entry needs those.
    """
    width = len(rows.covariates.keys() | entry.covariates.keys() | entry.past_covariates.keys())
    check_size(limited, len(rows) + len(entry.timestamps), width)
    values = read_numbers(entry.values, "/values")
    moments = read_timestamps(entry.timestamps, len(values), "/timestamps")
    if not moments:
        return Merged(rows, 0, np.zeros(0, int), [], [])
    twice = [repr(name) for name in entry.covariates if name in entry.past_covariates]
    if twice:
        message = f'{some_of(twice)} is in both "covariates" and "past_covariates". Keep it in one.'
        raise InputError("covariate_mismatch", message, "/past_covariates")

    rows, positions = _placed(rows, settings, moments, is_tail=skipped > 0)
    warnings = _check_dates(rows, positions[~np.isnan(values)])
    refuse_long_leap(rows, positions, skipped)
    earlier = max(0, -int(positions.min()))
    length = earlier + max(len(rows), int(positions.max()) + 1)
    limits.enforce(limited, "max_series_length", skipped + length, "The length of the series, gaps included,")
    check_size(limited, length, width)
    if earlier:
        rows, positions = started_earlier(rows, earlier), positions + earlier

    had_reading = ~np.isnan(_at(rows.values, positions))
    columns: SentColumns = entry.covariates | entry.past_covariates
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

    has_first_capacity = entry.capacity is not None and rows.capacity is None
    blank = rows.altered(capacity=np.full(len(rows), np.nan)) if has_first_capacity else rows
    merge = merge_at(blank, positions, values, columns, entry.capacity, correction, is_provisional=~had_reading)
    if skipped:
        _check_tail_suffices(rows, merge.series, settings, entry)
    merged = _tidied(merge.series, settings, entry, kept=rows.covariates if skipped else ())
    limits.enforce(limited, "max_covariates", merged.covariate_width, "The number of covariates", "/covariates")
    remedy = 'Send null for a faulty one, or give the asset the right "bounds", or "out_of_bounds": "gap".'
    refuse_far_out(merged, settings, positions, remedy)

    # A reading is new, though its covariates replace those that were forecast.
    outcomes = np.where(~had_reading & ~np.isnan(values), "added", merge.outcomes).tolist()
    is_new_value = ~np.isnan(values) & (values != _at(rows.values, positions))
    warnings += doubts_about(merged, rows.values, settings, positions[is_new_value])
    return Merged(merged, earlier, positions, outcomes, warnings)
