"""How long a surprise lasts: the normal scores as a sum of fading components and noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from brimcast.arrays import Floats
from brimcast.kernels.network.memory import States, filter_scores
from brimcast.models.quantile_net.laws import Scores

_HALF_LIVES = (1, 2, 4, 16, 64, 256, 1024)
# Of the components that return at the same time of day, in days.
_HALF_LIVES_IN_CYCLES = (1, 4, 16)
_LONGEST_HALF_LIFE = 5000
# A component is fitted only where the series is this many times its half-life.
_HALF_LIVES_NEEDED = 4
# What a component remembers after this many half-lives no longer matters.
_HALF_LIVES_REMEMBERED = 4
# The correlation of a returning component is the sum of these times cos(kωτ), which is about cos⁸(ωτ/2).
_HARMONIC_SHARES = np.array([35, 56, 28, 8]) / 127
_SHORTEST_CYCLE = 8
# Correlations are measured up to this many steps or cycles apart, whichever is further.
_FARTHEST_LAG, _FARTHEST_CYCLES = 200, 8
_LARGEST_CORRELATED_SCORE = 3.0
_LEAST_NOISE = 1e-3


@dataclass(frozen=True)
class Component:
    """A part of the scores whose autocorrelation halves in so many steps."""

    half_life: Annotated[int, Field(ge=1, le=_LONGEST_HALF_LIFE)]
    # If set, it acts only at about the same point of a cycle of this many steps, as an early morning rush does.
    period: Annotated[float, Field(ge=2, le=1e6)] | None = None
    # Of the scores' variance, which is 1.
    share: Annotated[float, Field(ge=0, le=1)] = 1.0
    # If set, it is the mean over each step of something that fades all the time, as an hour's output is.
    is_averaged: bool = False

    @property
    def name(self) -> str:
        return f"half_life{self.half_life}" if self.period is None else f"cyclic.half_life{self.half_life}"

    @property
    def smoothed_away(self) -> float:
        """The variance that averaging takes off a state, and not off its covariance with other steps."""
        if not self.is_averaged or self.period is not None:
            return 0.0
        rate = math.log(2) / self.half_life
        return self.share * ((math.cosh(rate) - 1) / (rate + math.expm1(-rate)) - 1)

    @property
    def waves(self) -> list[tuple[float, float]]:
        """The angle that each of its waves turns in a step, and that wave's variance."""
        if self.period is None:
            return [(0.0, self.share + self.smoothed_away)]
        return [(2 * math.pi * k / self.period, self.share * share) for k, share in enumerate(_HARMONIC_SHARES)]

    def autocovariances(self, lags: Floats) -> Floats:
        waves = sum(variance * np.cos(angle * lags) for angle, variance in self.waves)
        return 0.5 ** (lags / self.half_life) * waves - self.smoothed_away * (lags == 0)


@dataclass(frozen=True)
class Memory:
    components: Annotated[tuple[Component, ...], Field(max_length=20)] = ()

    @property
    def noise(self) -> float:
        """The share of the variance that does not outlast its step."""
        return max(_LEAST_NOISE, 1 - sum(component.share for component in self.components))

    @property
    def reach(self) -> int:
        """How many earlier steps bear on a forecast."""
        return _HALF_LIVES_REMEMBERED * max((component.half_life for component in self.components), default=0)

    @cached_property
    def states(self) -> States:
        """The components in state-space form. A wave that turns is a pair of states."""
        rows: list[tuple[float, float, int, float]] = []
        for component in self.components:
            persistence = 0.5 ** (1 / component.half_life)
            for angle, variance in component.waves:
                own, across, first = persistence * math.cos(angle), persistence * math.sin(angle), len(rows)
                if angle:
                    rows += [(own, across, first + 1, variance / 2), (own, -across, first, variance / 2)]
                else:
                    rows.append((own, 0.0, first, variance))
        own_factors, partner_factors, partners, variances = np.array(rows).reshape(-1, 4).T.copy()
        # This may be negative. The filter uses only the scores' autocovariances, and those are sound.
        noise = self.noise - sum(component.smoothed_away for component in self.components)
        return States(own_factors, partner_factors, partners.astype(np.int64), variances, noise)

    def filter(self, scores: Scores) -> Floats:
        """The Kalman filter's table."""
        return filter_scores(self.states, scores.values, scores.sides)

    def filter_ahead(self, scores: Scores, to_come: Floats) -> Floats:
        """The filter's table over the steps after the scores, which are taken to have the scores `to_come`."""
        sides = np.concatenate([scores.sides, np.zeros(len(to_come))])
        return self.filter(Scores(np.concatenate([scores.values, to_come]), sides))[len(scores.values) :]


def _lagged_products(values: Floats, lag_count: int) -> Floats:
    """Σ x_t · x_{t+τ} for τ from 0."""
    size = 2 ** math.ceil(math.log2(len(values) + lag_count))
    return np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2, size)[:lag_count]


def _autocorrelations(scores: Scores, lag_count: int) -> tuple[Floats, Floats]:
    """The autocorrelations from lag 0, and about how many pairs of readings each rests on."""
    values = np.clip(scores.values, -_LARGEST_CORRELATED_SCORE, _LARGEST_CORRELATED_SCORE)
    # A score on a bound counts as its expected value, and for as much as that tells: at night, next to nothing.
    limits = -scores.sides * values
    hazards = np.exp(-(limits**2) / 2) / math.sqrt(2 * math.pi) / special.ndtr(limits)
    is_censored = scores.sides != 0
    expected = np.nan_to_num(np.where(is_censored, scores.sides * hazards, values))
    information = np.where(np.isnan(values), 0.0, np.where(is_censored, hazards * (hazards + limits), 1.0))
    variance = max(expected @ expected / information.sum(), 1e-9)
    pairs = np.maximum(_lagged_products(information, lag_count), 0.0)
    correlations = _lagged_products(expected, lag_count) / np.maximum(pairs, 1e-3) / variance
    # A censored score with itself is no pair of two, and would come out above 1.
    correlations[0] = 1.0
    return correlations, pairs


def _candidates(steps: int, period: float | None) -> Iterator[Component]:
    longest = min(steps / _HALF_LIVES_NEEDED, _LONGEST_HALF_LIFE)
    yield from (Component(half_life, is_averaged=True) for half_life in _HALF_LIVES if half_life <= longest)
    if period is not None:
        half_lives = [round(cycles * period) for cycles in _HALF_LIVES_IN_CYCLES]
        yield from (Component(half_life, period) for half_life in half_lives if half_life <= longest)


def fit_memory(scores: Scores, period: float | None) -> Memory:
    """The shares that best match the scores' autocorrelations. `period` is the length of the series' main cycle.

    Maximum likelihood would mind only the next step, and miss most of what carries over to the next day.
    """
    # Imported here, since it would add a third of a second to every start.
    from scipy import optimize

    steps = len(scores.values)
    if period is not None and not _SHORTEST_CYCLE <= period <= steps / _HALF_LIVES_NEEDED:
        period = None
    lag_count = min(steps // 2, max(_FARTHEST_LAG, 0 if period is None else round(_FARTHEST_CYCLES * period)))
    candidates = list(_candidates(steps, period))
    if not candidates:
        return Memory()
    correlations, pairs = _autocorrelations(scores, lag_count)
    lags = np.arange(float(lag_count))
    # The last column is the noise. Near lags count for more, since they are measured better and used more.
    shapes = np.column_stack([*(candidate.autocovariances(lags) for candidate in candidates), lags == 0])
    weights = np.sqrt(pairs / (1 + lags))
    weights[0] *= 100
    shares = optimize.nnls(shapes * weights[:, None], correlations * weights)[0]
    shares /= max(shares.sum(), 1.0)
    fitted = [replace(candidate, share=share) for candidate, share in zip(candidates, shares.tolist(), strict=False)]
    return Memory(tuple(component for component in fitted if component.share > _LEAST_NOISE))
