"""Measures of forecast accuracy. An error is the reading less its forecast, and NaN is skipped."""

import numpy as np

from brimcast.arrays import Floats, finite_or_none
from brimcast.errors import Notice
from brimcast.schema import Schema

RESTRICTED_STEPS = Notice(
    code="restricted_steps",
    message=(
        "Steps that are excluded or not fully available are not scored. At a step with a limit, every forecast is cut"
        " off at the limit before it is scored."
    ),
)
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
    """The mean of the finite values, or None where there are none."""
    known = values[np.isfinite(values)]
    return finite_or_none(known.mean()) if len(known) else None


def _ratio(top: Floats, bottom: Floats | float) -> Floats:
    """A division that gives infinity or NaN without a warning. `mean_of_known` then skips those."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return top / bottom


def naive_error(values: Floats, period: int) -> float:
    """The scale of the MASE: the mean absolute change over one period. NaN where that is zero or unknown.

    A series that is no longer than its period uses the change over one step.
    """
    lag = period if period < len(values) else 1
    error = mean_of_known(np.abs(values[lag:] - values[:-lag]))
    if error is None or error == 0:
        return np.nan
    return error


def accuracy(readings: Floats, forecasts: Floats, mase_scale: Floats | float) -> Accuracy:
    """Every measure of these forecasts. `mase_scale` is what `naive_error` gives for the fitted sample."""
    errors = readings - forecasts
    squared = mean_of_known(errors**2)
    relative = _ratio(errors, readings)
    return Accuracy(
        me=mean_of_known(errors),
        mae=mean_of_known(np.abs(errors)),
        rmse=None if squared is None else squared**0.5,
        mpe=mean_of_known(relative),
        mape=mean_of_known(np.abs(relative)),
        mase=mean_of_known(_ratio(np.abs(errors), mase_scale)),
    )


def pinball_loss(quantiles: Floats, readings: Floats, levels: Floats) -> Floats:
    """For each reading, the mean loss of its quantiles, which lie along the last axis."""
    errors = readings[..., None] - quantiles
    return np.maximum(levels * errors, (levels - 1) * errors).mean(axis=-1)


def crps(readings: Floats, quantiles: Floats) -> Floats:
    """The CRPS of each reading. `quantiles` holds its forecast at CRPS_QUANTILES, along the last axis."""
    return 2 * pinball_loss(quantiles, readings, CRPS_QUANTILES)


def directional_accuracy(origins: Floats, readings: Floats, forecasts: Floats) -> tuple[float | None, float | None]:
    """MDA and MDV (Scher 2022, section 2.3). `origins` holds the last reading that each forecast saw.

    MDA is the share of forecasts that move in the right direction. MDV is the mean relative move, counted as positive
    where the direction was right and as negative where it was wrong.
    """
    moves = readings - origins
    right = np.where(np.isnan(moves + forecasts), np.nan, (moves > 0) == (forecasts - origins > 0))
    signs = 2 * right - 1
    return mean_of_known(right), mean_of_known(signs * np.abs(_ratio(moves, origins)))


def rolling_horizon_weighted_error(errors: Floats) -> float:
    """RHWE with power 1, for a row of errors from each origin, oldest first.

    Weights fall in a straight line with the step and with the origin's age, and each set sums to 1.
    """
    by_origin = np.arange(1, len(errors) + 1)
    by_step = np.arange(errors.shape[1], 0, -1)
    return float(by_origin @ np.nan_to_num(np.abs(errors)) @ by_step / (by_origin.sum() * by_step.sum()))
