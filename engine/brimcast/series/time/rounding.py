"""Timestamps that are a few seconds off their steps, as a logger's are."""

from datetime import UTC, datetime, timedelta

import numpy as np

from brimcast.errors import Notice
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import instant, read_moment
from brimcast.series.time.spans import last_step_by
from brimcast.series.time.timeline import Timeline

# A time is rounded by at most so many seconds, and by at most this share of a step.
_MOST_SECONDS, _SHARE_OF_STEP = 29, 0.1
_MINUTE = 60


def _tolerance(step_seconds: float) -> float:
    return min(_MOST_SECONDS, _SHARE_OF_STEP * step_seconds)


def _seconds_of(frequency: Frequency) -> float:
    return frequency.count if frequency.unit == "seconds" else np.inf


def to_step(timeline: Timeline, moment: datetime) -> int | None:
    """The step that a moment is a few seconds from, if there is one."""
    before, _ = last_step_by(timeline, moment)
    tolerance = _tolerance(_seconds_of(timeline.frequency))
    near = (step for step in (before, before + 1) if abs(instant(timeline.at(step)) - instant(moment)) <= tolerance)
    return next(near, None)


def _moved(moment: datetime, seconds: float) -> datetime:
    if moment.tzinfo is None:
        return moment + timedelta(seconds=seconds)
    return (moment.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(moment.tzinfo)


def to_minutes(moments: list[datetime], frequency: Frequency | None, pointer: str) -> list[datetime]:
    """Moments that have no grid yet, on whole minutes if they scatter by a few seconds around those."""
    if not any(moment.second or moment.microsecond for moment in moments):
        return moments
    seconds = np.array([moment.second + moment.microsecond / 1e6 for moment in moments])
    offsets = (seconds + _MINUTE / 2) % _MINUTE - _MINUTE / 2
    has_fractions = bool((seconds % 1).any())
    if frequency is not None:
        step = _seconds_of(frequency)
    else:
        distances = np.diff(np.unique([instant(moment) for moment in moments]))
        step = float(np.median(distances)) if len(distances) else np.inf
    # Steps that all lie at one second of the minute are a grid of their own.
    is_scattered = has_fractions or np.ptp(offsets) > 0
    if is_scattered and step >= (1 - _SHARE_OF_STEP) * _MINUTE and np.abs(offsets).max() <= _tolerance(step):
        return [_moved(moment, -offset) for moment, offset in zip(moments, offsets.tolist(), strict=True)]
    # Called for its error, where a fraction of a second is left.
    return [read_moment(moment, f"{pointer}/{index}") for index, moment in enumerate(moments)]


def rounding_warnings(sent: list[datetime], placed: list[datetime]) -> list[Notice]:
    """Names the moments that were moved."""
    if placed is sent:
        return []
    moved = [(old, new) for old, new in zip(sent, placed, strict=True) if instant(old) != instant(new)]
    if not moved:
        return []
    old, new = (moment.isoformat() for moment in moved[0])
    others = f", and {len(moved) - 1} more were rounded likewise" if len(moved) > 1 else ""
    return [
        Notice(code="times_rounded", message=f"{old} is a few seconds off its step. It was taken as {new}{others}.")
    ]
