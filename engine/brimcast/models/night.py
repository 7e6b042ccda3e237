"""The hours of the day that always lie on a bound, as night does for solar output."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.spec import LARGEST_LAG
from brimcast.series import Series

_FEWEST_DAYS, _DAYS_TO_TELL = 14, 60
_MOST_CHANCE = 1e-4
_YEAR = 365
# Sunrise and sunset move by at most about this share of the day, each day.
_DRIFT = 1 / 480


def steps_per_day(series: Series) -> int | None:
    """The length of the main cycle, where that is a whole number of many steps, as a day of hours is."""
    cycle = series.main_cycle
    if cycle is None:
        return None
    period = series.cycles[cycle]
    return int(period) if 12 < period <= LARGEST_LAG - 2 and period % 1 == 0 else None


def night_reach(series: Series) -> int:
    """How many of the latest steps tell the night from an hour that is often idle."""
    return _DAYS_TO_TELL * (steps_per_day(series) or 0)


def night_values(past: Floats, period: int, bounds: tuple[float, float], horizon: int) -> Floats:
    """For each coming step, the bound that it is sure to lie on, or NaN. `period` is the steps in a day."""
    day_count = min(len(past) // period, 2 * _YEAR)
    newest_first = past[len(past) - day_count * period :].reshape(day_count, period)[::-1]
    days_ahead, hours = np.divmod(np.arange(horizon), period)
    values = np.full(horizon, np.nan)
    for bound in bounds:
        # A day that lies on the bound throughout is an outage, and says nothing of night.
        days = newest_first[(np.abs(newest_first - bound) > 0).any(axis=1)]
        is_unbroken = np.logical_and.accumulate((days == bound) | np.isnan(days))
        days_on_bound = (is_unbroken & (days == bound)).sum(axis=0)
        is_lit = days_on_bound < _FEWEST_DAYS
        if not (is_lit.any() and len(days)):
            continue
        # A unit that is mostly off has long runs at some hours by chance alone.
        chance_on_bound = np.mean(days[:, is_lit] == bound)
        day_hours = np.flatnonzero(is_lit | (chance_on_bound**days_on_bound > _MOST_CHANCE))
        # Daylight can spread into the night, so each hour is judged by its distance from the nearest lit one.
        lit = np.concatenate([day_hours - period, day_hours, day_hours + period])
        following = np.searchsorted(lit, hours)
        distances = np.minimum(lit[following] - hours, hours - lit[following - 1])
        is_out_of_reach = distances > np.ceil(days_ahead * period * _DRIFT)
        values[is_out_of_reach | (days_on_bound[hours] >= _YEAR)] = bound
    return values


def has_nights(series: Series, bounds: tuple[float, float]) -> bool:
    """Whether some step of the coming day is sure to lie on a bound."""
    period = steps_per_day(series)
    return period is not None and not np.isnan(night_values(series.values, period, bounds, period)).all()
