"""Readings that are dated ahead of the clock."""

import time
from bisect import bisect_left

import numpy as np

from brimcast.arrays import Integers
from brimcast.errors import InputError, Notice
from brimcast.series import Series
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast.series.time.frequency import DAY
from brimcast.series.time.moments import instant
from brimcast.series.time.timeline import Timeline
from brimcast_service.operations.assets.history import is_ahead_of_clock

_HOUR = 3600
# A series whose readings are this far ahead already has nothing to do with the clock, as a simulated one has not.
_FAR_AHEAD_SECONDS = 2 * DAY
_READINGS_LOOKED_AT, _TIMES_TO_BE_USUAL = 500, 3


def _usual_skip(steps: Integers) -> int:
    """The most steps from one reading to the next that the series has had several times, as over a logger's nights."""
    distances = np.sort(np.diff(steps[-_READINGS_LOOKED_AT:]))
    return int(distances[-_TIMES_TO_BE_USUAL]) if len(distances) >= _TIMES_TO_BE_USUAL else 1


def _keeps_up_with_utc(timeline: Timeline, step: int) -> bool:
    """Whether a time with no zone is the present one in UTC, which suggests that the series is in UTC."""
    now = time.time()
    return (
        instant(timeline.at(step - 1)) <= now <= max(instant(timeline.at(step)) + _HOUR, instant(timeline.at(step + 3)))
    )


def check_dates(rows: Series, steps: Integers) -> list[Notice]:
    """Warn of new readings at these steps that are dated in the future, and refuse one that leaps there."""
    timeline, last = timeline_of(rows), last_step(rows.values)
    later = np.sort(steps[steps > last])
    if not len(later) or not is_ahead_of_clock(timeline, int(later[-1]), is_utc=True):
        return []
    every = np.append(np.flatnonzero(~np.isnan(rows.values)), later)
    first = bisect_left(
        every, True, len(every) - len(later), key=lambda step: is_ahead_of_clock(timeline, int(step), True)
    )
    usual_skip = _usual_skip(every[:first])
    for place in first + np.flatnonzero(np.diff(every, prepend=every[0])[first:] > usual_skip):
        step, previous = int(every[place]), int(every[place - 1])
        is_ahead = is_ahead_of_clock(timeline, step, _keeps_up_with_utc(timeline, previous))
        # Forecasts would set out from it, and the true readings would no longer move them.
        if is_ahead and instant(timeline.at(previous)) < time.time() + _FAR_AHEAD_SECONDS:
            remedy = ', or set the asset\'s "timezone"' if timeline.start.tzinfo is None else ""
            message = (
                f"The reading of {rows.label(step)} is dated in the future, and leaps there from the one of"
                f" {rows.label(previous)}. Correct its date{remedy}."
            )
            raise InputError("dated_in_future", message, "/timestamps")
    ahead = next((step for step in every[first:].tolist() if is_ahead_of_clock(timeline, step)), None)
    if ahead is None:
        return []
    message = f"The reading of {rows.label(ahead)} is dated in the future. If that is a mistake, withdraw it."
    return [Notice(code="dated_in_future", message=message)]
