"""Choosing the cycles, the harmonics and the number of lags for a series."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.design import Season
from brimcast.series import Series
from brimcast.series.gaps import carry_forward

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
# A series with no cycle is taken to have one about once in so many times.
_FALSE_CYCLE_ODDS = 250


class Orders(NamedTuple):
    lags: int
    harmonics: dict[str, int]
    # How many readings a fit can use, with their lags.
    readings: int


class _Regressions:
    """Autoregressions of the log odds on one sample, so that their fits compare."""

    def __init__(self, log_odds: Floats) -> None:
        self._stop = len(log_odds)
        self.start = max(_MOST_LAGS, self._stop - _LATEST)
        spans = [slice(self.start - lag, self._stop - lag) for lag in range(_MOST_LAGS + 1)]
        is_reading = ~np.isnan(log_odds)
        # The linear members can use only the readings whose lags are known too.
        is_usable = np.logical_and.reduce([is_reading[span] for span in spans])
        if np.count_nonzero(is_usable) < FEWEST_READINGS:
            is_usable = is_reading[self.start :]
        self._usable = np.flatnonzero(is_usable)
        self.terms = len(self._usable)
        filled = carry_forward(log_odds)
        rows = np.array([filled[span] for span in spans])[:, self._usable]
        self._target = rows[:1]
        self.lags = rows[1:]

    def waves(self, period: float, harmonics: int) -> Floats:
        season = Season("", period, min(harmonics, int(period / 2)))
        return season.waves(self.start, self._stop)[:, self._usable]

    def most_harmonics(self, period: float) -> int:
        """How many harmonics the readings can pin down, given the widest part of the cycle that has none."""
        phases = np.sort(self._usable % period) / period
        widest_hole = max((phases[1:] - phases[:-1]).max(initial=0.0), phases[0] + 1 - phases[-1])
        # A wave that is shorter than the hole could swing freely there.
        return int(0.75 / widest_hole)

    def deviances(self, held: Floats, tried: Floats) -> Floats:
        """The deviance with an intercept, the held rows, and the first 0, 1, … of the tried rows."""
        rows = np.concatenate([held, tried, self._target])
        rows -= rows.sum(axis=1, keepdims=True) / self.terms
        gram = rows @ rows.T
        gram.flat[:: len(gram) + 1] = gram.diagonal() * (1 + 1e-10) + 1e-20
        # The factor's last row holds what each row in turn explains of the target, and then what is left.
        explained = np.linalg.cholesky(gram)[-1] ** 2
        residual_sums = explained[::-1].cumsum()[::-1]
        return self.terms * np.log(residual_sums[len(held) :])

    def best_count(self, held: Floats, tried: Floats, counts: list[int], by_sic: bool = False) -> int:
        """Of these counts of tried rows, the best by AICc or SIC that the readings can afford."""
        deviances = self.deviances(held, tried).tolist()

        def criterion(count: int) -> float:
            # With the intercept and the variance.
            size = len(held) + count + 2
            is_affordable = count <= counts[0] + 1 or size - 1 <= self.terms / _READINGS_PER_COEFFICIENT
            if not is_affordable:
                return math.inf
            if by_sic:
                return deviances[count] + size * math.log(self.terms)
            return deviances[count] + size * 2 * self.terms / max(self.terms - size - 1, 1)

        return min(counts, key=criterion)

    def best_harmonics(self, held: Floats, period: float, most: int, must_prove_itself: bool) -> int:
        """The number of harmonics for a cycle. One that must prove itself is judged by SIC, and may get none."""
        most = min(most, self.most_harmonics(period))
        if not most:
            return 0
        waves = self.waves(period, most)
        fewest = 0
        if not must_prove_itself and self.terms >= _ENOUGH_READINGS:
            # One-step errors undervalue the season, whose effect builds up over the steps of a forecast.
            fewest = _FEWEST_HARMONICS
        counts = [*range(2 * fewest, len(waves), 2), len(waves)]
        return math.ceil(self.best_count(held, waves, counts, by_sic=must_prove_itself) / 2)


def guess_period(log_odds: Floats) -> float | None:
    """A usual period whose first harmonic stands well clear of the noise, for a series without dates."""
    regressions = _Regressions(log_odds)
    if regressions.terms < _ENOUGH_READINGS:
        return None
    gains = {}
    for period in _USUAL_PERIODS:
        if 3 * period <= regressions.terms:
            deviances = regressions.deviances(regressions.lags[:2], regressions.waves(period, 1))
            gains[period] = deviances[0] - deviances[2]
    best = max(gains, key=lambda period: gains[period])
    # Where there is no cycle, each gain is chi-squared with 2 degrees of freedom.
    return best if gains[best] > 2 * math.log(_FALSE_CYCLE_ODDS * len(gains)) else None


def choose_orders(series: Series, log_odds: Floats) -> Orders:
    """The harmonics of each cycle, the main one first, and then the lags."""
    regressions = _Regressions(log_odds)
    cycles = series.cycles
    main_cycle = series.main_cycle
    harmonics = {}
    waves = regressions.lags[:0]
    for name in sorted(cycles, key=lambda name: name != main_cycle):
        period = cycles[name]
        if name != main_cycle and len(series) < 2 * period:
            continue
        # A weekday effect is the exception, so it has to prove itself even as the only cycle.
        must_prove_itself = name != main_cycle or name == "weekly"
        most = _OTHER_HARMONICS if must_prove_itself else min(_MOST_HARMONICS, max(2, int(period / 4)))
        held = np.concatenate([regressions.lags[:2], waves])
        count = regressions.best_harmonics(held, period, most, must_prove_itself)
        if count:
            harmonics[name] = count
            waves = np.concatenate([waves, regressions.waves(period, count)])
    fewest_lags = 1 if regressions.terms < _ENOUGH_READINGS else 2
    lags = regressions.best_count(waves, regressions.lags, list(range(fewest_lags, _MOST_LAGS + 1)))
    return Orders(lags, harmonics, regressions.terms + regressions.start)
