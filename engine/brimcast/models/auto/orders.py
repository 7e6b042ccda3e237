"""Choosing the cycles, the harmonics and the number of lags for a series."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.cholesky import nested_deviances
from brimcast.models.cycles import is_covered
from brimcast.models.design import Season
from brimcast.series import Series
from brimcast.series.gaps import carry_forward

FEWEST_READINGS = 10
_MOST_LAGS = 3
_MOST_COVARIATE_LAGS = 14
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
# A second cycle that the series covers fewer times than this is shrunk towards none.
_TRUSTED_CYCLES = 3
_BLOCKS_PER_CYCLE = 24
_LEAST_SEASON_SHARE, _MOST_SEASON_SHARE = 0.25, 0.9


class Orders(NamedTuple):
    lags: int
    harmonics: dict[str, int]
    # About how many readings a fit can use, with their lags. Steps before the latest 30,000 all count.
    readings: int
    # For each cycle that was seen only once or twice, the weight of the members that follow it.
    season_shares: dict[str, float]
    covariate_lags: int


def _most_harmonics(steps: Integers, period: float) -> int:
    """How many harmonics readings at these steps can pin down, given the widest part of the cycle that has none."""
    if steps[-1] - steps[0] + 1 == len(steps) >= period and period % 1 == 0:
        # Every step of the cycle has a reading.
        return int(0.75 * period)
    phases = np.sort(steps % period) / period
    widest_hole = max((phases[1:] - phases[:-1]).max(initial=0.0), phases[0] + 1 - phases[-1])
    # A wave that is shorter than the hole could swing freely there.
    return int(0.75 / widest_hole)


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
        rows = np.array([filled[span] for span in spans]).take(self._usable, axis=1)
        self._target = rows[:1]
        self.lags = rows[1:]

    def waves(self, period: float, harmonics: int) -> Floats:
        season = Season("", period, min(harmonics, int(period / 2)))
        return season.waves(self.start, self._stop).take(self._usable, axis=1)

    def lagged(self, columns: Floats, lags: range) -> Floats:
        """A row for each of the columns at each lag, the nearest lag first."""
        steps = self.start + self._usable
        return np.concatenate([columns[:, np.maximum(steps - lag, 0)] for lag in lags])

    def deviances(self, held: Floats, tried: Floats) -> Floats:
        """The deviance with an intercept, the held rows, and the first 0, 1, … of the tried rows."""
        return nested_deviances(np.concatenate([held, tried, self._target]))[len(held) :]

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
        most = min(most, _most_harmonics(self._usable, period))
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


def _season_share(log_odds: Floats, period: float) -> float:
    """How far to trust a season that was seen only once or twice: the share of the slow movement that it explains.

    A level that merely wanders also resembles a wave or two, but less closely, and it does not repeat itself.
    """
    steps = np.flatnonzero(~np.isnan(log_odds))
    blocks = (steps * min(_BLOCKS_PER_CYCLE / period, 1.0)).astype(np.int64)
    counts = np.bincount(blocks)
    is_filled = counts > 0
    means = np.bincount(blocks, log_odds[steps])[is_filled] / counts[is_filled]
    centres = np.bincount(blocks, steps)[is_filled] / counts[is_filled]
    angles = 2 * np.pi / period * np.outer(centres, np.arange(1, _FEWEST_HARMONICS + 1))
    waves = np.column_stack([np.ones(len(means)), np.cos(angles), np.sin(angles)])
    unexplained = means - waves @ np.linalg.lstsq(waves, means)[0]
    explained_share = 1 - unexplained.var() / max(means.var(), 1e-300)
    return float(np.clip(explained_share, _LEAST_SEASON_SHARE, _MOST_SEASON_SHARE))


def _long_cycle_harmonics(regressions: _Regressions, held: Floats, log_odds: Floats, period: float) -> int:
    """The harmonics of a covered cycle other than the main one, which gaps alone can bring to none."""
    # One-step errors say too little of a slow cycle to rule it out.
    most = _most_harmonics(np.flatnonzero(~np.isnan(log_odds)), period)
    fewest = _FEWEST_HARMONICS if regressions.terms >= _ENOUGH_READINGS else 1
    proven = regressions.best_harmonics(held, period, _OTHER_HARMONICS, must_prove_itself=True)
    return min(max(fewest, proven), most, int(period / 2))


def _covariate_lags(regressions: _Regressions, series: Series, waves: Floats, lags: int) -> int:
    """As many as the series' own lags, or more where a covariate that is not known ahead acts later, as rain does."""
    if series.past_only.isdisjoint(series.covariates):
        return lags if series.covariates else 0
    first = int(np.isnan(series.values).argmin())
    columns = np.array([carry_forward(column)[first:] for column in series.covariates.values()])
    held = np.concatenate([regressions.lags[:lags], waves, regressions.lagged(columns, range(lags + 1))])
    spare = regressions.terms // _READINGS_PER_COEFFICIENT - len(held)
    most = min(_MOST_COVARIATE_LAGS - lags, spare // len(columns))
    if most < 1:
        return lags
    tried = regressions.lagged(columns, range(lags + 1, lags + most + 1))
    counts = list(range(0, len(tried) + 1, len(columns)))
    return lags + regressions.best_count(held, tried, counts, by_sic=True) // len(columns)


def choose_orders(series: Series, log_odds: Floats) -> Orders:
    """The harmonics of each cycle, the main one first, and then the lags."""
    regressions = _Regressions(log_odds)
    cycles = series.cycles
    main_cycle = series.main_cycle
    harmonics = {}
    season_shares = {}
    waves = np.empty((0, regressions.terms))
    for name in sorted(cycles, key=lambda name: name != main_cycle):
        period = cycles[name]
        held = np.concatenate([regressions.lags[:2], waves])
        if name == "weekly":
            # A weekday effect is the exception, so it has to prove itself even as the only cycle.
            is_tried = name == main_cycle or len(series) >= 2 * period
            count = (
                regressions.best_harmonics(held, period, _OTHER_HARMONICS, must_prove_itself=True) if is_tried else 0
            )
        elif name == main_cycle:
            most = min(_MOST_HARMONICS, max(2, int(period / 4)))
            count = regressions.best_harmonics(held, period, most, must_prove_itself=False)
        elif is_covered(len(series), period):
            count = _long_cycle_harmonics(regressions, held, log_odds, period)
            if count and len(series) < _TRUSTED_CYCLES * period:
                season_shares[name] = _season_share(log_odds, period)
        else:
            count = 0
        if count:
            harmonics[name] = count
            waves = np.concatenate([waves, regressions.waves(period, count)])
    fewest_lags = 1 if regressions.terms < _ENOUGH_READINGS else 2
    lags = regressions.best_count(waves, regressions.lags, list(range(fewest_lags, _MOST_LAGS + 1)))
    covariate_lags = _covariate_lags(regressions, series, waves, lags)
    return Orders(lags, harmonics, regressions.terms + regressions.start, season_shares, covariate_lags)
