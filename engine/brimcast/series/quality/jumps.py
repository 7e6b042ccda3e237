"""Changes far larger than a series otherwise makes: a faulty reading, a new survey, a sudden release.

A change's surprise is how far it departs from the trend of the changes before it.
"""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.changes import rates_and_trends

# A jump is this many times the largest ordinary surprise. The few largest may be jumps too, so they are set aside.
_TIMES_LARGER = 4.0
_FEWEST_SET_ASIDE = 4
_SHARE_SET_ASIDE = 0.01
# Dropouts can be too many to set aside, so a spike is also judged against the surprise that one in ten exceeds.
_TIMES_THE_TOP_TENTH = 10.0
_FEWEST_READINGS = 24
_NO_JUMPS = np.empty(0, np.int64)


def _largest_ordinary(surprises: Floats) -> float:
    """The largest surprise, once the few largest are set aside."""
    set_aside = max(_FEWEST_SET_ASIDE, int(_SHARE_SET_ASIDE * len(surprises)))
    rank = max(0, len(surprises) - 1 - set_aside)
    return float(np.partition(surprises, rank)[rank])


def _top_tenth(surprises: Floats) -> float:
    """The 0.9 quantile of the surprises above zero. np.quantile would take longer than the rest of the search."""
    ordered = np.sort(surprises[surprises > 0])
    position = 0.9 * (len(ordered) - 1)
    below = ordered[int(position)]
    above = ordered[min(int(position) + 1, len(ordered) - 1)]
    return float(below + position % 1 * (above - below))


def find_jumps(values: Floats) -> Integers:
    """The steps of the readings that a jump leads to. A lone faulty reading makes two: there, and back."""
    steps = np.flatnonzero(~np.isnan(values))
    if len(steps) < _FEWEST_READINGS:
        return _NO_JUMPS
    rates, trends = rates_and_trends(values, steps)
    surprises = np.abs(rates - trends)
    rounding = 1e-9 * np.abs(values[steps]).max()
    surprises[surprises <= rounding] = 0.0
    largest = surprises.max()
    if not largest:
        return _NO_JUMPS
    # There and straight back is stronger evidence than a step, so half the size is enough.
    spike_limit = min(_TIMES_LARGER / 2 * _largest_ordinary(surprises), _TIMES_THE_TOP_TENTH * _top_tenth(surprises))
    if largest <= spike_limit:
        return _NO_JUMPS
    # A rise that stops is a surprise too, but nothing has jumped.
    sizes = np.where(np.abs(rates) > np.abs(trends), surprises, 0.0)
    comes_back = (np.minimum(sizes[:-1], sizes[1:]) > spike_limit) & (rates[:-1] * rates[1:] < 0)
    in_spike = np.zeros(len(rates), bool)
    in_spike[:-1] = comes_back
    in_spike[1:] |= comes_back

    step_limit = _TIMES_LARGER * _largest_ordinary(np.where(in_spike, 0.0, surprises))
    return steps[1:][in_spike | (sizes > step_limit)]


def level_shifts(values: Floats, jumps: Integers) -> Floats:
    """How far the jumps have moved the series from its trend by each step. One across a gap is spread over it."""
    if not len(jumps):
        return np.zeros(len(values))
    steps = np.flatnonzero(~np.isnan(values))
    rates, trends = rates_and_trends(values, steps)
    moves = np.where(np.isin(steps[1:], jumps), (rates - trends) * np.diff(steps), 0.0)
    return np.interp(np.arange(len(values)), steps, np.append(0.0, np.cumsum(moves)))


def at_latest_level(values: Floats, shifts: Floats) -> Floats:
    """The values as if they had all been at the level that their last jump left."""
    return values + (shifts[-1] - shifts)
