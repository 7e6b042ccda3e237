"""Merging one entry of readings into an asset's rows. Nothing here touches the database."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError, Notice, some_of
from brimcast.series import Series
from brimcast.series.appending import merge_at, refuse_long_leap
from brimcast.series.numbers import read_numbers
from brimcast.series.regridding import started_earlier
from brimcast.series.rows import place_rows
from brimcast.series.time.placing import read_timestamps
from brimcast_service import limits
from brimcast_service.operations.assets.history import bounds_of, usable_values
from brimcast_service.operations.assets.readings import grid
from brimcast_service.operations.assets.readings.clock import check_dates
from brimcast_service.operations.assets.readings.doubts import doubts_about
from brimcast_service.operations.assets.readings.runs import read_issue_time, replace_runs
from brimcast_service.operations.assets.rows import NeedsAllRowsError
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import AssetReadings
from brimcast_service.settings import Settings
from brimcast_service.store.assets import AssetRecord, Weather
from brimcast_service.store.blocks import differs

SentColumns = dict[str, list[Any]]
_COPIES = 2


class Merged(NamedTuple):
    rows: Series
    # How many steps were put before the stored ones.
    earlier_steps: int
    # For each row sent: its step, and whether it was "added", "corrected" or "unchanged".
    positions: Integers
    outcomes: list[str]
    warnings: list[Notice]
    weather: Weather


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


def _placed(
    rows: Series, settings: AssetSettings, moments: list[datetime], values: Floats, is_tail: bool
) -> tuple[Series, Integers, list[Notice]]:
    """The rows on a grid that has the moments, and the moments' steps, which may lie before the first."""
    warnings: list[Notice] = []
    if grid.is_open(rows):
        if is_tail:
            raise NeedsAllRowsError
        rows, warnings = grid.with_room_for(rows, settings, moments, values)
    positions, placing_warnings = place_rows(rows, moments, values, "/timestamps")
    # A tail's first row also holds the capacity from before it.
    if is_tail and positions.min() < 1:
        raise NeedsAllRowsError
    return rows, positions, warnings + placing_warnings


def _future_steps(entry: AssetReadings, positions: Integers, values: Floats) -> dict[str, Integers]:
    """For each covariate that is known ahead, the steps for which it came with no reading."""
    rows = np.flatnonzero(np.isnan(values)).tolist()
    sent = {name: [row for row in rows if column[row] is not None] for name, column in entry.covariates.items()}
    return {name: np.sort(positions[own]) for name, own in sent.items() if own}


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


def _is_unchanged(before: Series, after: Series, positions: Integers) -> Flags:
    pairs = [(before.values, after.values), (before.capacity, after.capacity)]
    pairs += [(before.covariates.get(name), column) for name, column in after.covariates.items()]
    changes = [
        differs(_at(np.zeros(0) if old is None else old, positions), new[positions])
        for old, new in pairs
        if new is not None
    ]
    is_unchanged: Flags = ~np.any(changes, axis=0)
    return is_unchanged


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
    asset: AssetRecord,
    entry: AssetReadings,
    correction: bool,
    can_withdraw: bool = True,
    skipped: int = 0,
) -> Merged:
    """The asset's rows with the entry's. Raises InputError where the entry cannot be taken whole.

    The rows may lack so many `skipped` first steps. It raises NeedsAllRowsError if the entry needs those.
    """
    settings = asset.settings
    width = len(rows.covariates.keys() | entry.covariates.keys() | entry.past_covariates.keys())
    check_size(limited, len(rows) + len(entry.timestamps), width)
    values = read_numbers(entry.values, "/values")
    moments = read_timestamps(entry.timestamps, len(values), "/timestamps")
    if not moments:
        return Merged(rows, 0, np.zeros(0, int), [], [], asset.weather)
    twice = [repr(name) for name in entry.covariates if name in entry.past_covariates]
    if twice:
        message = f'{some_of(twice)} is in both "covariates" and "past_covariates". Keep it in one.'
        raise InputError("covariate_mismatch", message, "/past_covariates")

    rows, positions, warnings = _placed(rows, settings, moments, values, is_tail=skipped > 0)
    warnings += check_dates(rows, positions[~np.isnan(values)])
    issued = read_issue_time(rows, entry.issued_at, int(positions.max()))
    refuse_long_leap(rows, positions, skipped)
    earlier = max(0, -int(positions.min()))
    length = earlier + max(len(rows), int(positions.max()) + 1)
    limits.enforce(limited, "max_series_length", skipped + length, "The length of the series, gaps included,")
    check_size(limited, length, width)
    if earlier:
        rows, positions = started_earlier(rows, earlier), positions + earlier

    had_reading = ~np.isnan(_at(rows.values, positions))
    columns: SentColumns = entry.covariates | entry.past_covariates
    sent_values = values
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
    future = _future_steps(entry, positions, sent_values)
    merged, weather = merge.series, asset.weather
    if future:
        merged, weather, run_warnings = replace_runs(rows, merged, weather, future, issued)
        warnings += run_warnings
    if skipped:
        _check_tail_suffices(rows, merged, settings, entry)
    merged = _tidied(merged, settings, entry, kept=rows.covariates if skipped else ())
    limits.enforce(limited, "max_covariates", merged.covariate_width, "The number of covariates", "/covariates")
    remedy = (
        "Check that the feed has not changed its unit, and sends no counter. Send null for a faulty one, or give the"
        ' asset the right "bounds", or "out_of_bounds": "gap".'
    )
    if rows.capacity is not None or entry.capacity is not None:
        remedy += " A capacity holds until the next, so record a derating that ends as a restriction."
    refuse_far_out(merged, settings, positions, remedy)

    # A reading is new, though its covariates replace those that were forecast.
    outcomes = np.where(~had_reading & ~np.isnan(values), "added", np.array(merge.outcomes, object))
    if issued is not None and future:
        outcomes[_is_unchanged(rows, merged, positions)] = "unchanged"
    is_new_value = ~np.isnan(values) & (values != _at(rows.values, positions))
    warnings += doubts_about(merged, rows.values, settings, positions[is_new_value])
    return Merged(merged, earlier, positions, outcomes.tolist(), warnings, weather)
