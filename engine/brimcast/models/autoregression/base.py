"""What the least-squares autoregressions share."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.models.autoregression.embedding import Embedding
from brimcast.models.autoregression.past import Column, GrowingPast, ObservedPast, Past
from brimcast.models.autoregression.regression import regress
from brimcast.models.autoregression.working_scale import WorkingScale
from brimcast.models.base import Draw, Model, ResidualKind, State, expect, in_order, require_data
from brimcast.models.design import Design, Future, plan, refuse_redundant
from brimcast.schema import StoredArray
from brimcast.series import Series
from brimcast.series.gaps import bridge_gaps, carry_forward
from brimcast.series.quality.jumps import levelled
from brimcast.series.scaling import UNBOUNDED, scale
from brimcast.statistics.accuracy import mean_of_known
from brimcast.statistics.inference import NO_STANDARD_ERRORS, Parameter, draw_parameters, standard_errors, wald


@dataclass
class AutoregressionState(State):
    # The parameters of the basis, and then the weights of the basis and of the regressors.
    shape: StoredArray
    coefficients: StoredArray
    # R such that R R' is the covariance of the weights.
    root: StoredArray
    residual_sum: Annotated[float, Field(ge=0)] = 0.0
    terms: Annotated[int, Field(ge=0)] = 0
    degrees_of_freedom: Annotated[float, Field(ge=0)] = 0.0
    # Set for a model made from given parameters, which has no residuals to resample.
    sigma: Annotated[float, Field(ge=0)] | None = None


class Rows(NamedTuple):
    """The steps that a fit can use: those whose reading and lags are all known."""

    steps: Integers
    target: Floats
    past: ObservedPast
    regressors: Floats


EmbeddingT = TypeVar("EmbeddingT", bound=Embedding)


class Autoregression(Model[EmbeddingT, AutoregressionState]):
    state_type = AutoregressionState
    default_bounds: ClassVar[tuple[float, float]] = UNBOUNDED

    # What a model provides.

    @abstractmethod
    def basis(self, past: Past) -> list[Column]: ...

    @property
    @abstractmethod
    def basis_names(self) -> list[str]: ...

    @property
    def shape_names(self) -> list[str]:
        return []

    def find_shape(self) -> None:
        """Set `state.shape`, and `state.converged` where that takes a search."""

    def find_coefficients(self, columns: Floats, target: Floats) -> None:
        self.state.coefficients, unit_root = regress(columns, target)
        self.state.degrees_of_freedom = len(columns)
        misses = target - self.state.coefficients @ columns
        self.state.root = unit_root * math.sqrt(misses @ misses / (self.state.readings - len(columns)))

    def shape_parameters(self) -> list[Parameter]:
        """The named part of the shape. The rest of it, such as knots, is not estimated."""
        return [wald(name, value) for name, value in zip(self.shape_names, self.state.shape.tolist(), strict=False)]

    def take_shape(self, values: Floats) -> None:
        """The reverse of `shape_parameters`."""
        self.state.shape = values

    @cached_property
    def shifts(self) -> Floats:
        """How far jumps have moved the working values by each step, for a model that allows for them."""
        return np.zeros(len(self.series))

    def shocks(self, draw: Draw, generator: np.random.Generator) -> Iterator[Floats]:
        """The errors of each step in turn."""
        _, pool = self.residual_pool(draw.origin)
        while True:
            yield pool[generator.integers(len(pool), size=draw.paths)]

    # Fitting.

    @classmethod
    def unfitted(cls, series: Series, spec: EmbeddingT) -> Self:
        is_linked = series.bounds is not None and spec.link != "identity"
        scaled = scale(series, cls.default_bounds, spec.margin if is_linked else 0.0)
        design, nothing = plan(series, spec.harmonics, spec.switching_covariate), np.empty(0)
        if spec.switching_covariate and spec.switching_covariate not in series.covariates:
            raise InputError(
                "covariate_mismatch",
                f"The series has no covariate {spec.switching_covariate!r} to use as the threshold variable."
                f" It has {list(series.covariates)}.",
                "/model/threshold_covariate",
            )
        return cls(
            spec,
            series,
            AutoregressionState(scaled.margin, design, True, len(series), scaled.readings, nothing, nothing, nothing),
            scaled,
        )

    @classmethod
    def check_data(cls, series: Series, spec: EmbeddingT) -> Self:
        model = cls.unfitted(series, spec)
        rows, state = model.rows, model.state
        terms = len(rows.steps) or min(0, state.readings - spec.memory)
        require_data(model.scaled, terms, len(model.names) + len(model.shape_names), spec)
        refuse_redundant(Design(state.design.covariates), rows.regressors[: len(state.design.covariates)])
        state.terms = terms
        return model

    @classmethod
    def estimate(cls, series: Series, spec: EmbeddingT) -> Self:
        model = cls.check_data(series, spec)
        model.find_shape()
        model.find_coefficients(model.columns, model.rows.target)
        # Sums depend on the layout in their last digit, and a stored model must forecast as this one does.
        model.state.root = np.ascontiguousarray(model.state.root)
        model.state.residual_sum = float(model.errors @ model.errors)
        return model

    @classmethod
    def from_parameters(cls, series: Series, spec: EmbeddingT, parameters: Mapping[str, float]) -> Self:
        model = cls.unfitted(series, spec)
        values, size = in_order(parameters, [*model.names, *model.shape_names, "sigma"]), len(model.names)
        if values[-1] < 0:
            raise InputError(
                "invalid_parameter",
                "sigma is the standard deviation of the errors, and cannot be negative.",
                "/parameters",
            )
        model.state.coefficients = values[:size]
        model.state.root = np.empty((size, 0))
        model.state.sigma = float(values[-1])
        model.take_shape(values[size:-1])
        return model

    def check_state(self) -> None:
        state, size = self.state, len(self.names)
        expect(
            state.coefficients.shape == (size,) and state.root.ndim == 2 and len(state.root) == size, "the coefficients"
        )
        expect(
            state.shape.ndim == 1 and len(self.rows.steps) > 0 and len(self.columns) == size,
            "the basis and the readings",
        )
        expect(state.terms > state.degrees_of_freedom and state.sigma is None, "the counts")

    @cached_property
    def working(self) -> WorkingScale:
        return WorkingScale(self.scaled, self.spec.link)

    @cached_property
    def rows(self) -> Rows:
        values, steps = self.working.values, np.arange(self.first_predicted, len(self.series))
        if self.scaled.readings < len(values):
            steps = steps[~np.isnan(values[steps] + sum(values[steps - lag] for lag in self.spec.embedding))]
        regressors = self.state.design.matrix(self.series, 0, len(values))[:, steps]
        return Rows(steps, values[steps], ObservedPast(self.series, values, steps, self.shifts), regressors)

    @cached_property
    def lagged(self) -> Floats:
        """A row for each lag of the embedding."""
        return np.array([self.rows.past.lag(lag) for lag in self.spec.embedding])

    @cached_property
    def columns(self) -> Floats:
        basis = self.basis(self.rows.past)
        columns = np.empty((len(basis) + len(self.rows.regressors), len(self.rows.steps)))
        for index, column in enumerate(basis):
            columns[index] = column
        columns[len(basis) :] = self.rows.regressors
        return columns

    @cached_property
    def errors(self) -> Floats:
        return self.rows.target - self.state.coefficients @ self.columns

    # Describing.

    @cached_property
    def names(self) -> list[str]:
        return self.basis_names + self.state.design.names

    @property
    def _root(self) -> Floats | None:
        return self.state.root if self.state.root.size else None

    @cached_property
    def parameters(self) -> list[Parameter]:
        errors = standard_errors(self._root, len(self.names)).tolist()
        weights = [wald(*entry) for entry in zip(self.names, self.state.coefficients.tolist(), errors, strict=True)]
        return weights + self.shape_parameters()

    @property
    def first_predicted(self) -> int:
        return self.scaled.first + self.spec.memory

    @property
    def is_linked(self) -> bool:
        return self.working.is_linked

    @property
    def fitted_lags(self) -> int:
        return self.spec.lags

    @property
    def parameter_count(self) -> float:
        return self.state.degrees_of_freedom + len(self.shape_names)

    @property
    def log_likelihood(self) -> float:
        return gaussian_log_likelihood(self.state.residual_sum, self.state.terms)

    @property
    def deviance(self) -> float:
        return self.state.readings * math.log(max(self.state.residual_sum / self.state.readings, 1e-300))

    @property
    def details(self) -> Document:
        readings = self.scaled.clipped()[: self.state.length]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            mape = mean_of_known(np.abs(1 - self.fitted()[: self.state.length] / readings))
        return {"residual_sum_of_squares": self.state.residual_sum, "mape": mape}

    def own_warnings(self) -> list[Notice]:
        return [NO_STANDARD_ERRORS] * (self._root is None and self.state.degrees_of_freedom > 0)

    def _by_step(self, values: Floats) -> Floats:
        spread = np.full(len(self.series), np.nan)
        spread[self.rows.steps] = values
        return spread

    def fitted(self) -> Floats:
        return self._by_step(self.working.to_user(self.rows.target - self.errors))

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        if kind == "raw":
            return (self.scaled.clipped() - self.fitted()) / self.working.span
        deviation = math.sqrt(self.state.residual_sum / self.state.terms) if kind == "standard" else 1.0
        return self._by_step(self.errors / (deviation or 1.0))

    # Simulating.

    def residual_pool(self, origin: int) -> tuple[Integers, Floats]:
        """The steps and residuals of the fit, and of the readings appended before the origin."""
        known = max(1, int(np.searchsorted(self.rows.steps, max(origin, self.state.length))))
        # Residuals are smaller than errors, since the fit has seen them.
        inflation = math.sqrt(self.state.terms / max(1.0, self.state.terms - self.parameter_count))
        return self.rows.steps[:known], inflation * self.errors[:known]

    def _predict(self, past: Past, weights: Floats, regressors: Floats) -> Column:
        basis = self.basis(past)
        total = regressors @ weights[len(basis) :]
        for weight, column in zip(weights, basis, strict=False):
            total += weight * column
        return total

    def _past_before(self, origin: int, future: Future) -> GrowingPast:
        memory, values = self.spec.memory, self.working.values[:origin]
        if not np.isnan(values[-memory:]).any():
            history = levelled(values[-memory:], self.shifts[origin - memory : origin])
            return GrowingPast(self.series, future, origin, history)
        # Filled by prediction, a gap would end in a jump that reads as one step's momentum. So only open ones are.
        start = max(self.first_predicted, int(np.flatnonzero(~np.isnan(values))[-1]) + 1)
        span = slice(start - memory, start)
        history = levelled(carry_forward(bridge_gaps(values))[span], self.shifts[span])
        past = GrowingPast(self.series, future, start, history)
        for regressors in self.state.design.matrix(self.series, start, origin).T:
            past.add(self.working.guard(self._predict(past, self.state.coefficients, regressors)))
        return past

    def _run(self, draw: Draw, weights: Floats, shocks: Iterator[Floats]) -> Floats:
        past, paths = (self._past_before(draw.origin, draw.future), np.empty((draw.stop - draw.origin, draw.paths)))
        regressors = self.state.design.matrix(self.series, draw.origin, draw.stop, draw.future)
        for step, shock in zip(range(len(paths)), shocks, strict=False):
            np.add(self._predict(past, weights, regressors[:, step]), shock, out=paths[step])
            past.add(self.working.guard(paths[step]))
        return self.working.to_user(paths)

    def draw(self, draw: Draw) -> Floats:
        generator, weights, sigma = (np.random.default_rng(draw.seed), self.state.coefficients, self.state.sigma)
        if draw.parameter_uncertainty:
            choices = draw_parameters(weights, self._root, draw.seed)
            weights = choices.T.take(np.arange(draw.paths) % len(choices), axis=1)
        if sigma is None:
            return self._run(draw, weights, self.shocks(draw, generator))
        return self._run(draw, weights, iter(generator.normal(0, sigma, (draw.stop - draw.origin, draw.paths))))

    def extend(self, horizon: int, future: Future) -> Floats:
        draw = Draw(len(self.series), len(self.series) + horizon, future, 1, 0)
        return self._run(draw, self.state.coefficients, iter(np.zeros((horizon, 1))))[:, 0]


def gaussian_log_likelihood(residual_sum: float, terms: int) -> float:
    return -terms / 2 * (math.log(2 * math.pi * max(residual_sum / terms, 1e-300)) + 1)
