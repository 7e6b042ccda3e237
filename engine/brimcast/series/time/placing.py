"""Finding the steps of further timestamps on a timeline that exists."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.arrays import Integers
from brimcast.errors import InputError, some_of
from brimcast.series.time.calendars import MONTH_END
from brimcast.series.time.inference import show
from brimcast.series.time.moments import Moment, localise, read_moments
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


def steps_at(timeline: Timeline, moments: list[datetime], pointer: str) -> Integers:
    """The step of each moment, negative before the start. Raises InputError for one between steps, or repeated."""
    steps = np.array([_step_at(timeline, moment, pointer) for moment in on_clock_of(timeline, moments, pointer)], int)
    if len(set(steps.tolist())) < len(steps):
        distinct, counts = np.unique(steps, return_counts=True)
        repeated = some_of([timeline.label(step) for step in distinct[counts > 1].tolist()])
        raise InputError(
            "duplicate_timestamps",
            f"These timestamps come more than once: {repeated}. Send one reading for each.",
            pointer,
        )
    return steps


def _step_at(timeline: Timeline, moment: datetime, pointer: str) -> int:
    step = timeline.index_of(moment)
    if step is None:
        on_ends = ", on month ends" if timeline.days_of_month == (MONTH_END,) else ""
        raise InputError(
            "irregular_timestamps",
            f"{show(moment)} falls between the series' steps, which are {timeline.frequency} apart from"
            f" {timeline.label(0)}{on_ends}. Correct it.",
            pointer,
        )
    return step
