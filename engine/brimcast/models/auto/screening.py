"""Whether held-out readings could improve the fit of a series. A trial costs far more than the rest of the fit."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.data import ModelData
from brimcast.models.night import steps_per_day
from brimcast.series import Series

_FEWEST_READINGS = 200
_FEWEST_READINGS_TO_CHECK = 1000
# A unit that is this often on a bound needs a law with mass there, which the autoregressions lack.
_OFTEN_ON_BOUND = 0.3
_FEWEST_READINGS_IF_ON_BOUND = 70
# Storage has at least this autocorrelation over six hours and a day, or over one step if steps are longer.
_STORAGE_CORRELATION = 0.97
_LATEST = 30_000


def _correlation(values: Floats, lag: int) -> float:
    """The autocorrelation at a lag, or 0 where gaps leave no pair of readings."""
    values = values[-_LATEST:]
    changes = values[lag:] - values[:-lag]
    changes = changes[~np.isnan(changes)]
    if not len(changes):
        return 0.0
    if not changes.any():
        return 1.0
    return float(1 - np.mean(changes**2) / (2 * np.nanvar(values)))


def _has_monthly_steps(series: Series) -> bool:
    return series.timeline is not None and series.timeline.frequency.dates_per_month > 0


def is_long_enough_to_check(data: ModelData) -> bool:
    """Whether enough readings can be held out to tell if the intervals are too narrow or too wide."""
    return data.scaled().readings >= _FEWEST_READINGS_TO_CHECK and not _has_monthly_steps(data.series)


def is_often_on_bound(data: ModelData) -> bool:
    runs = data.quality.runs
    return bool(runs.lengths[runs.is_on_bound].sum() >= _OFTEN_ON_BOUND * runs.lengths.sum())


def is_standby_unit(data: ModelData) -> bool:
    """True for a unit that is mostly on a bound, and has left it and come back."""
    returns = np.count_nonzero(data.quality.runs.is_on_bound) - 1
    return bool(returns >= 1) and is_often_on_bound(data) and network_could_help(data)


def network_could_help(data: ModelData) -> bool:
    """True for a series that is no slow storage, and has covariates, a daily shape or much mass on a bound."""
    series, readings = data.series, data.scaled().readings
    needs_mass = is_often_on_bound(data)
    if needs_mass:
        if readings < _FEWEST_READINGS_IF_ON_BOUND:
            return False
    elif readings < _FEWEST_READINGS or _has_monthly_steps(series):
        return False
    day = series.cycles.get("daily", steps_per_day(series))
    if day is None:
        return bool(needs_mass or series.covariates) and _correlation(data.values, 1) < _STORAGE_CORRELATION
    lags = (max(1, round(day / 4)), round(day))
    return min(_correlation(data.values, lag) for lag in lags) < _STORAGE_CORRELATION
