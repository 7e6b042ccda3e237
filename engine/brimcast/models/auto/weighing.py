"""What a trial's forecasts say of the network's weight and of the spread, at each distance ahead.

A trial has few independent errors, so each choice leaves its default only where the evidence beats the noise.
"""

import math
from collections.abc import Iterator

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.models.auto.blend import Lead
from brimcast.models.auto.holdout import LEVELS, Trial
from brimcast.statistics.accuracy import pinball_loss

_FEWEST_READINGS = 10
_WEIGHTS = np.array([0.0, 0.25, 0.5, 0.75, 1.0])
# Positions among those weights.
_ENSEMBLE_ALONE, _NETWORK_ALONE = 0, len(_WEIGHTS) - 1
# A wrong chance of lying on a bound hardly shows in the pinball loss. So its Brier score is added, times this
# share of the readings' standard deviation.
_BRIER_WEIGHT = 0.3
_COVERAGE = 0.8
# The standard error of the log of the 80% point of n normal errors' sizes is about this over √n.
_SPREAD_ERROR = 0.9
_STANDARD_ERRORS = 2.0
_LEAST_FACTOR, _MOST_FACTOR = 0.5, 2.5

Bounds = tuple[float, float]


def _bands(horizon: int) -> Iterator[slice]:
    """The leads in bands that double in width: 1, 2, 3 to 4, 5 to 8, and so on."""
    start, stop = 0, 1
    while start < horizon:
        # A short remainder joins the last band.
        if 1.4 * stop > horizon:
            stop = horizon
        yield slice(start, stop)
        start, stop = stop, 2 * stop


def _is_on_bound(values: Floats, bounds: Bounds) -> Flags:
    return (values <= bounds[0]) | (values >= bounds[1])


def _mixed(trial: Trial, network_weight: float) -> Floats:
    """The quantiles of a mix of the two sides, or of the only one."""
    if trial.ensemble_quantiles is None or trial.network_quantiles is None:
        return next(side for side in (trial.ensemble_quantiles, trial.network_quantiles) if side is not None)
    return trial.ensemble_quantiles + network_weight * (trial.network_quantiles - trial.ensemble_quantiles)


def _losses(trial: Trial, bounds: Bounds) -> Floats:
    """The loss by weight, origin and lead, with NaN for a gap."""
    was_on_bound = _is_on_bound(trial.readings, bounds)
    brier_weight = _BRIER_WEIGHT * np.nanstd(trial.readings)
    rounding = 1e-12 * (bounds[1] - bounds[0])
    losses = []
    for weight in _WEIGHTS:
        quantiles = _mixed(trial, weight)
        chances = _is_on_bound(quantiles, (bounds[0] + rounding, bounds[1] - rounding)).mean(axis=-1)
        losses.append(pinball_loss(quantiles, trial.readings, LEVELS) + brier_weight * (chances - was_on_bound) ** 2)
    return np.array(losses)


def _is_clearly_better(losses: Floats, other_losses: Floats, span: int) -> bool:
    """Whether one side beats the other over all leads together."""
    differences = other_losses - losses
    gains = np.nanmean(differences[~np.isnan(differences).all(axis=1)], axis=1)
    independent_errors = min(len(gains), span / differences.shape[1])
    return bool(gains.mean() > _STANDARD_ERRORS * gains.std() / math.sqrt(independent_errors))


def _defaults_to_network(trial: Trial, losses: Floats, is_often_on_bound: bool) -> bool:
    """In doubt the autoregressions win, since they are simpler. But they have no true mass on a bound."""
    if trial.ensemble_quantiles is None or trial.network_quantiles is None:
        return trial.network_quantiles is not None
    if is_often_on_bound:
        return not _is_clearly_better(losses[_ENSEMBLE_ALONE], losses[_NETWORK_ALONE], trial.span)
    return _is_clearly_better(losses[_NETWORK_ALONE], losses[_ENSEMBLE_ALONE], trial.span)


def _network_weight(losses: Floats, default: int, independent_errors: float) -> float:
    """The weight whose gain over the default is greatest after taking off its noise."""
    # A network that did not win on the whole needs stronger evidence to be brought in at all.
    standard_errors = _STANDARD_ERRORS if default == _ENSEMBLE_ALONE else 1.0
    gains = np.nanmean(losses[default] - losses, axis=2)
    sure_gains = gains.mean(axis=1) - standard_errors * gains.std(axis=1) / math.sqrt(independent_errors)
    return float(_WEIGHTS[sure_gains.argmax() if sure_gains.max() > 0 else default])


def _quantile_at(quantiles: Floats, level: float) -> Floats:
    """For a level that lies midway between two of `LEVELS`."""
    above = int(np.searchsorted(LEVELS, level))
    return (quantiles[:, above - 1] + quantiles[:, above]) / 2


def _spread_factor(quantiles: Floats, readings: Floats, bounds: Bounds, independent_errors: float) -> float:
    """What would make the 80% intervals cover 80%, shrunk towards 1. There is a row of quantiles for each reading."""
    lower, median, upper = (_quantile_at(quantiles, level) for level in (0.1, 0.5, 0.9))
    # An interval that reaches a bound covers more than its level, and cannot tell its width.
    is_inside = (bounds[0] < lower) & (lower < median) & (median < upper) & (upper < bounds[1]) & ~np.isnan(readings)
    count = int(is_inside.sum())
    if count < _FEWEST_READINGS:
        return 1.0
    reaches = np.where(readings > median, upper - median, median - lower)
    needed = np.quantile(np.abs(readings - median)[is_inside] / reaches[is_inside], _COVERAGE)
    log_factor = math.log(min(max(float(needed), _LEAST_FACTOR), _MOST_FACTOR))
    noise = _STANDARD_ERRORS * _SPREAD_ERROR / math.sqrt(min(count, independent_errors))
    if abs(log_factor) <= noise:
        return 1.0
    return math.exp(log_factor - noise**2 / log_factor)


def choose_leads(trial: Trial, bounds: Bounds, is_often_on_bound: bool) -> list[Lead]:
    """A weight and a spread factor for each band of leads that has enough readings."""
    if (trial.ensemble_quantiles is None and trial.network_quantiles is None) or np.isnan(trial.readings).all():
        return []
    has_both_sides = trial.ensemble_quantiles is not None and trial.network_quantiles is not None
    losses = _losses(trial, bounds)
    default = _NETWORK_ALONE if _defaults_to_network(trial, losses, is_often_on_bound) else _ENSEMBLE_ALONE
    leads = []
    for band in _bands(trial.readings.shape[1]):
        readings = trial.readings[:, band]
        has_reading = ~np.isnan(readings).all(axis=1)
        if np.count_nonzero(~np.isnan(readings)) < _FEWEST_READINGS:
            continue
        # Forecasts that overlap share their errors.
        independent_errors = min(int(has_reading.sum()), trial.span / band.stop)
        weight = float(_WEIGHTS[default])
        if has_both_sides:
            weight = _network_weight(losses[:, has_reading, band], default, independent_errors)
        quantiles = _mixed(trial, weight)[:, band].reshape(-1, len(LEVELS))
        factor = _spread_factor(quantiles, readings.ravel(), bounds, independent_errors)
        leads.append(Lead(step=(band.start + 1 + band.stop) / 2, network_weight=weight, spread_factor=round(factor, 3)))
    return leads
