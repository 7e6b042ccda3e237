"""Linear autoregression, with the options that seasonal storage calls for."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.kernels.linear.fitting import HUBER_ROUNDS, Method, fit_linear
from brimcast.kernels.linear.paths import run_paths
from brimcast.kernels.linear.resampling import resample
from brimcast.kernels.linear.terms import Terms, design_matrix
from brimcast.models.autoregression.base import MOST_RESAMPLED, Autoregression
from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.checks import expect
from brimcast.models.contract import Draw
from brimcast.models.data import ModelData
from brimcast.models.design import Future
from brimcast.models.spec import LARGEST_LAG, show_options
from brimcast.series.earlier import Pool
from brimcast.series.quality.jumps import at_latest_level, level_shifts
from brimcast.statistics.roots import root_warnings

# Not quite zero, so that a series of nothing but jumps still has a fit.
_WEIGHT_OF_A_JUMP = 1e-9
# A wet or a dry spell spans many residuals, so they are drawn in runs of this share of the cycle.
_RUN_SHARE = 0.25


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
        has_repeats = len(set(self.extra_lags)) < len(self.extra_lags)
        if has_repeats or any(lag <= self.embedding[-1] for lag in self.extra_lags):
            raise ValueError(f"List each of extra_lags once, and past the last ordinary lag, {self.embedding[-1]}")
        return self

    @property
    def is_seasonal(self) -> bool:
        return self.seasonal_memory or self.varying_momentum or self.seasonal_spread

    @property
    def is_weighted(self) -> bool:
        """Whether the fit is anything but ordinary least squares."""
        return self.unit_root or self.is_seasonal or self.robust or self.half_life is not None

    @property
    def varying_terms(self) -> list[str]:
        """The names of the terms that make a coefficient vary."""
        names = []
        if self.seasonal_memory:
            names += ["ar1.cos", "ar1.sin"]
        if self.varying_momentum:
            names += ["momentum.cos", "momentum.sin", "momentum.level"]
        return names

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
        rounds = 2 if self.seasonal_spread else 1
        if self.robust:
            rounds += HUBER_ROUNDS
        columns = self.size + covariates * (1 + self.covariate_lags)
        return 3e-4 + rounds * length * (5e-8 + 3e-10 * columns**2)

    def path_seconds(self, steps: int, paths: int) -> float:
        return steps * (paths + 20) * (1e-8 + 5e-10 * self.size)


class LinearModel(Autoregression[Linear]):
    """With a seasonal option, `state.shape` is the mean level, the length of the cycle and the spread of the level."""

    @property
    def term_names(self) -> list[str]:
        spec = self.spec
        names = spec.lag_names()
        names += [f"mean{count}" for count in spec.averages]
        names += [f"lag{lag}" for lag in spec.extra_lags]
        names += spec.varying_terms
        for covariate in self.state.design.covariates:
            names += [f"x.{covariate}.lag{lag}" for lag in range(1, spec.covariate_lags + 1)]
        return names

    @cached_property
    def _terms(self) -> Terms:
        """The same terms and then the design's regressors, as the kernels take them."""
        spec = self.spec
        design = self.state.design
        lags, window_lags, window_lengths, regressor_rows, regressor_lags = _term_arrays(
            spec.embedding, tuple(spec.windows), len(design.covariates), spec.covariate_lags, design.row_count
        )
        mean_level, period, level_spread = self.state.shape.tolist() if spec.is_seasonal else (0.0, math.inf, 1.0)
        return Terms(
            lags=lags,
            window_lags=window_lags,
            window_lengths=window_lengths,
            seasonal_memory=spec.seasonal_memory,
            varying_momentum=spec.varying_momentum,
            regressor_rows=regressor_rows,
            regressor_lags=regressor_lags,
            mean_level=mean_level,
            level_spread=level_spread,
            period=period,
            steps_before=self.series.steps_before,
        )

    @property
    def _jumps(self) -> Integers:
        """The steps that the model takes for a new level. Only a robust one has any."""
        return self.data.quality.jumps if self.spec.robust else np.empty(0, np.int64)

    @cached_property
    def _shifts(self) -> Floats:
        """How far those jumps have moved the working values by each step."""
        return level_shifts(self.working.values, self._jumps)

    def _design_matrix(self) -> Floats:
        regressors = self.data.regressors(self.state.design)
        return design_matrix(self._terms, self.working.values, self._shifts, self.steps, regressors)

    @property
    def _half_life(self) -> float:
        return math.inf if self.spec.half_life is None else float(self.spec.half_life)

    def check_state(self) -> None:
        shape = self.state.shape
        if self.spec.is_seasonal:
            expect(shape.shape == (3,) and shape[1] >= 2 and shape[2] > 0, "the seasonal constants")
        else:
            expect(shape.shape == (0,), "the seasonal constants")
        super().check_state()

    @classmethod
    def from_parameters(cls, data: ModelData, spec: Linear, parameters: Mapping[str, float]) -> Self:
        if spec.is_seasonal:
            raise InputError(
                "needs_fitted_model",
                'The seasonal options come from data. Fit and store the model, and simulate with "model_id".',
                "/model",
            )
        return super().from_parameters(data, spec, parameters)

    def find_shape(self) -> None:
        if not self.spec.is_seasonal:
            return
        cycle = self.series.main_cycle
        if cycle is None:
            raise InputError(
                "no_season",
                'The seasonal options need a series of at least 1.5 cycles, with timestamps or a "period".',
                "/model",
            )
        levels = self.target
        mean = levels.sum() / len(levels)
        deviations = levels - mean
        spread = math.sqrt(deviations @ deviations / len(levels))
        self.state.shape = np.array([mean, self.series.cycles[cycle], spread if spread > 0 else 1.0])

    def find_coefficients(self) -> None:
        spec = self.spec
        state = self.state
        method = Method(
            unit_root=spec.unit_root,
            # A covariate such as rain has a mean, which only an intercept can offset.
            has_intercept=not spec.unit_root or bool(state.design.covariates),
            seasonal_spread=spec.seasonal_spread,
            robust=spec.robust,
            sandwich=spec.is_weighted,
        )
        counted = np.ones(len(self.steps))
        if len(self._jumps):
            counted[np.isin(self.steps, self._jumps)] = _WEIGHT_OF_A_JUMP
        matrix = self._design_matrix()
        state.coefficients, root, state.degrees_of_freedom, is_independent = fit_linear(
            self._terms, method, matrix, self.steps, self._half_life, counted
        )
        self.errors = self._errors_in(matrix)
        if not method.sandwich:
            root *= math.sqrt(self.errors @ self.errors / (state.readings - state.degrees_of_freedom))
        has_standard_errors = is_independent and state.degrees_of_freedom > 0
        state.root = root.T if has_standard_errors else np.empty((len(root), 0))

    def find_errors(self) -> Floats:
        return self._errors_in(self._design_matrix())

    def _errors_in(self, matrix: Floats) -> Floats:
        return matrix[-1] - self.state.coefficients @ matrix[:-1]

    def ordinary_errors(self) -> Pool:
        if len(self._jumps):
            # A path would turn a jump into momentum.
            is_ordinary = ~np.isin(self.steps, self._jumps)
            if is_ordinary.any():
                return Pool(self.steps[is_ordinary], self.errors[is_ordinary])
        return super().ordinary_errors()

    def draw_errors(self, draw: Draw) -> Floats:
        if not (self.spec.seasonal_spread or self.spec.half_life):
            return super().draw_errors(draw)
        steps, pool = self.residual_pool(draw)
        steps, pool = steps[-MOST_RESAMPLED:], pool[-MOST_RESAMPLED:]
        period = self._terms.period if self.spec.seasonal_spread else math.inf
        run_length = 1.0
        if self.spec.seasonal_spread and not draw.is_replicate:
            run_length = max(1.0, _RUN_SHARE * period)
        shift = self.series.steps_before
        origin, stop = draw.origin + shift, draw.stop + shift
        return resample(steps + shift, pool, self._half_life, period, run_length, origin, stop, draw.paths, draw.seed)

    def history_before(self, stop: int) -> Floats:
        history = super().history_before(stop)
        if not len(self._jumps):
            return history
        return at_latest_level(history, self._shifts[stop - len(history) : stop])

    def run(self, history: Floats, origin: int, future: Future, coefficients: Floats, paths: Floats) -> None:
        regressors = self.state.design.matrix(self.series, origin - len(history), origin + len(paths), future)
        run_paths(self._terms, coefficients, history, regressors, origin, self.working.low, self.working.high, paths)

    @property
    def ar_coefficients(self) -> Floats:
        """The coefficient of every lag from 1, with each average spread over its lags and the varying terms at zero."""
        spec = self.spec
        coefficients = self.state.coefficients
        by_lag = np.zeros(self.memory + 1)
        by_lag[self._terms.lags] = coefficients[1 : 1 + spec.lags]
        for (nearest, count), weight in zip(spec.windows, coefficients[1 + spec.lags :], strict=False):
            by_lag[nearest : nearest + count] += weight / count
        return by_lag[1:]

    def own_warnings(self) -> list[Notice]:
        if self.spec.unit_root:
            return super().own_warnings()
        lags = range(1, self.spec.memory + 1)
        return super().own_warnings() + root_warnings(lags, self.ar_coefficients, [], np.empty(0))


@lru_cache(maxsize=256)
def _term_arrays(
    lags: range, windows: tuple[tuple[int, int], ...], covariates: int, covariate_lags: int, regressors: int
) -> tuple[Integers, ...]:
    """The lags, the windows' nearest lags and lengths, and the regressor terms' rows and lags. Never change them."""
    regressor_terms = [(row, lag) for row in range(covariates) for lag in range(1, covariate_lags + 1)]
    regressor_terms += [(row, 0) for row in range(regressors)]
    window_lags, window_lengths = np.array(windows, np.int64).reshape(-1, 2).T.copy()
    regressor_rows, regressor_lags = np.array(regressor_terms, np.int64).reshape(-1, 2).T.copy()
    return np.array(lags, np.int64), window_lags, window_lengths, regressor_rows, regressor_lags
