"""Whether a network could help on a series at all. Trying one costs a hundred times the rest of the fit."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.auto.night import steps_per_day
from brimcast.models.data import ModelData

_FEWEST_READINGS = 300
# A unit that is this often on a bound needs a law with mass there, which the autoregressions lack.
_OFTEN_ON_BOUND = 0.3
_FEWEST_READINGS_IF_ON_BOUND = 70
# Storage is still this like itself a day later, or a step later if steps are longer. Weather and crowds are not.
_STORAGE_CORRELATION = 0.97
_LATEST = 30_000


def _persistence(values: Floats, day: int) -> float:
    """The correlation of readings a day apart, once the mean daily profile is taken out."""
    values = values[-_LATEST:]
    is_reading = ~np.isnan(values)
    times = np.arange(len(values)) % day
    profile = np.bincount(times, np.nan_to_num(values)) / np.maximum(np.bincount(times, is_reading), 1)
    deviations = values - profile[times]
    changes = deviations[day:] - deviations[:-day]
    changes, deviations = changes[~np.isnan(changes)], deviations[is_reading]
    if not (len(changes) and deviations.any()):
        return 0.0
    return float(1 - np.mean(changes**2) / (2 * np.mean(deviations**2)))


def network_could_help(data: ModelData) -> bool:
    """True for a series that is no slow storage, and has covariates, a daily shape or much mass on a bound."""
    series, readings, runs = data.series, data.scaled().readings, data.quality.runs
    is_often_on_bound = runs.lengths[runs.is_on_bound].sum() >= _OFTEN_ON_BOUND * readings
    if is_often_on_bound:
        if readings < _FEWEST_READINGS_IF_ON_BOUND:
            return False
    elif readings < _FEWEST_READINGS or (series.timeline and series.timeline.frequency.unit == "months"):
        return False
    day = steps_per_day(series)
    has_daily_shape = day is not None or "daily" in series.cycles
    if not (is_often_on_bound or series.covariates or has_daily_shape):
        return False
    return _persistence(data.values, 1 if day is None else day) < _STORAGE_CORRELATION
