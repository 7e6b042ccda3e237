"""Fitting a linear autoregression by reweighted least squares."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, kernel
from brimcast.kernels.linear.terms import Terms, fill_recency, first_regressor, first_varying, season_angle
from brimcast.kernels.linear.triangle import BLOCK, absorb, solve_transposed, solve_upper
from brimcast.kernels.vectors import add_multiple, copy, dot, fill, padded, solve_positive, weighted_dot

HUBER_ROUNDS = 2
# In a robust fit, an error past this many times the mean absolute error pulls no harder than one at it.
_HUBER_LIMIT = 1.5
# Terms that make a coefficient vary are shrunk towards none, as if this many further readings had shown none.
_SHRINKAGE = 20.0
# No season counts as quieter than this share of the average, so that a few calm months cannot rule the fit.
_QUIETEST_SEASON = 0.4
# A term is collinear where the earlier ones leave less than this share of its size unexplained.
_RANK_TOLERANCE = 1e-11


class Method(NamedTuple):
    unit_root: bool
    has_intercept: bool
    seasonal_spread: bool
    robust: bool
    # Whether standard errors come from the sandwich, as they must where the weights are not inverse variances.
    sandwich: bool


@kernel
def _drop_collinear(triangle: Floats, is_used: Floats) -> bool:
    """Mark as unused each term that the earlier ones already span. Tells whether there was one."""
    found = False
    for j in range(len(triangle) - 1):
        squares = 0.0
        for k in range(j + 1):
            squares += triangle[k, j] ** 2
        if is_used[j] and abs(triangle[j, j]) <= _RANK_TOLERANCE * math.sqrt(squares):
            is_used[j] = 0.0
            found = True
    return found


@kernel
def _seasonal_noise(waves: Floats, sizes: Floats, scratch: Floats, noise: Floats) -> None:
    """Fill `noise` with the typical size of an error in each step's season, as a multiple of the average.

    `waves` holds ones, cosines and sines. `scratch` has five rows of three.
    """
    moments, coefficients = scratch[3], scratch[4]
    for i in range(3):
        moments[i] = dot(waves[i], sizes)
        for j in range(3):
            scratch[i, j] = dot(waves[i], waves[j])
        scratch[i, i] += 1e-9
    mean_size = moments[0] / len(sizes)
    if mean_size > 0.0 and solve_positive(scratch, moments, coefficients):
        for t in range(len(noise)):
            smooth = coefficients[0] + coefficients[1] * waves[1, t] + coefficients[2] * waves[2, t]
            noise[t] = max(smooth / mean_size, _QUIETEST_SEASON)


@entry
def fit_linear(
    terms: Terms, method: Method, rows: Floats, steps: Integers, half_life: float, counted: Floats
) -> tuple[Floats, Floats, int, bool]:
    """Fit the last row of a design matrix on the others.

    `counted` is 1 for an ordinary reading and near 0 for one that is set aside. Returns the coefficients, a matrix C
    such that C'C is their covariance, the number of free coefficients, and whether the terms were independent.
    Without `method.sandwich`, the covariance is that for errors of variance 1.
    """
    size, count = len(rows) - 1, len(steps)
    is_used, ones = np.zeros(size + 1), np.zeros(count)
    fill(is_used, 1.0)
    fill(ones, 1.0)
    is_used[0] = method.has_intercept
    less_first_lag = np.zeros(size + 1)
    if method.unit_root:
        # With the lags' coefficients summing to 1, the change from the first lag is fitted on the others' excess.
        is_used[1] = 0.0
        less_first_lag[size] = 1.0
        fill(less_first_lag[2 : first_varying(terms)], 1.0)
    free_count = int(dot(is_used, is_used)) - 1

    triangle, block = np.zeros((size + 1, size + 1)), np.zeros((size + 1, min(BLOCK, padded(count))))
    coefficients, errors = np.zeros(size), np.zeros(count)
    weights, factors, sizes, noise = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    fill(noise, 1.0)
    recency = np.zeros(count)
    fill_recency(recency, steps, half_life)
    is_independent = True

    # The first round is ordinary, the next allows for noisy seasons, and the rest for large errors as well.
    first_huber_round = 2 if method.seasonal_spread else 1
    for round_number in range(first_huber_round + (HUBER_ROUNDS if method.robust else 0)):
        for t in range(count):
            sizes[t] = abs(errors[t]) * counted[t] / noise[t]
        limit = math.inf
        if round_number >= first_huber_round:
            limit = _HUBER_LIMIT * dot(sizes, ones) / count
        elif round_number == 1:
            waves = np.zeros((3, count))
            for t in range(count):
                angle = season_angle(terms.period, steps[t])
                waves[0, t], waves[1, t], waves[2, t] = 1.0, math.cos(angle), math.sin(angle)
            _seasonal_noise(waves, sizes, np.zeros((5, 3)), noise)
        for t in range(count):
            huber_weight = limit / sizes[t] if sizes[t] > limit else 1.0
            weights[t] = recency[t] * counted[t] * huber_weight / (noise[t] * noise[t])
            factors[t] = math.sqrt(weights[t])

        while True:
            for j in range(size + 1):
                fill(triangle[j], 0.0)
            for j in range(first_varying(terms), first_regressor(terms)):
                mean_square = weighted_dot(weights, rows[j], rows[j]) / dot(weights, ones)
                triangle[j, j] = is_used[j] * math.sqrt(_SHRINKAGE * mean_square)
            absorb(triangle, rows, less_first_lag, is_used, factors, block)
            if not _drop_collinear(triangle, is_used):
                break
            is_independent = False
        for j in range(size):
            coefficients[j] = triangle[j, size]
        solve_upper(triangle, coefficients)
        if method.unit_root:
            coefficients[1] = 1.0 - dot(less_first_lag[:size], coefficients)
        copy(errors, rows[size])
        for j in range(size):
            add_multiple(errors, -coefficients[j], rows[j])

    # The root is R⁻¹, or for the sandwich (R'R)⁻¹S', with S the triangle of the scores.
    root, scores = np.zeros((size, size)), np.zeros((size + 1, size + 1))
    if method.sandwich:
        inflation = math.sqrt(count / (count - free_count))
        for t in range(count):
            factors[t] = inflation * weights[t] * errors[t] * counted[t]
        absorb(scores, rows, less_first_lag, is_used, factors, block)
    for j in range(size):
        if method.sandwich:
            copy(root[j], scores[j])
            solve_transposed(triangle, root[j])
        else:
            root[j, j] = 1.0
        solve_upper(triangle, root[j])
        root[j, 1] -= dot(less_first_lag[:size], root[j])
    return coefficients, root, free_count, is_independent
