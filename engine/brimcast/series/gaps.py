"""Making and filling the gaps in an array of readings."""

import numpy as np

from brimcast.arrays import Flags, Floats, Integers


def on_grid(values: Floats, steps: Integers, length: int) -> Floats:
    """Each value at its step, and gaps at the others. Of two at one step the later stands. One outside is dropped."""
    is_inside = (steps >= 0) & (steps < length)
    grid = np.full(length, np.nan)
    grid[steps[is_inside]] = values[is_inside]
    return grid


def last_step(values: Floats) -> int:
    """The step of the last reading, or -1 where there is none."""
    (steps,) = (values == values).nonzero()
    return int(steps[-1]) if len(steps) else -1


def carry_forward(values: Floats) -> Floats:
    """The values with each gap filled by the reading before it. Gaps at the start take the first reading."""
    is_known = ~np.isnan(values)
    if is_known.all():
        return values
    own_or_first = np.where(is_known, np.arange(len(values)), is_known.argmax())
    return values[np.maximum.accumulate(own_or_first)]


def bridge_gaps(values: Floats) -> Floats:
    """The values with a straight line across each gap that has a reading on both sides."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known], left=np.nan, right=np.nan)


def at_unseen_times_of_day(values: Floats, day: float, stop: int) -> Flags:
    """For each step up to `stop`, whether its time of day has never had a value, as where a logger rests at night.

    `day` is the steps in a day. Where that is no whole number, or there are not two days, every time counts as seen.
    """
    if not (day % 1 == 0 and 0 < 2 * day <= len(values)):
        return np.zeros(stop, bool)
    is_unseen = np.ones(int(day), bool)
    is_unseen[np.flatnonzero(~np.isnan(values)) % int(day)] = False
    return np.resize(is_unseen, stop)
