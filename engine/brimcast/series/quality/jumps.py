"""Changes far larger than a series otherwise makes: a faulty reading, a new survey, a sudden release."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice, some_of
from brimcast.series.readings import Series

_TREND_CHANGES = 5
# A jump is this many times the largest ordinary surprise. The few largest may be jumps too, so they are set aside.
_TIMES_LARGER = 4.0
_FEWEST_SET_ASIDE = 4
_SHARE_SET_ASIDE = 0.01
# Dropouts can be too many to set aside, so a spike is also judged against the surprise that one in ten exceeds.
_TIMES_THE_TOP_TENTH = 10.0
_FEWEST_READINGS = 24
_RECENT_READINGS = 7


def _rates_and_trends(values: Floats) -> tuple[Integers, Floats, Floats]:
    """The steps with a reading, the change per step between each two, and the median of the few changes before."""
    steps = np.flatnonzero(~np.isnan(values))
    rates = np.diff(values[steps]) / np.diff(steps)
    before = sliding_window_view(np.append(np.zeros(_TREND_CHANGES), rates[:-1]), _TREND_CHANGES)
    return steps, rates, np.sort(before)[:, _TREND_CHANGES // 2]


def _largest_ordinary(surprises: Floats) -> float:
    rank = max(0, len(surprises) - 1 - max(_FEWEST_SET_ASIDE, int(_SHARE_SET_ASIDE * len(surprises))))
    return float(np.partition(surprises, rank)[rank])


def find_jumps(values: Floats) -> Integers:
    """The readings that a jump leads to. A lone faulty reading makes two."""
    if np.count_nonzero(~np.isnan(values)) < _FEWEST_READINGS:
        return np.empty(0, np.int64)
    steps, rates, trends = _rates_and_trends(values)
    surprises = np.abs(rates - trends)
    surprises[surprises <= 1e-9 * np.nanmax(np.abs(values))] = 0.0
    if not surprises.any():
        return np.empty(0, np.int64)
    # A rise that stops is a surprise too, but nothing has jumped.
    sizes = surprises * (np.abs(rates) > np.abs(trends))
    # There and straight back is stronger evidence, so half the size is enough.
    spike_limit = min(
        _TIMES_LARGER / 2 * _largest_ordinary(surprises),
        _TIMES_THE_TOP_TENTH * np.quantile(surprises[surprises > 0], 0.9),
    )
    returns = (np.minimum(sizes[:-1], sizes[1:]) > spike_limit) & (rates[:-1] * rates[1:] < 0)
    in_spike = np.append(returns, False) | np.append(False, returns)
    return steps[1:][in_spike | (sizes > _TIMES_LARGER * _largest_ordinary(surprises * ~in_spike))]


def level_shifts(values: Floats, jumps: Integers) -> Floats:
    """How far the jumps have moved the series from its trend by each step. One across a gap is spread over it."""
    if not len(jumps):
        return np.zeros(len(values))
    steps, rates, trends = _rates_and_trends(values)
    moves = (rates - trends) * np.diff(steps) * np.isin(steps[1:], jumps)
    return np.interp(np.arange(len(values)), steps, np.append(0.0, np.cumsum(moves)))


def levelled(values: Floats, shifts: Floats) -> Floats:
    """The values as if they had all been at the level that their last jump left."""
    return values + (shifts[-1] - shifts)


def describe_jumps(series: Series, jumps: Integers) -> list[Notice]:
    """Names the jumps that are recent enough to drive a forecast."""
    since = np.flatnonzero(~np.isnan(series.values))[-_RECENT_READINGS:][0]
    if not len(recent := jumps[jumps >= since]):
        return []
    message = (
        f"The series jumps at {some_of([series.label(step) for step in recent])}, far more than it usually moves, and"
        " the forecast may be poor. If a reading is faulty or in another unit, correct it or send null."
    )
    return [Notice(code="recent_jump", message=message)]
