"""Linear autoregression, with the options that seasonal storage calls for."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.models.autoregression.base import Autoregression
from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.autoregression.regression import regress
from brimcast.models.autoregression.resampling import resample
from brimcast.models.base import Draw, expect
from brimcast.models.roots import root_warnings
from brimcast.models.spec import LARGEST_LAG, show_options
from brimcast.series import Series

# Seasonal memory is shrunk towards none, as if this many further readings had shown none.
_MEMORY_SHRINKAGE = 20.0
# No season counts as quieter than this share of the average, so that a few calm months cannot rule the fit.
_QUIETEST_SEASON = 0.4


class Linear(EmbeddingSpec):
    """Linear autoregression."""

    type: Literal["linear"] = "linear"
    averages: Annotated[tuple[Annotated[int, Field(ge=2, le=LARGEST_LAG)], ...], Field(max_length=20)] = ()
    """Adds the mean of the last so many values: long memory at one coefficient each."""
    covariate_lags: Annotated[int, Field(ge=0, le=50)] = 0
    """Adds so many earlier values of each covariate."""
    unit_root: bool = False
    """Makes the lags' coefficients sum to 1 and drops the intercept, so that the level wanders and does not revert."""
    seasonal_memory: bool = False
    """Lets the first lag's coefficient vary through the seasonal cycle."""
    seasonal_spread: bool = False
    """Weighs readings by how noisy their season is, and draws errors from the same part of the cycle."""
    half_life: Annotated[float, Field(ge=5, le=1e9)] | None = None
    """A reading counts half as much after this many steps."""

    @property
    def memory(self) -> int:
        return max(super().memory, self.steps - 1 + max(self.averages, default=0), self.covariate_lags)

    @property
    def size(self) -> int:
        return super().size + len(self.averages) + 2 * self.seasonal_memory

    @property
    def label(self) -> str:
        return super().label + show_options(self, "unit_root")

    def seconds(self, length: int, covariates: int) -> float:
        return super().seconds(length, covariates * (1 + self.covariate_lags)) * (1 + self.seasonal_spread)


class LinearModel(Autoregression[Linear]):
    """`state.shape` is the mean level and the length of the seasonal cycle, where a seasonal option is on."""

    @property
    def _is_seasonal(self) -> bool:
        return self.spec.seasonal_memory or self.spec.seasonal_spread

    @property
    def _lagged_covariates(self) -> list[tuple[str, int]]:
        return [(name, lag) for name in self.state.design.covariates for lag in range(1, self.spec.covariate_lags + 1)]

    @property
    def basis_names(self) -> list[str]:
        names = self.spec.lag_names() + [f"mean{count}" for count in self.spec.averages]
        names += ["ar1.cos", "ar1.sin"] * self.spec.seasonal_memory
        return names + [f"x.{name}.lag{lag}" for name, lag in self._lagged_covariates]

    def _angle(self, step: Integers | int) -> Column:
        return 2 * np.pi / self.state.shape[1] * (step + 1)

    def basis(self, past: Past) -> list[Column]:
        spec = self.spec
        columns = [
            1.0,
            *(past.lag(lag) for lag in spec.embedding),
            *(past.mean(spec.steps, count) for count in spec.averages),
        ]
        if spec.seasonal_memory:
            excess, angle = columns[1] - self.state.shape[0], self._angle(past.step)
            columns += [excess * np.cos(angle), excess * np.sin(angle)]
        return columns + [past.covariate(name, lag) for name, lag in self._lagged_covariates]

    def check_state(self) -> None:
        shape = self.state.shape
        expect(
            shape.shape == (2,) and shape[1] >= 2 if self._is_seasonal else shape.shape == (0,),
            "the seasonal constants",
        )
        super().check_state()

    @classmethod
    def from_parameters(cls, series: Series, spec: Linear, parameters: Mapping[str, float]) -> Self:
        if spec.seasonal_memory or spec.seasonal_spread:
            raise InputError(
                "needs_fitted_model",
                'The seasonal options come from data. Fit and store the model, and simulate with "model_id".',
                "/model",
            )
        return super().from_parameters(series, spec, parameters)

    def find_shape(self) -> None:
        if not self._is_seasonal:
            return
        if self.series.main_cycle is None:
            raise InputError(
                "no_season",
                'The seasonal options need a series of at least 1.5 cycles, with timestamps or a "period".',
                "/model",
            )
        self.state.shape = np.array([self.rows.target.mean(), self.series.cycles[self.series.main_cycle]])

    def _recency(self, steps: Integers) -> Floats:
        return np.exp2(np.maximum((steps - steps[-1]) / (self.spec.half_life or math.inf), -60))

    def find_coefficients(self, columns: Floats, target: Floats) -> None:
        spec, state = self.spec, self.state
        if not (spec.unit_root or self._is_seasonal or spec.half_life):
            super().find_coefficients(columns, target)
            return
        # The coefficients are fixed + free @ estimated, which states the unit root as a restriction.
        fixed, free, own_lags = (np.zeros(len(columns)), np.eye(len(columns)), 1 + spec.lags + len(spec.averages))
        if spec.unit_root:
            fixed[1], free[1, 2:own_lags] = 1.0, -1.0
            # A covariate such as rain has a mean, which only an intercept can offset.
            free = np.delete(free, 1, axis=1) if state.design.covariates else free[:, 2:]
        regressors, rest, weights = free.T @ columns, target - fixed @ columns, self._recency(self.rows.steps)

        def solve() -> tuple[Floats, Floats, Floats]:
            shrunk = [own_lags, own_lags + 1] if spec.seasonal_memory else []
            priors = free[shrunk].T * np.sqrt(_MEMORY_SHRINKAGE * (columns[shrunk] ** 2 @ weights) / weights.sum())
            roots = np.sqrt(weights)
            estimated, root = regress(
                np.hstack([regressors * roots, priors]), np.append(rest * roots, [0.0] * len(shrunk))
            )
            return estimated, root, rest - estimated @ regressors

        estimated, root, misses = solve()
        if spec.seasonal_spread and misses.any():
            weights = weights / self._seasonal_noise(np.abs(misses)) ** 2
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

    def shocks(self, draw: Draw, generator: np.random.Generator) -> Iterator[Floats]:
        if not (self.spec.seasonal_spread or self.spec.half_life):
            return super().shocks(draw, generator)
        steps, pool = self.residual_pool(draw.origin)
        period = float(self.state.shape[1]) if self.spec.seasonal_spread else None
        return resample(steps, pool, self._recency(steps), period, draw, generator)

    def own_warnings(self) -> list[Notice]:
        spec = self.spec
        if spec.unit_root:
            return super().own_warnings()
        by_lag = np.zeros(spec.memory + 1)
        by_lag[list(spec.embedding)] = self.state.coefficients[1 : 1 + spec.lags]
        for count, weight in zip(spec.averages, self.state.coefficients[1 + spec.lags :], strict=False):
            by_lag[spec.steps : spec.steps + count] += weight / count
        return super().own_warnings() + root_warnings(range(1, len(by_lag)), by_lag[1:], [], np.empty(0))
