"""Scoring issued forecasts against the readings as they are now."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.series import Series
from brimcast.statistics.accuracy import crps
from brimcast_service.operations.assets.history import origin_on_grid
from brimcast_service.store.archive import Deciles
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.score_days import Sums, day_of

_MEDIAN = 4


class Scored(NamedTuple):
    """Rows with the readings that count, and the limit at each step if they have any restrictions."""

    rows: Series
    values: Floats
    limits: Floats | None
    first_number: int

    @classmethod
    def of(cls, rows: Series, usable: Floats, first_number: int = 0) -> "Scored":
        if not rows.restrictions:
            return cls(rows, usable, None, first_number)
        effects = rows.effects()
        return cls(rows, np.where(effects.is_scored, usable, np.nan), effects.limit, first_number)


class Pairs(NamedTuple):
    """For each step of a forecast: its reading or NaN, and what was forecast, cut off at any limit."""

    readings: Floats
    deciles: Floats
    naive: Floats | float

    @property
    def is_covered(self) -> Flags:
        """Whether each reading lies within its 80% interval."""
        return (self.deciles[:, 0] <= self.readings) & (self.readings <= self.deciles[:, -1])


def _from_step(column: Floats, first: int, count: int) -> Floats:
    known = column[max(0, first) : max(0, first + count)]
    part = np.full(count, np.nan)
    part[max(0, -first) :][: len(known)] = known
    return part


def paired(scored: Scored, issued: Deciles) -> Pairs | None:
    """None if the forecast was issued on another grid, or for other members."""
    origin = origin_on_grid(scored.rows, issued.origin, issued.frequency)
    if origin is None or issued.number < scored.first_number:
        return None
    readings = _from_step(scored.values, origin + 1, len(issued.values))
    if scored.limits is None:
        return Pairs(readings, issued.values, issued.last_value)
    limits = _from_step(scored.limits, origin + 1, len(issued.values))
    return Pairs(readings, np.fmin(issued.values, limits[:, None]), np.fmin(issued.last_value, limits))


def reaches_back_to(rows: Viewed, day: str) -> bool:
    """Whether the rows hold every step that a forecast from this day has."""
    return not rows.skipped or day_of(rows.series.label(0)) < day


def sums_of(scored: Scored, forecasts: Iterable[Deciles]) -> Sums:
    sums = Sums()
    for issued in forecasts:
        pairs = paired(scored, issued)
        sums = sums.plus(Sums(left_out=1) if pairs is None else Sums(_tallies(pairs)))
    return sums


def _tallies(pairs: Pairs) -> Floats:
    """For each step of a forecast: 1 and then each measure, or zeros where it has no reading."""
    readings, deciles, naive = pairs
    measures = [
        np.abs(readings - deciles[:, _MEDIAN]),
        crps(readings, deciles),
        np.abs(readings - naive),
        pairs.is_covered,
    ]
    return np.where(np.isnan(readings), 0, [np.ones(len(readings)), *measures]).T
