"""The steps of the rows that are sent to a series which has dates."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import ConflictError, Notice, some_of
from brimcast.series.gaps import last_step
from brimcast.series.readings import Series
from brimcast.series.time.placing import place_on
from brimcast.series.time.timeline import Timeline


class PlacedRows(NamedTuple):
    # Negative before the series' start.
    steps: Integers
    warnings: list[Notice]


def _second_time(timeline: Timeline, step: int) -> int | None:
    """The later step with the same local time, where the clocks go back between them."""
    first = timeline.at(step)
    second = first.replace(fold=1)
    return None if first.fold or first.utcoffset() == second.utcoffset() else timeline.index_of(second)


def _choose(series: Series, first: int, second: int, value: float, is_alone: bool) -> int:
    """Which of the two steps with one local time a reading is for, given what is stored."""
    stored_first, stored_second = (series.values[step] if step < len(series) else np.nan for step in (first, second))
    if np.isnan(stored_first) or value == stored_second:
        return first if np.isnan(stored_first) else second
    last = last_step(series.values)
    if value == stored_first:
        # The same value again is a retry, unless the feed has come just to the second.
        assert series.timeline is not None
        is_next = last == second - 1 > first and (is_alone or series.timeline.at(last).fold)
        return second if is_next else first
    if last < second:
        return second
    message = (
        f"That local time comes twice as the clocks go back, and {stored_first:g} is stored for the first. Add the UTC"
        f" offset to say which is meant: {series.label(first)} or {series.label(second)}."
    )
    raise ConflictError("conflicting_observation", message, "/timestamps")


def place_rows(series: Series, moments: list[datetime], values: Floats, pointer: str) -> PlacedRows:
    """A reading for the hour that comes twice, with no offset to say which, never replaces the first."""
    timeline = series.timeline
    assert timeline is not None
    steps, warnings = place_on(timeline, moments, pointer)
    if timeline.zone_name is None or timeline.frequency.unit != "seconds":
        return PlacedRows(steps, warnings)
    seconds = {}
    for row in np.flatnonzero((steps >= 0) & (steps < len(series)) & ~np.isnan(values)).tolist():
        second = _second_time(timeline, int(steps[row])) if moments[row].tzinfo is None else None
        # Rows that run through both hours are in order, and so tell which is which.
        if second is not None and second not in steps and not steps.min() < steps[row] < second < steps.max():
            seconds[row] = second
    chosen = {row: _choose(series, steps[row], second, values[row], len(steps) == 1) for row, second in seconds.items()}
    moved = [row for row in seconds if chosen[row] == seconds[row]]
    if moved:
        # The entry's other rows are then of the second hour too, though they equal the first.
        moved = [row for row, second in seconds.items() if row in moved or np.isnan(series.values[second:]).all()]
        steps[moved] = [seconds[row] for row in moved]
        message = (
            "A local time comes twice as the clocks go back, and the first has a reading, so this one was taken for"
            f" the second: {some_of([series.label(step) for step in steps[moved]])}. To correct the first, add its UTC"
            " offset."
        )
        warnings.append(Notice(code="repeated_hour", message=message))
    elif doubtful := [
        series.label(second)
        for row, second in seconds.items()
        if values[row] == series.values[steps[row]] and np.isnan(series.values[second:]).all()
    ]:
        message = (
            "A local time comes twice as the clocks go back, and the first has this very reading, so it was taken for a"
            f" retry. If it is of the second, send it with its UTC offset: {some_of(doubtful)}."
        )
        warnings.append(Notice(code="repeated_hour", message=message))
    return PlacedRows(steps, warnings)
