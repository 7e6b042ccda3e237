"""Changes far larger than a series otherwise makes: a faulty reading, a new survey, a sudden release."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brimcast.arrays import Floats, Integers
from brimcast.design import bridge_gaps
from brimcast.errors import Notice, some_of
from brimcast.series import Series

_TREND_STEPS = 5
# A jump is this many times the largest ordinary surprise. The few largest may be jumps too, so they are set aside.
_TIMES_LARGER = 4.0
_FEWEST_SET_ASIDE = 4
_SHARE_SET_ASIDE = 0.01
_FEWEST_STEPS = 24
_RECENT_STEPS = 7


def _changes_and_trends(values: Floats) -> tuple[Floats, Floats]:
    """The change into each step, and the median of the few changes before it."""
    changes = np.nan_to_num(np.diff(bridge_gaps(values), prepend=np.nan))
    before = sliding_window_view(np.append(np.zeros(_TREND_STEPS), changes[:-1]), _TREND_STEPS)
    return changes, np.sort(before)[:, _TREND_STEPS // 2]


def find_jumps(values: Floats) -> Integers:
    """The steps that a jump leads into. A lone faulty reading makes two."""
    if len(values) < _FEWEST_STEPS:
        return np.empty(0, np.int64)
    changes, trends = _changes_and_trends(values)
    surprises = np.abs(changes - trends)
    rank = len(values) - 1 - max(_FEWEST_SET_ASIDE, int(_SHARE_SET_ASIDE * len(values)))
    limit = max(_TIMES_LARGER * np.partition(surprises, rank)[rank], 1e-9 * np.nanmax(np.abs(values)))
    # A rise that stops is a surprise too, but nothing has jumped.
    surprises[np.abs(changes) <= np.abs(trends)] = 0.0
    # There and straight back is stronger evidence, so half the size is enough.
    returns = (np.minimum(surprises[:-1], surprises[1:]) > limit / 2) & (changes[:-1] * changes[1:] < 0)
    return np.flatnonzero((surprises > limit) | np.append(returns, False) | np.append(False, returns))


def level_shifts(values: Floats, jumps: Integers) -> Floats:
    """How far the jumps have moved the series by each step. Without them, it would have kept to its trend."""
    shifts = np.zeros(len(values))
    if len(jumps):
        changes, trends = _changes_and_trends(values)
        shifts[jumps] = (changes - trends)[jumps]
    return np.cumsum(shifts)


def levelled(values: Floats, shifts: Floats) -> Floats:
    """The values as if they had all been at the level that their last jump left."""
    return values + (shifts[-1] - shifts)


def describe_jumps(series: Series, jumps: Integers) -> list[Notice]:
    """Names the jumps that are recent enough to drive a forecast."""
    last = np.flatnonzero(~np.isnan(series.values))[-1]
    if not len(recent := jumps[jumps > last - _RECENT_STEPS]):
        return []
    message = (
        f"The series jumps at {some_of([series.label(step) for step in recent])}, far more than it usually moves, and"
        " the forecast may be poor. If a reading is faulty or in another unit, correct it or send null."
    )
    return [Notice(code="recent_jump", message=message)]
