"""The hours of the day that always lie on a bound, as night does for solar output."""

import numpy as np

from brimcast.arrays import Floats

_FEWEST_DAYS = 14
_YEAR = 365
# Sunrise and sunset move by at most about this share of the day, each day.
_DRIFT = 1 / 480


def resting_values(past: Floats, period: int, bounds: tuple[float, float], horizon: int) -> Floats:
    """For each coming step, the bound that it rests on, or NaN. `period` is the steps in a day."""
    count = min(len(past) // period, 2 * _YEAR)
    newest_first = past[len(past) - count * period :].reshape(count, period)[::-1]
    ahead, phase = np.divmod(np.arange(horizon), period)
    resting = np.full(horizon, np.nan)
    for bound in bounds:
        # A day that lies on the bound throughout is an outage, and says nothing of night.
        days = newest_first[(np.abs(newest_first - bound) > 0).any(axis=1)]
        unbroken = np.logical_and.accumulate((days == bound) | np.isnan(days))
        rested = (unbroken & (days == bound)).sum(axis=0)
        if not len(awake := np.flatnonzero(rested < _FEWEST_DAYS)):
            continue
        around = np.concatenate([awake - period, awake, awake + period])
        following = np.searchsorted(around, phase)
        distance = np.minimum(around[following] - phase, phase - around[following - 1])
        resting[(distance > np.ceil(ahead * period * _DRIFT)) | (rested[phase] >= _YEAR)] = bound
    return resting
