"""Scoring issued forecasts against the readings as they are now."""

from collections.abc import Iterable

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.series import Series
from brimcast.statistics.accuracy import crps
from brimcast_service.operations.assets.history import origin_on_grid
from brimcast_service.store.archive import Deciles
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.score_days import Sums, day_of

_MEDIAN = 4


def readings_after(rows: Series, values: Floats, issued: Deciles) -> Floats | None:
    """The rows' values at the forecast's steps, with NaN for a gap. None if it was issued on another grid."""
    origin = origin_on_grid(rows, issued.origin, issued.frequency)
    if origin is None:
        return None
    first = origin + 1
    known = values[max(0, first) : max(0, first + len(issued.values))]
    readings = np.full(len(issued.values), np.nan)
    readings[max(0, -first) :][: len(known)] = known
    return readings


def is_covered(readings: Floats, deciles: Floats) -> Flags:
    """Whether each reading lies within its 80% interval."""
    return (deciles[:, 0] <= readings) & (readings <= deciles[:, -1])


def reaches_back_to(rows: Viewed, day: str) -> bool:
    """Whether the rows hold every step that a forecast from this day has."""
    return not rows.skipped or day_of(rows.series.label(0)) < day


def sums_of(rows: Series, values: Floats, forecasts: Iterable[Deciles]) -> Sums:
    """`values` are the rows' usable ones."""
    sums = Sums()
    for issued in forecasts:
        readings = readings_after(rows, values, issued)
        sums = sums.plus(Sums(left_out=1) if readings is None else Sums(_tallies(readings, issued)))
    return sums


def _tallies(readings: Floats, issued: Deciles) -> Floats:
    """For each step of a forecast: 1 and then each measure, or zeros where it has no reading."""
    errors = np.abs(readings - issued.values[:, _MEDIAN])
    naive_errors = np.abs(readings - issued.last_value)
    measures = [errors, crps(readings, issued.values), naive_errors, is_covered(readings, issued.values)]
    return np.where(np.isnan(readings), 0, [np.ones(len(readings)), *measures]).T
