"""The law of each step's reading, as its quantiles at evenly spaced normal scores.

The laws are a matrix with a row for each step, in the user's units. A quantile past a bound stands for mass on it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from brimcast.arrays import Floats, Integers

# Also the width of the hidden layers. The matrix kernel needs a multiple of its `TILE_COLUMNS`, and does not check.
QUANTILES = 32
# The networks give the quantiles from 0.8% to 99.2%.
_OUTERMOST_SCORE = 2.4
SCORE_STEP = 2 * _OUTERMOST_SCORE / (QUANTILES - 1)
LEVELS = special.ndtr(np.linspace(-_OUTERMOST_SCORE, _OUTERMOST_SCORE, QUANTILES))
# A law has one more quantile at each end, which sets the slope of its tail.
LOWEST_SCORE = -_OUTERMOST_SCORE - SCORE_STEP
SCORES = LOWEST_SCORE + SCORE_STEP * np.arange(QUANTILES + 2)
_TAIL_INTERVALS = 4
# A reading further out counts as this far, so that one faulty value cannot rule the memory.
_LARGEST_SCORE = 4.0


class Scores(NamedTuple):
    """Each reading's place in its law, or NaN for a gap."""

    values: Floats
    # −1 on the floor and 1 on the ceiling, where the true score may be any further out. Otherwise 0.
    sides: Floats


def to_laws(outputs: Floats) -> Floats:
    """The networks' outputs in rising order, so that quantiles never cross, and with their tails."""
    ordered = np.sort(outputs, axis=1)
    lower_slope = (ordered[:, _TAIL_INTERVALS] - ordered[:, 0]) / _TAIL_INTERVALS
    upper_slope = (ordered[:, -1] - ordered[:, -1 - _TAIL_INTERVALS]) / _TAIL_INTERVALS
    return np.column_stack([ordered[:, 0] - lower_slope, ordered, ordered[:, -1] + upper_slope])


def _intervals_of(scores: Floats) -> tuple[Integers, Floats]:
    """The interval between quantiles that each score falls in, and how far along it. The outermost ones go on."""
    positions = (scores - LOWEST_SCORE) / SCORE_STEP
    intervals = np.clip(positions, 0, len(SCORES) - 2).astype(np.int64)
    return intervals, positions - intervals


def _interval_ends(laws: Floats, intervals: Integers) -> tuple[Floats, Floats]:
    rows = np.arange(len(laws))
    return laws[rows, intervals], laws[rows, intervals + 1]


def laws_at(laws: Floats, scores: Floats) -> Floats:
    """The value of every law at every score, with a column for each score."""
    intervals, shares = _intervals_of(scores)
    below = np.take(laws, intervals, axis=1)
    return below + shares * (np.take(laws, intervals + 1, axis=1) - below)


def values_at(laws: Floats, scores: Floats) -> Floats:
    """The value of each law at its own score."""
    intervals, shares = _intervals_of(scores)
    below, above = _interval_ends(laws, intervals)
    return below + shares * (above - below)


def scores_of(laws: Floats, readings: Floats, bounds: tuple[float, float]) -> Scores:
    """The reverse of `values_at`."""
    intervals = np.count_nonzero(laws[:, 1:-1] < readings[:, None], axis=1)
    below, above = _interval_ends(laws, intervals)
    widths = np.maximum(above - below, 1e-12 * (bounds[1] - bounds[0]))
    scores = LOWEST_SCORE + SCORE_STEP * (intervals + (readings - below) / widths)
    sides = (readings >= bounds[1]).astype(np.float64) - (readings <= bounds[0])
    return Scores(np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE), sides)
