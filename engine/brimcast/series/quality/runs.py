"""Runs of equal readings: a meter that has stuck, or a level that stays on a bound."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers

_SHORTEST_STUCK_RUN = 5
# A stuck meter has held its reading this many times longer than any earlier reading held.
_TIMES_LONGER = 3
# A meter may have stuck before: so many times, or in this share of its runs.
_MOST_EARLIER_FAULTS, _SHARE_OF_FAULTS = 4, 0.02
# A level that is held again is real if it is this near an end of the range, as a spillway or an inverter's limit is.
_NEAR_AN_END = 0.02
# So is any other that is held this often, as a set point is.
_TIMES_AT_A_SET_POINT = 3
_RUNS_LOOKED_AT, _FEWEST_OTHERS_AT_LIMIT = 1000, 3
_NO_RUNS = np.empty(0, np.int64)


class Runs(NamedTuple):
    """Each run of equal readings, in order. Gaps do not end a run."""

    first_steps: Integers
    last_steps: Integers
    lengths: Integers
    levels: Floats
    is_on_bound: Flags


def find_runs(values: Floats, bounds: tuple[float, float]) -> Runs:
    steps = np.flatnonzero(~np.isnan(values))
    readings = values[steps]
    edges = np.flatnonzero(np.concatenate([[True], readings[1:] != readings[:-1], [True]]))
    starts = edges[:-1]
    levels = readings[starts]
    is_on_bound = (levels == bounds[0]) | (levels == bounds[1])
    return Runs(steps[starts], steps[edges[1:] - 1], edges[1:] - starts, levels, is_on_bound)


def _far_longer(runs: Runs) -> Integers:
    """The few runs inside the bounds that are far longer than all the others there."""
    inside = np.flatnonzero(~runs.is_on_bound)
    most = min(1 + max(_MOST_EARLIER_FAULTS, int(_SHARE_OF_FAULTS * len(inside))), len(inside) - _SHORTEST_STUCK_RUN)
    if most < 1:
        return _NO_RUNS
    longest_first = inside[np.argsort(-runs.lengths[inside], kind="stable")[: most + 1]]
    lengths = runs.lengths[longest_first]
    stands_out = lengths[:-1] >= np.maximum(_SHORTEST_STUCK_RUN, _TIMES_LONGER * lengths[1:])
    return longest_first[: np.flatnonzero(stands_out).max(initial=-1) + 1]


def doubtful_length(runs: Runs) -> int:
    """The least length at which another run would be far longer than the ordinary ones."""
    is_ordinary = ~runs.is_on_bound
    is_ordinary[_far_longer(runs)] = False
    return max(_SHORTEST_STUCK_RUN, _TIMES_LONGER * int(runs.lengths[is_ordinary].max(initial=0)))


def stuck_runs(runs: Runs) -> Integers:
    """The runs in which the meter seems to have stuck, in order."""
    if runs.lengths.max() < _SHORTEST_STUCK_RUN:
        return _NO_RUNS
    suspects = np.sort(_far_longer(runs))
    levels, lengths = runs.levels[suspects], runs.lengths[suspects]
    least, most = runs.levels.min(), runs.levels.max()
    is_near_an_end = np.minimum(levels - least, most - levels) <= _NEAR_AN_END * (most - least)
    _, which, times_held = np.unique(levels, return_inverse=True, return_counts=True)
    is_stuck = ~is_near_an_end & (times_held[which] < _TIMES_AT_A_SET_POINT)
    if len(suspects) and suspects[-1] == len(runs.lengths) - 1:
        # At the end, a run that is far longer than any real one is not trusted, whatever its level.
        longest_real = lengths[:-1][~is_stuck[:-1]].max(initial=0)
        is_stuck[-1] |= lengths[-1] >= _TIMES_LONGER * longest_real
    return np.array([run for run in suspects[is_stuck].tolist() if not is_at_limit(runs, run)], np.int64)


def is_at_limit(runs: Runs, run: int) -> bool:
    """Whether a run is at a level that the series comes back to, and does not pass in between.

    A meter does not stick at one level again and again, but output stops at its export limit.
    """
    level, others = runs.levels[run], 0
    for nearest_first in (np.arange(run - 1, -1, -1), np.arange(run + 1, len(runs.levels))):
        levels, lengths = (column[nearest_first[:_RUNS_LOOKED_AT]] for column in (runs.levels, runs.lengths))
        others += int(lengths[(levels == level) & (np.maximum.accumulate(levels) <= level)].sum())
    return others >= _FEWEST_OTHERS_AT_LIMIT
