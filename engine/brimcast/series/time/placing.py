"""Finding the steps of further timestamps on a timeline that exists."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.arrays import Integers
from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.calendars import MONTH_END
from brimcast.series.time.inference import show
from brimcast.series.time.moments import Moment, localise, read_moment, read_moments
from brimcast.series.time.rounding import rounding_warnings, to_step
from brimcast.series.time.timeline import Timeline


def read_timestamps(timestamps: Iterable[Moment], length: int, pointer: str) -> list[datetime]:
    """The timestamps as datetimes, checked to be one for each of `length` values."""
    moments = read_moments(timestamps, pointer)
    if len(moments) != length:
        raise InputError(
            "length_mismatch", f"There are {len(moments)} timestamps for {length} values. Send one for each.", pointer
        )
    return moments


def on_clock_of(timeline: Timeline, moments: list[datetime], pointer: str) -> list[datetime]:
    """The moments in the timeline's zone, if it has one. Raises InputError unless they compare with its steps."""
    zone = timeline.start.tzinfo
    if isinstance(zone, ZoneInfo):
        return localise(moments, zone, pointer)
    for moment in moments:
        if (moment.tzinfo is None) != (zone is None):
            raise InputError(
                "mixed_timestamps",
                f"{show(moment)} and the series' timestamps must both have a UTC offset, or neither. Write it like"
                f" {timeline.label(0)}.",
                pointer,
            )
    return moments


def check_span(timeline: Timeline, start: str | None, end: str | None, pointer: str) -> None:
    """Raise InputError unless the ends are times that compare with the steps. One with no offset always does."""
    moments = [read_moment(text, pointer) for text in (start, end) if text is not None]
    on_clock_of(timeline, [moment for moment in moments if moment.tzinfo is not None], pointer)


def place_on(timeline: Timeline, moments: list[datetime], pointer: str) -> tuple[Integers, list[Notice]]:
    """The step of each moment, negative before the start, with a warning if some were a few seconds off.

    Raises InputError for one between steps, or repeated.
    """
    local = on_clock_of(timeline, moments, pointer)
    exact = [timeline.index_of(moment) for moment in local]
    off = {row: _step_near(timeline, local[row], pointer) for row, step in enumerate(exact) if step is None}
    steps = np.array([off.get(row, step) for row, step in enumerate(exact)], int)
    if len(set(steps.tolist())) < len(steps):
        distinct, counts = np.unique(steps, return_counts=True)
        repeated = some_of([timeline.label(step) for step in distinct[counts > 1].tolist()])
        raise InputError(
            "duplicate_timestamps",
            f"These timestamps come more than once: {repeated}. Send one reading for each.",
            pointer,
        )
    return steps, rounding_warnings([local[row] for row in off], [timeline.at(step) for step in off.values()])


def is_on_grid(timeline: Timeline, moments: list[datetime]) -> list[bool]:
    """For each moment, whether it is at a step or a few seconds from one."""
    return [
        timeline.index_of(moment) is not None or to_step(timeline, moment) is not None
        for moment in on_clock_of(timeline, moments, "/timestamps")
    ]


def _step_near(timeline: Timeline, moment: datetime, pointer: str) -> int:
    step = to_step(timeline, moment)
    if step is None:
        on_ends = ", on month ends" if timeline.days_of_month == (MONTH_END,) else ""
        raise InputError(
            "irregular_timestamps",
            f"{show(moment)} falls between the series' steps, which are {timeline.frequency} apart from"
            f" {timeline.label(0)}{on_ends}. Correct it.",
            pointer,
        )
    return step
