"""Changes far larger than a series otherwise makes: a faulty reading, a new survey, a sudden release.

A change's surprise is how far it departs from the trend of the changes before it.
"""

from functools import cached_property

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.kernels.changes import rates_and_trends
from brimcast.series.earlier import JumpLimits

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


class _Surprises:
    """Those of each change between the readings at `steps`."""

    def __init__(self, values: Floats, steps: Integers) -> None:
        self._rates, self._trends = rates_and_trends(values, steps)
        self.all = np.abs(self._rates - self._trends)
        self.all[self.all <= 1e-9 * np.abs(values[steps]).max()] = 0.0

    @cached_property
    def sizes(self) -> Floats:
        # A rise that stops is a surprise too, but nothing has jumped.
        return np.where(np.abs(self._rates) > np.abs(self._trends), self.all, 0.0)

    def in_spikes(self, limit: float) -> Flags:
        sizes, rates = self.sizes, self._rates
        comes_back = (np.minimum(sizes[:-1], sizes[1:]) > limit) & (rates[:-1] * rates[1:] < 0)
        return np.append(comes_back, False) | np.append(False, comes_back)

    def limits(self) -> JumpLimits:
        if not self.all.any():
            return JumpLimits(0.0, 0.0)
        # There and straight back is stronger evidence than a step, so half the size is enough.
        spike = min(_TIMES_LARGER / 2 * _largest_ordinary(self.all), _TIMES_THE_TOP_TENTH * _top_tenth(self.all))
        return JumpLimits(spike, _TIMES_LARGER * _largest_ordinary(np.where(self.in_spikes(spike), 0.0, self.all)))


def jump_limits(values: Floats) -> JumpLimits:
    """How large a surprise must be in this series to be a jump. It needs two readings."""
    return _Surprises(values, np.flatnonzero(~np.isnan(values))).limits()


def find_jumps(values: Floats, limits: JumpLimits | None = None) -> Integers:
    """The steps of the readings that a jump leads to. A lone faulty reading makes two: there, and back.

    A tail is judged by the `limits` of the whole series.
    """
    steps = np.flatnonzero(~np.isnan(values))
    if len(steps) < _FEWEST_READINGS:
        return _NO_JUMPS
    surprises = _Surprises(values, steps)
    if limits is None:
        limits = surprises.limits()
    if surprises.all.max() <= limits.spike:
        return _NO_JUMPS
    return steps[1:][surprises.in_spikes(limits.spike) | (surprises.sizes > limits.step)]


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
