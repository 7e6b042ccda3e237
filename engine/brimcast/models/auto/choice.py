"""Choosing the cycles, the orders and the members for a series."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.arma import Barma, VaryingPrecision
from brimcast.models.autoregression.linear import Linear
from brimcast.models.design import Season
from brimcast.models.spec import LARGEST_LAG
from brimcast.series import Series
from brimcast.series.gaps import carry_forward
from brimcast.series.quality.jumps import find_jumps
from brimcast.series.scaling import DEFAULT_MARGIN

FEWEST_READINGS = 10
_MOST_LAGS = 3
_FEWEST_HARMONICS = 2
_MOST_HARMONICS = 5
_OTHER_HARMONICS = 3
_READINGS_PER_COEFFICIENT = 4
# From here on, a model has at least two lags and two harmonics of the main cycle.
_ENOUGH_READINGS = 20
# Enough for any choice, and it keeps the choice quick on very long series.
_LATEST = 30_000
# Quarters, weekdays, months, hours, half hours, weeks, quarter hours and days.
_USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, 48.0, 365.25 / 7, 96.0, 365.25)
_AVERAGES = (7, 14, 30, 90)


class _Regressions:
    """Nested autoregressions on one sample, which one factorisation compares."""

    def __init__(self, linked: Floats) -> None:
        self.length = len(linked)
        self.start = max(_MOST_LAGS, self.length - _LATEST)
        filled = carry_forward(linked)
        # The linear members can use only the readings whose lags are known too.
        self.known = ~np.isnan(sum(linked[self.start - lag : self.length - lag] for lag in range(_MOST_LAGS + 1)))
        if self.known.sum() < FEWEST_READINGS:
            self.known = ~np.isnan(linked[self.start :])
        self.target, self.terms = filled[self.start :], int(self.known.sum())
        self.lags = np.array([filled[self.start - lag : self.length - lag] for lag in range(1, _MOST_LAGS + 1)])

    def waves(self, period: float, harmonics: int) -> Floats:
        return Season("", period, min(harmonics, int(period / 2))).waves(self.start, self.length)

    def most_harmonics(self, period: float) -> int:
        """A wave that is shorter than the part of the cycle without readings could swing freely there."""
        phases = np.unique(np.flatnonzero(self.known) % period) / period
        return int(0.75 / np.diff(phases, append=phases[0] + 1).max())

    def deviances(self, held: Floats, tried: Floats) -> Floats:
        """With an intercept, the held rows, and the first 0, 1, … of the tried rows."""
        rows = np.vstack([held, tried, self.target])[:, self.known]
        rows -= rows.mean(axis=1, keepdims=True)
        gram = rows @ rows.T
        explained = np.linalg.cholesky(gram + np.diag(1e-10 * np.diagonal(gram) + 1e-20))[-1] ** 2
        return self.terms * np.log(np.cumsum(explained[::-1])[::-1][len(held) :])

    def best(self, held: Floats, tried: Floats, counts: list[int], is_strict: bool = False) -> int:
        """The index of the best count of tried rows, by AICc or, if strict, by SIC."""
        deviances, sizes = self.deviances(held, tried)[counts], len(held) + 2 + np.array(counts)
        affordable = np.maximum(sizes[0], self.terms / _READINGS_PER_COEFFICIENT) >= sizes - 1
        penalties = sizes * (
            math.log(self.terms) if is_strict else 2 * self.terms / np.maximum(self.terms - sizes - 1, 1)
        )
        return int(np.argmin(np.where(affordable, deviances + penalties, np.inf)))

    def harmonics(self, held: Floats, period: float, most: int, is_strict: bool) -> int:
        if not (most := min(most, self.most_harmonics(period))):
            return 0
        waves = self.waves(period, most)
        # One-step errors undervalue the season, whose effect builds up over the steps of a forecast.
        fewest = 0 if is_strict or self.terms < _ENOUGH_READINGS else min(_FEWEST_HARMONICS, (len(waves) + 1) // 2)
        return fewest + self.best(held, waves, [*range(2 * fewest, len(waves), 2), len(waves)], is_strict)


def guess_period(linked: Floats) -> float | None:
    """A usual period whose first harmonic stands well clear of the noise, for a series without dates."""
    regressions = _Regressions(linked)
    gains = {
        period: -float(np.diff(regressions.deviances(regressions.lags[:2], regressions.waves(period, 1))[::2])[0])
        for period in _USUAL_PERIODS
        if 3 * period <= regressions.terms >= 20
    }
    period = max(gains, key=gains.__getitem__, default=None)
    # The gain is chi-squared with 2 degrees of freedom where there is no cycle: this passes about 1 time in 250.
    return period if period and gains[period] > 2 * math.log(250 * len(gains)) else None


class Orders(NamedTuple):
    lags: int
    harmonics: dict[str, int]
    # How many readings a fit can use, with their lags.
    readings: int


def choose_orders(series: Series, linked: Floats) -> Orders:
    regressions = _Regressions(linked)
    harmonics, waves = {}, regressions.lags[:0]
    for name in sorted(series.cycles, key=lambda name: name != series.main_cycle):
        period, is_main = series.cycles[name], name == series.main_cycle
        # A weekday effect is the exception, so it has to prove itself even as the only cycle.
        is_strict = not is_main or name == "weekly"
        if is_main or 2 * period <= len(series):
            most = min(_MOST_HARMONICS, max(2, int(period / 4))) if is_main else _OTHER_HARMONICS
            if count := regressions.harmonics(
                np.vstack([regressions.lags[:2], waves]), period, _OTHER_HARMONICS if is_strict else most, is_strict
            ):
                harmonics[name], waves = count, np.vstack([waves, regressions.waves(period, count)])
    fewest = 1 if regressions.terms < _ENOUGH_READINGS else 2
    lags = fewest + regressions.best(waves, regressions.lags, list(range(fewest, _MOST_LAGS + 1)))
    return Orders(lags, harmonics, regressions.terms + regressions.start)


def daily_period(series: Series) -> int | None:
    """The main cycle, where it is a whole number of many steps, as a day of hours is."""
    period = series.cycles[series.main_cycle] if series.main_cycle else 0
    return int(period) if 12 < period <= LARGEST_LAG - 2 and period % 1 == 0 else None


def member_specs(series: Series, orders: Orders) -> list[tuple[Linear | Barma, float]]:
    """Each with its weight. The first is the best alone on most series, so it counts twice."""
    readings = orders.readings
    period = series.cycles[series.main_cycle] if series.main_cycle in orders.harmonics else None
    has_seasons = period is not None and period >= 4 and readings >= 3 * period
    has_coarse_seasons = has_seasons and (period or 0) <= 12
    # Fine steps need memory of weeks and months, which averages give at one coefficient each.
    averages = tuple(count for count in _AVERAGES if readings >= 20 * count and (period is None or period > 12))
    # The sun and the dew of yesterday tell more of today's than a fixed daily profile does.
    day = daily_period(series) if period else None
    half_life = max(8 * (period or 12), len(series) / 8)
    reverting = Linear(
        lags=orders.lags,
        harmonics=orders.harmonics,
        margin=DEFAULT_MARGIN,
        averages=averages,
        extra_lags=(day, day + 1, day + 2) if day and readings >= 20 * day else (),
        covariate_lags=orders.lags if series.covariates else 0,
        seasonal_memory=has_seasons,
        # On finer steps, one step's change is mostly noise.
        varying_momentum=has_coarse_seasons and orders.lags > 1,
        seasonal_spread=has_seasons,
        half_life=half_life,
        robust=True,
    )
    last_cycle = (round(period),) if period and orders.lags < period <= 12 and has_seasons else ()
    wandering = {
        "unit_root": True,
        "seasonal_memory": False,
        "half_life": half_life / 2,
        "averages": averages + last_cycle,
    }
    beta = Barma(
        ar=orders.lags,
        harmonics=orders.harmonics,
        margin=DEFAULT_MARGIN,
        varying_precision=VaryingPrecision() if readings >= 36 else None,
    )
    return [
        (reverting, 2.0),
        (reverting.model_copy(update={"link": "identity", "margin": None}), 1.0),
        (reverting.model_copy(update=wandering), 1.0),
        # The beta member has no robust fit, and one jump can rule it.
        *[(beta, 1.0)] * (len(find_jumps(series.values)) == 0),
    ]
