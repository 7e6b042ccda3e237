"""Where the clocks change on a timeline, and how its steps lie on the wall clock."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Integers
from brimcast.series.time.frequency import DAY
from brimcast.series.time.timeline import Timeline

# No zone changes its clocks and changes them back within this many days.
_DAYS_BETWEEN_LOOKS = 14


class ClockChange(NamedTuple):
    # The first step after it.
    step: int
    # How far the clocks go forward.
    seconds: int


def has_local_hours(timeline: Timeline) -> bool:
    """Whether the timeline has a daily cycle, and a zone whose clocks may change."""
    return timeline.zone_name is not None and "daily" in timeline.frequency.cycles


def clock_changes(timeline: Timeline, start: int, stop: int) -> list[ClockChange]:
    """The changes between the steps from `start` up to `stop`."""

    def offset_at(step: int) -> int:
        offset = timeline.at(step).utcoffset()
        return 0 if offset is None else int(offset.total_seconds())

    stride = _DAYS_BETWEEN_LOOKS * DAY // timeline.frequency.count
    changes = []
    before = offset_at(start)
    for look in range(start, stop - 1, stride):
        steps = range(look, min(look + stride + 1, stop))
        after = offset_at(steps[-1])
        if after != before:
            first = steps[bisect_left(steps, True, key=lambda step: offset_at(step) == after)]
            changes.append(ClockChange(first, after - before))
        before = after
    return changes


def wall_steps(timeline: Timeline, stop: int) -> Integers:
    """Each step's number on the wall clock, which skips some in spring and repeats some in autumn.

    A change that is no whole number of steps is not followed.
    """
    steps = np.arange(stop)
    for change in clock_changes(timeline, 0, stop):
        whole_steps, rest = divmod(change.seconds, timeline.frequency.count)
        if not rest:
            steps[change.step :] += whole_steps
    # A series that starts in the hour that comes twice has no step for what lies before its start.
    return np.maximum(steps, 0)
