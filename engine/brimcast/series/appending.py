"""Merging new readings into a series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import ConflictError, InputError, some_of
from brimcast.series.capacity import Capacity, read_capacity
from brimcast.series.covariates import Categories, Columns, as_given, read_column, require_length
from brimcast.series.frames import aligned, aligned_column, timestamps_of
from brimcast.series.numbers import Readings, read_numbers
from brimcast.series.readings import Series
from brimcast.series.rows import PlacedRows, place_rows
from brimcast.series.time.moments import Moment
from brimcast.series.time.placing import read_timestamps
from brimcast.series.time.timeline import Timeline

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
    covariates: Columns | None = None,
    start_index: int | None = None,
    correction: bool = False,
    past_covariates: Columns | None = None,
    capacity: Capacity | None = None,
) -> Merge:
    """The series with these readings added. One that contradicts a stored reading needs `correction`.

    Readings without `timestamps` or a `start_index` follow the last stored step.
    """
    readings = read_numbers(values, "/values")
    if timestamps is None and start_index is None and series.timeline:
        timestamps = timestamps_of(values)
    positions, warnings = _positions(series, readings, timestamps, start_index)
    columns = aligned(covariates, values) | aligned(past_covariates, values)
    # Stored steps keep the covariates that they have, and one that is not known ahead may come late.
    needed = set(series.covariates) - series.past_only if (positions >= len(series)).any() else set()
    if not needed <= set(columns) <= set(series.covariates):
        raise InputError(
            "covariate_mismatch",
            f"The model has the covariates {sorted(series.covariates)}, but the readings came with"
            f" {sorted(columns)}. Send a value of each for every reading.",
            "/covariates",
        )
    ceilings = aligned_column(capacity, values, "the capacity")
    refuse_long_leap(series, positions)
    merged = merge_at(series, positions, readings, columns, ceilings, correction)
    merged = Merge(merged.series.altered(notices=tuple(warnings)), positions, merged.outcomes)

    is_last = positions == len(merged.series) - 1
    if np.isnan(merged.series.values[-1]) and "corrected" in np.array(merged.outcomes)[is_last]:
        # Withdrawing the newest reading takes the origin back to the one before it.
        last_reading = int(np.flatnonzero(~np.isnan(merged.series.values)).max(initial=0))
        return Merge(merged.series.window(0, last_reading + 1), positions, merged.outcomes)
    return merged


def merge_at(
    series: Series,
    positions: Integers,
    readings: Floats,
    covariates: Columns,
    capacity: Capacity | None,
    correction: bool,
    is_provisional: Flags | None = None,
) -> Merge:
    """The same for readings whose steps are known and checked.

    A covariate may be left out, and a new one starts with gaps.
    At the positions that `is_provisional` marks, covariates and capacities are replaced without `correction`.
    """
    length = max(len(series), int(positions.max(initial=0)) + 1)
    merged = series.replace(series.values)
    merged.rearrange(lambda column: _lengthened(column, length))
    if is_provisional is None:
        is_provisional = np.zeros(len(positions), bool)
    writing = _Writing(series, positions, correction)

    writing.write("value", merged.values, readings, np.zeros(len(positions), bool))
    columns, merged.categories = _read_columns(series, covariates, len(readings))
    for name, sent in columns.items():
        stored = merged.covariates.setdefault(name, np.full(length, np.nan))
        writing.write(f"covariate {name!r}", stored, sent, is_provisional, merged.categories.get(name))
    if capacity is not None:
        ceilings = _capacities(merged, len(series))
        sent = read_capacity(capacity, len(readings), series.floor, "/capacity")
        writing.write("capacity", ceilings, sent, is_provisional)
        merged.set_capacity(ceilings)
    return Merge(merged, positions, writing.outcomes())


def _read_columns(series: Series, covariates: Columns, count: int) -> tuple[dict[str, Floats], Categories]:
    """The covariates that were sent, and the series' labels with any that are new."""
    columns = {}
    categories = dict(series.categories)
    for name, column in covariates.items():
        has_values = name in series.covariates and not np.isnan(series.covariates[name]).all()
        known = categories.get(name, () if has_values else None)
        columns[name], labels = read_column(name, column, known, "/covariates")
        require_length(name, columns[name], count, "/covariates")
        if labels:
            categories[name] = labels
    return columns, categories


def _capacities(series: Series, stored_steps: int) -> Floats:
    """The series' capacities. Where it has had none, its upper bound held until now."""
    if series.capacity is not None:
        return series.capacity
    if series.bounds is None:
        message = 'The series has no bounds for a capacity to replace. Fit a new model, with "capacity".'
        raise InputError("invalid_bounds", message, "/capacity")
    return _lengthened(np.full(stored_steps, series.bounds[1]), len(series))


def refuse_long_leap(series: Series, positions: Integers, steps_before: int = 0) -> None:
    """Raise InputError where readings at these steps would leave too many gaps before or after the series.

    A series that is only a tail has so many steps before it.
    """
    before = -int(positions.min(initial=0)) - np.count_nonzero(positions < 0)
    after = int(positions.max(initial=0)) + 1 - len(series) - np.count_nonzero(positions >= len(series))
    skipped = max(before, after)
    steps_a_day = int(series.timeline.frequency.cycles.get("daily", 1)) if series.timeline else 1
    if skipped > max(_LONGEST_OUTAGE * steps_a_day, (steps_before + len(series)) // 4):
        where = f"before {series.label(0)}" if before > after else f"after {series.label(len(series) - 1)}"
        raise InputError(
            "sparse_timestamps",
            f"These readings skip {skipped} steps {where}. Check their dates. If the outage was real, send null for"
            " the skipped steps.",
            "/timestamps",
        )


def _lengthened(column: Floats, length: int) -> Floats:
    """A copy of the column, with gaps added up to this length."""
    return np.concatenate([column, np.full(length - len(column), np.nan)])


class _Writing:
    """Writes what was sent into one column after another, and keeps track of what became of each row."""

    def __init__(self, series: Series, positions: Integers, correction: bool) -> None:
        self._series = series
        self._positions = positions
        self._correction = correction
        # A null past the end still adds a step.
        self._added = positions >= len(series)
        self._corrected = np.zeros(len(positions), bool)

    def write(
        self, name: str, column: Floats, sent: Floats, is_provisional: Flags, labels: tuple[str, ...] | None = None
    ) -> None:
        before = column[self._positions]
        fills = np.isnan(before) & ~np.isnan(sent)
        differs = ~np.isnan(before) & (before != sent)
        if not self._correction:
            # A null says nothing new, so a retry that follows a late reading changes nothing.
            differs &= ~np.isnan(sent)
            clashes = differs & ~is_provisional
            if clashes.any():
                stored, new = as_given(before[clashes], labels), as_given(sent[clashes], labels)
                raise _conflict(self._series, name, self._positions[clashes], stored, new)
        column[self._positions[fills | differs]] = sent[fills | differs]
        self._added |= fills
        self._corrected |= differs

    def outcomes(self) -> list[str]:
        return np.where(self._corrected, "corrected", np.where(self._added, "added", "unchanged")).tolist()


def _is_repeated_local_time(timeline: Timeline, step: int) -> bool:
    """Whether the next step shows the same local time, since the clocks go back between them."""
    return timeline.at(step).replace(tzinfo=None) == timeline.at(step + 1).replace(tzinfo=None)


def _both(stored: object, sent: object) -> str:
    """Two cells, without the noise in a number's last digits unless only that tells them apart."""
    old, new = (float(f"{cell:.12g}") if isinstance(cell, float) else cell for cell in (stored, sent))
    return f"stored {stored}, sent {sent}" if old == new else f"stored {old}, sent {new}"


def _conflict(
    series: Series, name: str, positions: Integers, stored: Sequence[object], sent: Sequence[object]
) -> ConflictError:
    """The error for the positions where `sent` contradicts `stored`."""
    hint = ""
    if series.timeline and _is_repeated_local_time(series.timeline, int(positions[-1])):
        hint = " That local time comes twice as the clocks go back: for the second, add its UTC offset."
    clashes = [f"{series.label(at)} ({_both(old, new)})" for at, old, new in zip(positions, stored, sent, strict=True)]
    return ConflictError(
        "conflicting_observation",
        f'Another {name} is already stored for {some_of(clashes)}. To replace it, set "correction": true.{hint}',
        "/values",
    )


def _positions(
    series: Series, readings: Floats, timestamps: Iterable[Moment] | None, start_index: int | None
) -> PlacedRows:
    """The step of each reading that was sent."""
    if timestamps is None:
        first = len(series) if start_index is None else start_index
        return PlacedRows(first + np.arange(len(readings)), [])
    if series.timeline is None or start_index is not None:
        raise InputError(
            "invalid_time",
            'Place readings by "timestamps" only where the model was fitted with dates, and otherwise by'
            ' "start_index".',
            "/timestamps",
        )
    timeline = series.timeline
    moments = read_timestamps(timestamps, len(readings), "/timestamps")
    positions, warnings = place_rows(series, moments, readings, "/timestamps")
    if (positions < 0).any():
        raise InputError(
            "before_start",
            f"{timeline.label(int(positions.min()))} is before the series starts, at {timeline.label(0)}. To add"
            " history, fit a new model.",
            "/timestamps",
        )
    return PlacedRows(positions, warnings)
