"""Running a linear autoregression forwards, for many paths side by side."""

import math

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry, kernel
from brimcast.kernels.elementary import clip
from brimcast.kernels.linear.terms import Terms, fill_varying_terms, first_regressor, season_angle
from brimcast.kernels.vectors import add_multiple, add_product, fill

# So many paths' weights and terms fit in the processor's nearest cache.
_LANES = 128


@kernel
def _read_step(history: Floats, paths: Floats, t: int, first_path: int, low: float, high: float, out: Floats) -> None:
    """Fill `out` with the values that the paths feed back from step `t`. A negative step lies in the history."""
    if t < 0:
        fill(out, history[t])
        return
    drawn = paths[t, first_path:]
    for i in range(min(len(out), len(drawn))):
        out[i] = clip(drawn[i], low, high)


@kernel
def _add_step(
    history: Floats, paths: Floats, t: int, first_path: int, low: float, high: float, factor: float, out: Floats
) -> None:
    """The same, but add so many times those values to `out`."""
    if t < 0:
        for i in range(len(out)):
            out[i] += factor * history[t]
        return
    drawn = paths[t, first_path:]
    for i in range(min(len(out), len(drawn))):
        out[i] += factor * clip(drawn[i], low, high)


@kernel
def _add_terms(values: Floats, weights: Floats, rows: Floats) -> None:
    """Add each row times its weights. Three are taken at a time, which spares most of the loads and stores."""
    in_threes = len(rows) // 3 * 3
    for k in range(0, in_threes, 3):
        a, b, c, x, y, z = weights[k], weights[k + 1], weights[k + 2], rows[k], rows[k + 1], rows[k + 2]
        for i in range(len(values)):
            values[i] += a[i] * x[i] + b[i] * y[i] + c[i] * z[i]
    for k in range(in_threes, len(rows)):
        add_product(values, weights[k], rows[k])


@entry
def run_paths(
    terms: Terms, coefficients: Floats, history: Floats, regressors: Floats, origin: int, low: float, high: float,
    paths: Floats,
) -> None:  # fmt: skip
    """Turn `paths` from errors into values, in place. It has a row for each step and a column for each path.

    Paths take the rows of `coefficients` in turn. `history` ends just before the step `origin`, and `regressors`
    cover its steps and then those of the paths. What is fed back is held between `low` and `high`.
    """
    width = min(_LANES, paths.shape[1])
    lag_count, own_terms = len(terms.lags), first_regressor(terms)
    weights, rows = np.zeros((coefficients.shape[1], width)), np.zeros((own_terms, width))
    cosines, sines = np.zeros(width), np.zeros(width)
    fill(rows[0], 1.0)

    for first_path in range(0, paths.shape[1], width):
        if first_path == 0 or width % len(coefficients) != 0:
            own = first_path % len(coefficients)
            for i in range(width):
                for k in range(len(weights)):
                    weights[k, i] = coefficients[own, k]
                own = own + 1 if own + 1 < len(coefficients) else 0
        for t in range(len(paths)):
            for j in range(lag_count):
                _read_step(history, paths, t - terms.lags[j], first_path, low, high, rows[1 + j])
            for j in range(len(terms.window_lags)):
                mean, nearest, length = rows[1 + lag_count + j], terms.window_lags[j], terms.window_lengths[j]
                if t == 0:
                    total = 0.0
                    for lag in range(nearest, nearest + length):
                        total += history[-lag]
                    fill(mean, total / length)
                else:
                    # One value enters the window and one leaves it.
                    _add_step(history, paths, t - nearest, first_path, low, high, 1.0 / length, mean)
                    _add_step(history, paths, t - nearest - length, first_path, low, high, -1.0 / length, mean)
            if terms.seasonal_memory or terms.varying_momentum:
                angle = season_angle(terms.period, terms.steps_before + origin + t)
                fill(cosines, math.cos(angle))
                fill(sines, math.sin(angle))
                fill_varying_terms(terms, cosines, sines, rows)

            values = paths[t, first_path : first_path + width]
            _add_terms(values, weights, rows)
            for j in range(len(terms.regressor_rows)):
                regressor = regressors[terms.regressor_rows[j], len(history) + t - terms.regressor_lags[j]]
                add_multiple(values, regressor, weights[own_terms + j])
