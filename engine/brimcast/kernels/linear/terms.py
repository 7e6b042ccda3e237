"""The terms of a linear autoregression, for the steps of a series or for the paths at one step."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, inline, kernel
from brimcast.kernels.elementary import exp
from brimcast.kernels.vectors import fill

_LOG_OF_LEAST_RECENCY = -60 * math.log(2.0)


class Terms(NamedTuple):
    lags: Integers
    # A window is the mean of so many values, going back from its nearest lag.
    window_lags: Integers
    window_lengths: Integers
    seasonal_memory: bool
    varying_momentum: bool
    # Each regressor term is one row of the regressors, at one lag.
    regressor_rows: Integers
    regressor_lags: Integers
    # The varying terms measure the level from this mean, in units of this spread, and turn with this period.
    mean_level: float
    level_spread: float
    period: float
    # The steps of the cycle that came before the series' first, where the series is a tail.
    steps_before: int


@inline
def first_varying(terms: Terms) -> int:
    """The position of the first varying term."""
    return 1 + len(terms.lags) + len(terms.window_lags)


@inline
def first_regressor(terms: Terms) -> int:
    """The position of the first regressor term."""
    return first_varying(terms) + (2 if terms.seasonal_memory else 0) + (3 if terms.varying_momentum else 0)


@inline
def season_angle(period: float, step: int) -> float:
    return 2 * math.pi / period * (step + 1)


@kernel
def fill_recency(recency: Floats, steps: Integers, half_life: float) -> None:
    """How much each step counts, where the last counts 1. None counts for nothing at all."""
    rate, last = math.log(2.0) / half_life, steps[-1]
    for i in range(len(steps)):
        recency[i] = exp(max(rate * (steps[i] - last), _LOG_OF_LEAST_RECENCY))


@kernel
def fill_varying_terms(terms: Terms, cosines: Floats, sines: Floats, rows: Floats) -> None:
    """Fill the rows of the varying terms from those of the first two lags."""
    row = first_varying(terms)
    if terms.seasonal_memory:
        for i in range(rows.shape[1]):
            excess = rows[1, i] - terms.mean_level
            rows[row, i] = excess * cosines[i]
            rows[row + 1, i] = excess * sines[i]
        row += 2
    if terms.varying_momentum:
        for i in range(rows.shape[1]):
            change = rows[1, i] - rows[2, i]
            rows[row, i] = change * cosines[i]
            rows[row + 1, i] = change * sines[i]
        for i in range(rows.shape[1]):
            tanh_of_level = 1.0 - 2.0 / (1.0 + exp(2.0 * (rows[1, i] - terms.mean_level) / terms.level_spread))
            rows[row + 2, i] = (rows[1, i] - rows[2, i]) * tanh_of_level


@entry
def design_matrix(terms: Terms, values: Floats, shifts: Floats, steps: Integers, regressors: Floats) -> Floats:
    """A row for each term and a last one for the values, with a column for each of `steps`.

    Each step sees its past moved by the `shifts` since then, so that a jump does not look like momentum.
    In a window, a gap repeats the reading before it.
    """
    count = len(steps)
    rows = np.zeros((first_regressor(terms) + len(terms.regressor_rows) + 1, count))
    fill(rows[0], 1.0)
    for j in range(len(terms.lags)):
        for i in range(count):
            earlier = steps[i] - terms.lags[j]
            rows[1 + j, i] = values[earlier] - shifts[earlier] + shifts[steps[i] - 1]

    if len(terms.window_lags):
        sums = np.zeros(len(values) + 1)
        latest = 0.0
        for t in range(len(values)):
            if not math.isnan(values[t]):
                latest = values[t] - shifts[t]
            sums[t + 1] = sums[t] + latest
        for j in range(len(terms.window_lags)):
            length = terms.window_lengths[j]
            for i in range(count):
                stop = steps[i] - terms.window_lags[j] + 1
                rows[1 + len(terms.lags) + j, i] = (sums[stop] - sums[stop - length]) / length + shifts[steps[i] - 1]

    if terms.seasonal_memory or terms.varying_momentum:
        waves = np.zeros((2, count))
        for i in range(count):
            angle = season_angle(terms.period, terms.steps_before + steps[i])
            waves[0, i], waves[1, i] = math.cos(angle), math.sin(angle)
        fill_varying_terms(terms, waves[0], waves[1], rows)

    for j in range(len(terms.regressor_rows)):
        row, regressor = rows[first_regressor(terms) + j], regressors[terms.regressor_rows[j]]
        for i in range(count):
            row[i] = regressor[steps[i] - terms.regressor_lags[j]]
    for i in range(count):
        rows[-1, i] = values[steps[i]]
    return rows
