"""Merging new readings into a series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.arrays import Floats, Integers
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
    """Readings without `timestamps` or a `start_index` follow the last stored step."""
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
    skipped = length - len(series) - np.count_nonzero(positions >= len(series))
    steps_a_day = int(series.timeline.frequency.cycles.get("daily", 1)) if series.timeline else 1
    if skipped > max(_LONGEST_OUTAGE * steps_a_day, len(series) // 4):
        raise InputError(
            "sparse_timestamps",
            f"These readings skip {skipped} steps after {series.label(len(series) - 1)}. Check their dates. If the"
            " outage was real, send null for the skipped steps.",
            "/timestamps",
        )

    added, corrected = positions >= len(series), np.zeros(len(readings), bool)

    def merged(name: str, stored: Floats, sent: Floats) -> Floats:
        column = np.concatenate([stored, np.full(length - len(stored), np.nan)])
        before = column[positions]
        differs = ~np.isnan(before) & (before != sent)
        if not correction:
            # A null says nothing new, so a retry that follows a late reading changes nothing.
            differs &= ~np.isnan(sent)
            _refuse_conflicts(series, name, positions[differs], before[differs], sent[differs])
        fills = np.isnan(before) & ~np.isnan(sent)
        added[fills], corrected[differs] = True, True
        column[positions[fills | differs]] = sent[fills | differs]
        return column

    longer = series.replace(
        merged("value", series.values, readings),
        {name: merged(f"covariate {name!r}", stored, columns[name]) for name, stored in series.covariates.items()},
    )
    if correction and np.isnan(longer.values[-1]) and corrected[positions == length - 1].any():
        # Withdrawing the newest reading takes the origin back to the one before it.
        longer = longer.window(0, int(np.flatnonzero(~np.isnan(longer.values)).max(initial=0)) + 1)
    return Merge(longer, positions, np.select([corrected, added], ["corrected", "added"], "unchanged").tolist())


def _refuse_conflicts(series: Series, name: str, positions: Integers, stored: Floats, sent: Floats) -> None:
    if len(positions):
        timeline, newest = series.timeline, int(positions[-1])
        is_repeated = timeline is not None and timeline.at(newest).replace(tzinfo=None) == timeline.at(
            newest + 1
        ).replace(tzinfo=None)
        hint = " That local time comes twice as the clocks go back: for the second, add its UTC offset." * is_repeated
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
    if timestamps is None:
        return np.arange(count) + (len(series) if start_index is None else start_index)
    if series.timeline is None or start_index is not None:
        raise InputError(
            "invalid_time",
            'Place readings by "timestamps" only where the model was fitted with dates, and otherwise by'
            ' "start_index".',
            "/timestamps",
        )
    moments = read_timestamps(timestamps, count, "/timestamps")
    if isinstance(zone := series.timeline.start.tzinfo, ZoneInfo):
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
    if (moment.tzinfo is None) != (timeline.start.tzinfo is None):
        raise InputError(
            "mixed_timestamps",
            f"{show(moment)} and the stored timestamps must both have a UTC offset, or neither. Write it like"
            f" {timeline.label(0)}.",
            "/timestamps",
        )
    index = timeline.index_of(moment)
    if index is None:
        on_ends = ", on month ends" * (timeline.frequency.unit == "months" and timeline.day_of_month == MONTH_END)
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
