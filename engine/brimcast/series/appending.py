"""Merging new readings into a series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import ConflictError, InputError, some_of
from brimcast.series.frames import aligned, timestamps_of
from brimcast.series.readings import Readings, Series, read_covariates, read_numbers, read_timestamps
from brimcast.series.time.inference import show
from brimcast.series.time.moments import Moment, localise
from brimcast.series.time.timeline import MONTH_END, Timeline

# An append may skip this many steps or days, or a quarter of the series. A longer leap is probably a mistyped year.
_LONGEST_OUTAGE = 60


@dataclass(frozen=True)
class Merge:
    """A series after a merge, and what became of each reading that was sent."""

    series: Series
    # For each reading sent: its step, and whether it was "added", "corrected" or "unchanged".
    positions: Integers
    outcomes: list[str]


def merge(
    series: Series,
    values: Readings,
    timestamps: Iterable[Moment] | None = None,
    covariates: Mapping[str, Readings] | None = None,
    start_index: int | None = None,
    correction: bool = False,
) -> Merge:
    """The series with these readings added. One that contradicts a stored reading needs `correction`.

    Readings without `timestamps` or a `start_index` follow the last stored step.
    """
    readings = read_numbers(values, "/values")
    columns = read_covariates(aligned(covariates, values), len(readings), "/covariates")
    if timestamps is None and start_index is None and series.timeline:
        timestamps = timestamps_of(values)
    positions = _positions(series, len(readings), timestamps, start_index)
    if (positions < len(series)).all():
        # Stored steps keep the covariates that they have.
        columns = {name: stored[positions] for name, stored in series.covariates.items()} | columns
    if set(columns) != set(series.covariates):
        raise InputError(
            "covariate_mismatch",
            f"The model has the covariates {sorted(series.covariates)}, but the readings came with"
            f" {sorted(columns)}. Send a value of each for every reading.",
            "/covariates",
        )
    length = max(len(series), int(positions.max(initial=0)) + 1)
    _refuse_long_leap(series, positions, length)

    merged_values, added, corrected = _merge_column(
        series, "value", _lengthened(series.values, length), readings, positions, correction
    )
    merged_covariates = {}
    for name, stored in series.covariates.items():
        merged_covariates[name], filled, changed = _merge_column(
            series, f"covariate {name!r}", _lengthened(stored, length), columns[name], positions, correction
        )
        added |= filled
        corrected |= changed
    # A null past the end still adds a step.
    added |= positions >= len(series)

    merged = series.replace(merged_values, merged_covariates)
    if correction and np.isnan(merged.values[-1]) and corrected[positions == length - 1].any():
        # Withdrawing the newest reading takes the origin back to the one before it.
        last_reading = int(np.flatnonzero(~np.isnan(merged.values)).max(initial=0))
        merged = merged.window(0, last_reading + 1)
    return Merge(merged, positions, np.select([corrected, added], ["corrected", "added"], "unchanged").tolist())


def _refuse_long_leap(series: Series, positions: Integers, length: int) -> None:
    """Raise InputError where growing to `length` steps would skip too many of them."""
    skipped = length - len(series) - np.count_nonzero(positions >= len(series))
    steps_a_day = int(series.timeline.frequency.cycles.get("daily", 1)) if series.timeline else 1
    if skipped > max(_LONGEST_OUTAGE * steps_a_day, len(series) // 4):
        raise InputError(
            "sparse_timestamps",
            f"These readings skip {skipped} steps after {series.label(len(series) - 1)}. Check their dates. If the"
            " outage was real, send null for the skipped steps.",
            "/timestamps",
        )


def _lengthened(column: Floats, length: int) -> Floats:
    """A copy of the column, with gaps added up to this length."""
    return np.concatenate([column, np.full(length - len(column), np.nan)])


def _merge_column(
    series: Series, name: str, column: Floats, sent: Floats, positions: Integers, correction: bool
) -> tuple[Floats, Flags, Flags]:
    """Write the sent values into the column. Returns it, which of them filled a gap, and which changed a value."""
    before = column[positions]
    fills = np.isnan(before) & ~np.isnan(sent)
    differs = ~np.isnan(before) & (before != sent)
    if not correction:
        # A null says nothing new, so a retry that follows a late reading changes nothing.
        differs &= ~np.isnan(sent)
        _refuse_conflicts(series, name, positions[differs], before[differs], sent[differs])
    column[positions[fills | differs]] = sent[fills | differs]
    return column, fills, differs


def _is_repeated_local_time(timeline: Timeline, step: int) -> bool:
    """Whether the next step shows the same local time, since the clocks go back between them."""
    return timeline.at(step).replace(tzinfo=None) == timeline.at(step + 1).replace(tzinfo=None)


def _refuse_conflicts(series: Series, name: str, positions: Integers, stored: Floats, sent: Floats) -> None:
    """Raise ConflictError if there are any positions, where `sent` contradicts `stored`."""
    if len(positions):
        hint = ""
        if series.timeline and _is_repeated_local_time(series.timeline, int(positions[-1])):
            hint = " That local time comes twice as the clocks go back: for the second, add its UTC offset."
        clashes = [
            f"{series.label(at)} (stored {old}, sent {new})"
            for at, old, new in zip(positions, stored, sent, strict=True)
        ]
        raise ConflictError(
            "conflicting_observation",
            f'Another {name} is already stored for {some_of(clashes)}. To replace it, set "correction": true.{hint}',
            "/values",
        )


def _positions(series: Series, count: int, timestamps: Iterable[Moment] | None, start_index: int | None) -> Integers:
    """The step of each of the `count` readings that were sent."""
    if timestamps is None:
        first = len(series) if start_index is None else start_index
        return first + np.arange(count)
    if series.timeline is None or start_index is not None:
        raise InputError(
            "invalid_time",
            'Place readings by "timestamps" only where the model was fitted with dates, and otherwise by'
            ' "start_index".',
            "/timestamps",
        )
    moments = read_timestamps(timestamps, count, "/timestamps")
    zone = series.timeline.start.tzinfo
    if isinstance(zone, ZoneInfo):
        moments = localise(moments, zone, "/timestamps")
    positions = np.array([_position(series.timeline, moment) for moment in moments], np.int64)
    steps, counts = np.unique(positions, return_counts=True)
    if (counts > 1).any():
        raise InputError(
            "duplicate_timestamps",
            "These timestamps come more than once:"
            f" {some_of([series.label(step) for step in steps[counts > 1]])}. Send one reading for each.",
            "/timestamps",
        )
    return positions


def _position(timeline: Timeline, moment: datetime) -> int:
    """The step at a moment. Raises InputError for a moment that is not on the timeline."""
    if (moment.tzinfo is None) != (timeline.start.tzinfo is None):
        raise InputError(
            "mixed_timestamps",
            f"{show(moment)} and the stored timestamps must both have a UTC offset, or neither. Write it like"
            f" {timeline.label(0)}.",
            "/timestamps",
        )
    index = timeline.index_of(moment)
    if index is None:
        is_month_end = timeline.frequency.unit == "months" and timeline.day_of_month == MONTH_END
        on_ends = ", on month ends" if is_month_end else ""
        raise InputError(
            "irregular_timestamps",
            f"{show(moment)} falls between the stored steps, which are {timeline.frequency} apart from"
            f" {timeline.label(0)}{on_ends}. Correct it.",
            "/timestamps",
        )
    if index < 0:
        raise InputError(
            "before_start",
            f"{show(moment)} is before the series starts, at {timeline.label(0)}. To add history, fit a new model.",
            "/timestamps",
        )
    return index
