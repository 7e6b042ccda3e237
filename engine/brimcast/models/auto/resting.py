"""The hours of the day that always lie on a bound, as night does for solar output."""

import numpy as np

from brimcast.arrays import Floats

_FEWEST_CYCLES = 14
_MOST_CYCLES = 400


def resting_values(past: Floats, period: int, bounds: tuple[float, float], horizon: int) -> Floats:
    """For each coming step, the bound that it rests on, or NaN.

    Sunrise moves through the year, so a step is held no further ahead than it has already rested.
    """
    cycles = min(len(past) // period, _MOST_CYCLES)
    newest_first = past[len(past) - cycles * period :].reshape(cycles, period)[::-1]
    ahead, phase = np.divmod(np.arange(horizon), period)
    resting = np.full(horizon, np.nan)
    for bound in bounds:
        unbroken = np.logical_and.accumulate((newest_first == bound) | np.isnan(newest_first))
        rested = (unbroken & (newest_first == bound)).sum(axis=0)
        # A plant that has been off all day can come back at any hour.
        if (unbroken.sum(axis=0) < _FEWEST_CYCLES).any():
            resting[rested[phase] >= np.maximum(_FEWEST_CYCLES, ahead)] = bound
    return resting
