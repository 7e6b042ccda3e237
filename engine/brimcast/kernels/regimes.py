"""Searches for the threshold of a two-regime regression.

`columns` has a row for each regressor and then one for the target. `regimes` marks each as LOW, HIGH or SHARED.
"""

import math

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, inline, kernel
from brimcast.kernels.elementary import clip, exp
from brimcast.kernels.vectors import dot, solve_positive

LOW, HIGH, SHARED = range(3)

# The compass search tries each direction in turn, and halves its stride once all have failed.
_MOST_MOVES = 20_000
_DIRECTIONS = 8
_FIRST_STRIDE = 0.25
_SHORTEST_STRIDE = 1e-5
# The threshold moves this share of the stride of log gamma.
_THRESHOLD_STRIDE = 0.2
# A smaller relative gain is rounding.
_LEAST_GAIN = 1e-12


@kernel
def _residual_sum(gram: Floats, factor: Floats, solution: Floats) -> float:
    """The residual sum of squares from the cross products, target last. Infinity where they are singular."""
    size = len(gram) - 1
    for i in range(size):
        for j in range(i + 1):
            factor[i, j] = gram[i, j]
    if not solve_positive(factor, gram[size, :size], solution):
        return math.inf
    return gram[size, size] - dot(solution, gram[size])


@inline
def _add_reading(gram: Floats, columns: Floats, regimes: Integers, t: int, without: int, sign: float) -> None:
    """Add `sign` times reading t to the cross products, leaving out the columns of the regime `without`."""
    for i in range(len(columns)):
        for j in range(i + 1):
            if regimes[i] != without and regimes[j] != without:
                gram[i, j] += sign * columns[i, t] * columns[j, t]


@entry
def sweep_splits(columns: Floats, regimes: Integers) -> Floats:
    """With readings sorted by the threshold variable: entry t is the residual sum when 0 to t are the low regime."""
    size, count = columns.shape
    gram = np.zeros((size, size))
    factor = np.zeros((size, size))
    solution = np.zeros(size - 1)
    sums = np.zeros(count)
    # Every reading starts in the high regime, and then they move to the low one in turn.
    for t in range(count):
        _add_reading(gram, columns, regimes, t, LOW, 1.0)
    for t in range(count):
        _add_reading(gram, columns, regimes, t, LOW, -1.0)
        _add_reading(gram, columns, regimes, t, HIGH, 1.0)
        sums[t] = _residual_sum(gram, factor, solution)
    return sums


@kernel
def _smooth_sum(
    columns: Floats,
    regimes: Integers,
    switch: Floats,
    log_gamma: float,
    threshold: float,
    weighted: Floats,
    matrices: Floats,
) -> float:
    """The residual sum of squares under one logistic transition. `weighted` and `matrices` are scratch space."""
    gamma = math.exp(log_gamma)
    # The weight of the high regime at each step.
    high = weighted[-1]
    for t in range(len(switch)):
        high[t] = 1.0 / (1.0 + exp(gamma * (threshold - switch[t])))
    for i in range(len(columns)):
        if regimes[i] == LOW:
            constant, slope = 1.0, -1.0
        elif regimes[i] == HIGH:
            constant, slope = 0.0, 1.0
        else:
            constant, slope = 1.0, 0.0
        for t in range(len(switch)):
            weighted[i, t] = columns[i, t] * (constant + slope * high[t])
        for j in range(i + 1):
            matrices[0, i, j] = dot(weighted[i], weighted[j])
    return _residual_sum(matrices[0], matrices[1], matrices[2, 0, : len(columns) - 1])


@entry
def search_transition(
    columns: Floats, regimes: Integers, switch: Floats, log_gammas: Floats, thresholds: Floats
) -> tuple[float, float, float, bool]:
    """The least residual sum of a logistic transition, its log gamma and threshold, and whether the search ended.

    The best point of the two grids starts a compass search inside their ranges.
    """
    weighted = np.zeros((len(columns) + 1, len(switch)))
    matrices = np.zeros((3, len(columns), len(columns)))
    best = math.inf
    best_gamma, best_threshold = log_gammas[0], thresholds[0]
    grid_size = len(log_gammas) * len(thresholds)
    stride = _FIRST_STRIDE
    failures = 0
    for move in range(grid_size + _MOST_MOVES):
        if move < grid_size:
            log_gamma, threshold = log_gammas[move // len(thresholds)], thresholds[move % len(thresholds)]
        else:
            angle = move % _DIRECTIONS * math.tau / _DIRECTIONS
            log_gamma = clip(best_gamma + stride * math.cos(angle), log_gammas[0], log_gammas[-1])
            threshold = clip(
                best_threshold + _THRESHOLD_STRIDE * stride * math.sin(angle), thresholds[0], thresholds[-1]
            )
        found = _smooth_sum(columns, regimes, switch, log_gamma, threshold, weighted, matrices)
        if found < best * (1.0 - _LEAST_GAIN):
            best = found
            best_gamma, best_threshold = log_gamma, threshold
            failures = 0
        elif move >= grid_size:
            failures += 1
        if failures == _DIRECTIONS:
            stride /= 2
            failures = 0
        if stride < _SHORTEST_STRIDE:
            break
    return best, best_gamma, best_threshold, stride < _SHORTEST_STRIDE
