"""Normal scores as a sum of fading states and noise: their Kalman filter, and their paths."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, inline, kernel
from brimcast.kernels.elementary import clip
from brimcast.kernels.special import normal_cdf, normal_density
from brimcast.kernels.streams import normal_pair, open_stream
from brimcast.kernels.vectors import add_multiple, fill

# The columns of the filter's table. The states' predicted means and then their gains follow.
MEAN, DEVIATION, RESIDUAL, _FIRST_STATE = range(4)
# Past this many standard deviations, the chance of a censored score would lose its digits.
_FARTHEST_LIMIT = 20.0


class States(NamedTuple):
    """A score is the sum of the states and noise. A state's next mean is a multiple of it plus one of its partner."""

    own_factors: Floats
    partner_factors: Floats
    partners: Integers
    variances: Floats
    noise: float


@inline
def _censored(limit: float) -> tuple[float, float]:
    """For a standard normal that is known to be below the limit: its mean, and 1 minus its variance."""
    limit = clip(limit, -_FARTHEST_LIMIT, _FARTHEST_LIMIT)
    hazard = normal_density(limit) / normal_cdf(limit)
    return -hazard, hazard * (hazard + limit)


@kernel
def _advance(states: States, rows: Floats, out: Floats) -> None:
    """Move on by one step. `rows` and `out` have a row for each state."""
    for i in range(len(rows)):
        own, partner, target = rows[i], rows[states.partners[i]], out[i]
        own_factor, partner_factor = states.own_factors[i], states.partner_factors[i]
        for j in range(len(target)):
            target[j] = own_factor * own[j] + partner_factor * partner[j]


@entry
def filter_scores(states: States, scores: Floats, sides: Floats) -> Floats:
    """The Kalman filter's table, with a row for each step. A NaN score is a gap.

    A side of −1 means that the true score is at most the given one, and 1 that it is at least that. The filter then
    keeps the mean and the variance that this implies (assumed-density filtering).
    """
    size = len(states.variances)
    table = np.zeros((len(scores), _FIRST_STATE + 2 * size))
    means, updated, gains = np.zeros((size, 1)), np.zeros((size, 1)), np.zeros(size)
    # What the scores so far have taken off the states' covariance, which is diagonal without them.
    learnt, half_advanced = np.zeros((size, size)), np.zeros((size, size))
    for t in range(len(scores)):
        mean, variance = 0.0, states.noise
        for i in range(size):
            gains[i] = states.variances[i]
            for j in range(size):
                gains[i] -= learnt[i, j]
            mean += means[i, 0]
            variance += gains[i]
        deviation = math.sqrt(variance)

        # `information` is the share of the score's variance that the reading removes.
        residual, information = (scores[t] - mean) / deviation, 1.0
        if math.isnan(residual):
            residual, information = 0.0, 0.0
        elif sides[t] != 0.0:
            expected, information = _censored(-sides[t] * residual)
            residual = -sides[t] * expected

        table[t, MEAN], table[t, DEVIATION], table[t, RESIDUAL] = mean, deviation, residual
        for i in range(size):
            gains[i] /= deviation
            table[t, _FIRST_STATE + i], table[t, _FIRST_STATE + size + i] = means[i, 0], gains[i]
            updated[i, 0] = means[i, 0] + gains[i] * residual
        _advance(states, updated, means)

        # With T the transition and L what is learnt, the next L is T L T', or T (T L)'.
        for i in range(size):
            add_multiple(learnt[i], information * gains[i], gains)
        _advance(states, learnt, half_advanced)
        for i in range(size):
            for j in range(i):
                half_advanced[i, j], half_advanced[j, i] = half_advanced[j, i], half_advanced[i, j]
        _advance(states, half_advanced, learnt)
    return table


@entry
def draw_paths(
    states: States, table: Floats, laws: Floats, lowest_score: float, score_step: float, count: int, seed: int
) -> Floats:
    """Paths with a row for each step: scores drawn in the filter's innovations form, and read off each step's law.

    `table` is the filter's, over the steps to draw. A row of `laws` holds the quantiles at evenly spaced scores.
    """
    size, last_interval = len(states.variances), laws.shape[1] - 2
    paths, means, next_means = np.zeros((len(laws), count)), np.zeros((size, count)), np.zeros((size, count))
    streams, shocks, spare_shocks = np.zeros(count, np.uint64), np.zeros(count), np.zeros(count)
    for i in range(count):
        streams[i] = open_stream(seed, i)
    for k in range(size):
        fill(means[k], table[0, _FIRST_STATE + k])
    for t in range(len(laws)):
        if t % 2 == 0:
            for i in range(count):
                streams[i], shocks[i], spare_shocks[i] = normal_pair(streams[i])
        else:
            shocks, spare_shocks = spare_shocks, shocks
        row, law = paths[t], laws[t]
        add_multiple(row, table[t, DEVIATION], shocks)
        for k in range(size):
            add_multiple(row, 1.0, means[k])
            add_multiple(means[k], table[t, _FIRST_STATE + size + k], shocks)
        _advance(states, means, next_means)
        means, next_means = next_means, means
        for i in range(count):
            position = (row[i] - lowest_score) / score_step
            # Past the outermost quantiles, the outermost interval's line goes on.
            interval = np.uint64(clip(position, 0.0, last_interval))
            below, above = law[interval], law[interval + np.uint64(1)]
            row[i] = below + (position - interval) * (above - below)
    return paths
