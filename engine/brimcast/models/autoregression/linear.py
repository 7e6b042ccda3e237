"""Linear autoregression, with the options that seasonal storage calls for."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.models.autoregression.base import Autoregression
from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.autoregression.regression import regress
from brimcast.models.autoregression.resampling import resample
from brimcast.models.base import Draw, expect
from brimcast.models.spec import LARGEST_LAG, show_options
from brimcast.series import Series
from brimcast.series.quality.jumps import level_shifts
from brimcast.statistics.roots import root_warnings

# Terms that make a coefficient vary are shrunk towards none, as if this many further readings had shown none.
_SHRINKAGE = 20.0
# In a robust fit, an error past this many times the mean absolute error pulls no harder than one at it.
_HUBER_LIMIT = 1.5
_HUBER_ROUNDS = 2
# No season counts as quieter than this share of the average, so that a few calm months cannot rule the fit.
_QUIETEST_SEASON = 0.4


class Linear(EmbeddingSpec):
    """Linear autoregression."""

    type: Literal["linear"] = "linear"
    averages: Annotated[tuple[Annotated[int, Field(ge=2, le=LARGEST_LAG)], ...], Field(max_length=20)] = ()
    """Adds the mean of the last so many values: long memory at one coefficient each."""
    extra_lags: Annotated[tuple[Annotated[int, Field(ge=2, le=LARGEST_LAG)], ...], Field(max_length=20)] = ()
    """Adds the values so many steps back, such as the same hour yesterday."""
    covariate_lags: Annotated[int, Field(ge=0, le=50)] = 0
    """Adds so many earlier values of each covariate."""
    unit_root: bool = False
    """Makes the lags' coefficients sum to 1 and drops the intercept, so that the level wanders and does not revert."""
    seasonal_memory: bool = False
    """Lets the first lag's coefficient vary through the seasonal cycle."""
    varying_momentum: bool = False
    """Lets the share of the last change that carries on vary with the season and with the level."""
    seasonal_spread: bool = False
    """Weighs readings by how noisy their season is, and draws errors from the same part of the cycle."""
    half_life: Annotated[float, Field(ge=5, le=1e9)] | None = None
    """A reading counts half as much after this many steps."""
    robust: bool = False
    """Fits by Huber's loss, and takes a jump for a new level and not for momentum."""

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.varying_momentum and self.lags < 2:
            raise ValueError("varying_momentum needs the last change, and so at least 2 lags. Raise lags")
        if len(set(self.extra_lags)) < len(self.extra_lags) or any(
            lag <= self.embedding[-1] for lag in self.extra_lags
        ):
            raise ValueError(f"List each of extra_lags once, and past the last ordinary lag, {self.embedding[-1]}")
        return self

    @property
    def is_seasonal(self) -> bool:
        return self.seasonal_memory or self.varying_momentum or self.seasonal_spread

    @property
    def varying_terms(self) -> list[str]:
        momentum = ["momentum.cos", "momentum.sin", "momentum.level"]
        return ["ar1.cos", "ar1.sin"] * self.seasonal_memory + momentum * self.varying_momentum

    @property
    def windows(self) -> list[tuple[int, int]]:
        """The averages and the extra lags, each as its nearest lag and its length."""
        return [(self.steps, count) for count in self.averages] + [(lag, 1) for lag in self.extra_lags]

    @property
    def memory(self) -> int:
        return max(super().memory, self.covariate_lags, *(nearest + count - 1 for nearest, count in self.windows))

    @property
    def size(self) -> int:
        return super().size + len(self.windows) + len(self.varying_terms)

    @property
    def label(self) -> str:
        return super().label + show_options(self, "unit_root")

    def seconds(self, length: int, covariates: int) -> float:
        solutions = 1 + self.seasonal_spread + _HUBER_ROUNDS * self.robust
        return super().seconds(length, covariates * (1 + self.covariate_lags)) * solutions


class LinearModel(Autoregression[Linear]):
    """With a seasonal option, `state.shape` is the mean level, the length of the cycle and the spread of the level."""

    @property
    def _lagged_covariates(self) -> list[tuple[str, int]]:
        return [(name, lag) for name in self.state.design.covariates for lag in range(1, self.spec.covariate_lags + 1)]

    @property
    def basis_names(self) -> list[str]:
        names = self.spec.lag_names() + [f"mean{count}" for count in self.spec.averages]
        names += [f"lag{lag}" for lag in self.spec.extra_lags] + self.spec.varying_terms
        return names + [f"x.{name}.lag{lag}" for name, lag in self._lagged_covariates]

    @cached_property
    def shifts(self) -> Floats:
        return level_shifts(self.working.values, self.jumps) if self.spec.robust else super().shifts

    @cached_property
    def _is_ordinary(self) -> Flags:
        """For each row, whether it is not a jump that a robust fit sets aside."""
        return ~np.isin(self.rows.steps, self.jumps if self.spec.robust else [])

    def _angle(self, step: Integers | int) -> Column:
        return 2 * np.pi / self.state.shape[1] * (step + 1)

    def basis(self, past: Past) -> list[Column]:
        spec = self.spec
        columns = [
            1.0,
            *(past.lag(lag) for lag in spec.embedding),
            *(past.mean(nearest, count) for nearest, count in spec.windows),
        ]
        if spec.varying_terms:
            excess, angle = columns[1] - self.state.shape[0], self._angle(past.step)
            waves = np.cos(angle), np.sin(angle)
            if spec.seasonal_memory:
                columns += [excess * wave for wave in waves]
            if spec.varying_momentum:
                change = columns[1] - columns[2]
                columns += [change * factor for factor in (*waves, np.tanh(excess / self.state.shape[2]))]
        return columns + [past.covariate(name, lag) for name, lag in self._lagged_covariates]

    def check_state(self) -> None:
        shape = self.state.shape
        expect(
            shape.shape == (3,) and shape[1] >= 2 and shape[2] > 0 if self.spec.is_seasonal else shape.shape == (0,),
            "the seasonal constants",
        )
        super().check_state()

    @classmethod
    def from_parameters(cls, series: Series, spec: Linear, parameters: Mapping[str, float]) -> Self:
        if spec.is_seasonal:
            raise InputError(
                "needs_fitted_model",
                'The seasonal options come from data. Fit and store the model, and simulate with "model_id".',
                "/model",
            )
        return super().from_parameters(series, spec, parameters)

    def find_shape(self) -> None:
        if not self.spec.is_seasonal:
            return
        if self.series.main_cycle is None:
            raise InputError(
                "no_season",
                'The seasonal options need a series of at least 1.5 cycles, with timestamps or a "period".',
                "/model",
            )
        levels, period = self.rows.target, self.series.cycles[self.series.main_cycle]
        self.state.shape = np.array([levels.mean(), period, levels.std() or 1.0])

    def _recency(self, steps: Integers) -> Floats:
        return np.exp2(np.maximum((steps - steps[-1]) / (self.spec.half_life or math.inf), -60))

    def find_coefficients(self, columns: Floats, target: Floats) -> None:
        spec, state = self.spec, self.state
        if not (spec.unit_root or spec.is_seasonal or spec.half_life or spec.robust):
            super().find_coefficients(columns, target)
            return
        # The coefficients are fixed + free @ estimated, which states the unit root as a restriction.
        fixed, free, own_lags = np.zeros(len(columns)), np.eye(len(columns)), 1 + spec.lags + len(spec.windows)
        if spec.unit_root:
            fixed[1], free[1, 2:own_lags] = 1.0, -1.0
            # A covariate such as rain has a mean, which only an intercept can offset.
            free = np.delete(free, 1, axis=1) if state.design.covariates else free[:, 2:]
        regressors, rest = free.T @ columns, target - fixed @ columns
        # Not quite zero, so that a series of nothing but jumps still has a fit.
        counted = np.where(self._is_ordinary, 1.0, 1e-9)
        weights = self._recency(self.rows.steps) * counted

        def solve() -> tuple[Floats, Floats, Floats]:
            shrunk = list(range(own_lags, own_lags + len(spec.varying_terms)))
            priors = free[shrunk].T * np.sqrt(_SHRINKAGE * (columns[shrunk] ** 2 @ weights) / weights.sum())
            roots = np.sqrt(weights)
            estimated, root = regress(
                np.hstack([regressors * roots, priors]), np.append(rest * roots, [0.0] * len(shrunk))
            )
            return estimated, root, (rest - estimated @ regressors) * counted

        estimated, root, misses = solve()
        noise = np.ones(len(misses))
        if spec.seasonal_spread and misses.any():
            noise = self._seasonal_noise(np.abs(misses))
            weights = weights / noise**2
            estimated, root, misses = solve()
        usual_weights = weights
        for _ in range(_HUBER_ROUNDS * spec.robust):
            sizes = np.abs(misses) / noise
            weights = usual_weights / np.maximum(1.0, sizes / (_HUBER_LIMIT * sizes.mean() or 1.0))
            estimated, root, misses = solve()
        # The sandwich, since these weights are not the inverse variances.
        influence = free @ root @ (root.T @ regressors * (weights * misses))
        variances, axes = np.linalg.eigh(influence @ influence.T * len(target) / (len(target) - len(estimated)))
        state.coefficients, state.degrees_of_freedom = fixed + free @ estimated, len(estimated)
        state.root = (axes * np.sqrt(np.maximum(variances, 0)))[:, : len(columns) * bool(root.size)]
        state.root[~free.any(axis=1)] = 0.0

    def _seasonal_noise(self, sizes: Floats) -> Floats:
        """The typical size of an error at each step, as a multiple of the average."""
        angle = self._angle(self.rows.steps)
        waves = np.array([np.ones(len(sizes)), np.cos(angle), np.sin(angle)])
        smooth = np.linalg.solve(waves @ waves.T + 1e-9 * np.eye(3), waves @ sizes) @ waves
        return np.maximum(smooth / sizes.mean(), _QUIETEST_SEASON)

    def residual_pool(self, origin: int) -> tuple[Integers, Floats]:
        """Without the jumps, which a path would turn into momentum."""
        steps, pool = super().residual_pool(origin)
        kept = self._is_ordinary[: len(pool)]
        return (steps[kept], pool[kept]) if kept.any() else (steps, pool)

    def shocks(self, draw: Draw, generator: np.random.Generator) -> Iterator[Floats]:
        if not (self.spec.seasonal_spread or self.spec.half_life):
            return super().shocks(draw, generator)
        steps, pool = self.residual_pool(draw.origin)
        period = float(self.state.shape[1]) if self.spec.seasonal_spread else None
        return resample(steps, pool, self._recency(steps), period, draw, generator)

    @property
    def ar_coefficients(self) -> Floats:
        """Of every lag from 1, with the averages spread over theirs, and varying terms at their mean of zero."""
        spec, coefficients = self.spec, self.state.coefficients
        by_lag = np.zeros(spec.memory + 1)
        by_lag[list(spec.embedding)] = coefficients[1 : 1 + spec.lags]
        for (nearest, count), weight in zip(spec.windows, coefficients[1 + spec.lags :], strict=False):
            by_lag[nearest : nearest + count] += weight / count
        return by_lag[1:]

    def own_warnings(self) -> list[Notice]:
        if self.spec.unit_root:
            return super().own_warnings()
        lags = range(1, self.spec.memory + 1)
        return super().own_warnings() + root_warnings(lags, self.ar_coefficients, [], np.empty(0))
