"""Autocorrelations of many series at once, one series a row."""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry
from brimcast.kernels.vectors import dot, padded


@entry
def autocorrelations(rows: Floats, lags: int) -> Floats:
    """Each row's autocorrelations about its mean, at lags 1 to `lags`."""
    length = rows.shape[1]
    out = np.zeros((len(rows), lags))
    ones = np.ones(length)
    # Zeros past the end give every lag the same whole number of vectors.
    width = padded(length)
    centred = np.zeros(width + lags)
    for i in range(len(rows)):
        mean = dot(rows[i], ones) / length
        for t in range(length):
            centred[t] = rows[i, t] - mean
        variation = dot(centred[:width], centred)
        for lag in range(1, lags + 1):
            out[i, lag - 1] = dot(centred[:width], centred[lag:]) / variation
    return out


@entry
def partial_autocorrelations(correlations: Floats) -> Floats:
    """The partial autocorrelations for each row of autocorrelations, by the Durbin-Levinson recursion."""
    count, lags = correlations.shape
    out = np.zeros((count, lags))
    # The AR coefficients of this order and of the one before.
    current, previous = np.zeros(lags), np.zeros(lags)
    for i in range(count):
        variance = 1.0
        for order in range(lags):
            unexplained = correlations[i, order]
            for j in range(order):
                unexplained -= previous[j] * correlations[i, order - 1 - j]
            partial = unexplained / variance
            for j in range(order):
                current[j] = previous[j] - partial * previous[order - 1 - j]
            out[i, order] = current[order] = partial
            variance *= 1.0 - partial * partial
            current, previous = previous, current
    return out


@entry
def ranks(rows: Floats, orders: Integers) -> Floats:
    """Each value's rank in its row, from 1, given the row's sorting order. Ties share their mean rank."""
    out = np.zeros(rows.shape)
    for i in range(len(rows)):
        row, order = rows[i], orders[i]
        # Where the present run of equal values began.
        first = 0
        for place in range(1, len(row) + 1):
            if place == len(row) or row[order[place]] != row[order[first]]:
                for tied in range(first, place):
                    out[i, order[tied]] = (first + place + 1) / 2
                first = place
    return out
