"""Measures of forecast accuracy. An error is the reading less its forecast, and NaN is skipped."""

import numpy as np

from brimcast.arrays import Floats, finite_or_none
from brimcast.schema import Schema

# The CRPS is twice the mean pinball loss over these quantiles.
CRPS_QUANTILES = np.arange(1, 10) / 10


class Accuracy(Schema):
    """Null where no reading gives the measure a meaning."""

    me: float | None
    mae: float | None
    rmse: float | None
    mpe: float | None
    """A fraction, over the readings that are not zero."""
    mape: float | None
    """A fraction, over the readings that are not zero."""
    mase: float | None
    """The absolute error over that of the seasonal naive forecast in the fitted sample."""


def mean_of_known(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return finite_or_none(known.mean()) if len(known) else None


def _ratio(top: Floats, bottom: Floats | float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return top / bottom


def naive_error(values: Floats, period: int) -> float:
    """The yardstick of the MASE. A series shorter than its period falls back on one step."""
    lag = period if period < len(values) else 1
    return mean_of_known(np.abs(values[lag:] - values[:-lag])) or np.nan


def accuracy(readings: Floats, forecasts: Floats, yardstick: Floats | float) -> Accuracy:
    errors = readings - forecasts
    squared, relative = mean_of_known(errors**2), _ratio(errors, readings)
    return Accuracy(
        me=mean_of_known(errors),
        mae=mean_of_known(np.abs(errors)),
        rmse=None if squared is None else squared**0.5,
        mpe=mean_of_known(relative),
        mape=mean_of_known(np.abs(relative)),
        mase=mean_of_known(_ratio(np.abs(errors), yardstick)),
    )


def crps(readings: Floats, quantiles: Floats) -> Floats:
    """`quantiles` has CRPS_QUANTILES along its last axis."""
    misses = readings[..., None] - quantiles
    return 2 * np.maximum(CRPS_QUANTILES * misses, (CRPS_QUANTILES - 1) * misses).mean(axis=-1)


def directional_accuracy(origins: Floats, readings: Floats, forecasts: Floats) -> tuple[float | None, float | None]:
    """MDA and MDV: how often the direction from the origin was right, and that weighted by the relative move."""
    moves = readings - origins
    right = np.where(np.isnan(moves + forecasts), np.nan, (moves > 0) == (forecasts - origins > 0))
    return mean_of_known(right), mean_of_known((2 * right - 1) * np.abs(_ratio(moves, origins)))


def rolling_horizon_weighted_error(errors: Floats) -> float:
    """RHWE with power 1, for a row of errors from each origin, oldest first.

    Weights fall in a straight line with the step and with the origin's age, and each set sums to 1.
    """
    by_origin, by_step = np.arange(1, len(errors) + 1), np.arange(errors.shape[1], 0, -1)
    return float(by_origin @ np.nan_to_num(np.abs(errors)) @ by_step / (by_origin.sum() * by_step.sum()))
