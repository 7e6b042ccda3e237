"""Runs of equal readings: a meter that has stuck, or a level that stays on a bound."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers

_SHORTEST_STUCK_RUN = 5
# A stuck meter has held its reading this many times longer than any earlier reading held.
_TIMES_LONGER = 3


class Runs(NamedTuple):
    """Each run of equal readings, in order. Gaps do not end a run."""

    first_steps: Integers
    lengths: Integers
    is_on_bound: Flags


def find_runs(values: Floats, bounds: tuple[float, float]) -> Runs:
    steps = np.flatnonzero(~np.isnan(values))
    readings = values[steps]
    edges = np.flatnonzero(np.concatenate([[True], readings[1:] != readings[:-1], [True]]))
    starts = edges[:-1]
    levels = readings[starts]
    return Runs(steps[starts], edges[1:] - starts, (levels == bounds[0]) | (levels == bounds[1]))


def stuck_since(runs: Runs) -> int | None:
    """The step of the first repeat, where the last reading has held far longer than any before it inside the bounds."""
    if runs.is_on_bound[-1] or runs.lengths[-1] < _SHORTEST_STUCK_RUN:
        return None
    earlier_lengths = runs.lengths[:-1][~runs.is_on_bound[:-1]]
    if len(earlier_lengths) < _SHORTEST_STUCK_RUN or runs.lengths[-1] < _TIMES_LONGER * earlier_lengths.max():
        return None
    return int(runs.first_steps[-1]) + 1
