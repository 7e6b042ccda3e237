"""What the least-squares autoregressions share."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.models.autoregression.embedding import Embedding
from brimcast.models.base import Model, ResidualKind
from brimcast.models.checks import expect, in_order, require_data
from brimcast.models.contract import Draw, State
from brimcast.models.data import ModelData
from brimcast.models.design import Design, Future, plan_design
from brimcast.models.redundancy import refuse_redundant
from brimcast.models.working_scale import WorkingScale
from brimcast.schema import StoredArray
from brimcast.series.earlier import Pool
from brimcast.series.gaps import bridge_gaps, carry_forward
from brimcast.series.scaling import UNBOUNDED
from brimcast.statistics.accuracy import mean_of_known
from brimcast.statistics.inference import NO_STANDARD_ERRORS, Parameter, draw_parameters, standard_errors, wald

EmbeddingT = TypeVar("EmbeddingT", bound=Embedding)
# Older residuals are not drawn by season or by recency, and a tail does not keep them.
MOST_RESAMPLED = 20_000


@dataclass
class AutoregressionState(State):
    # The parameters inside the terms, such as a threshold or knots.
    shape: StoredArray
    # The weights of the terms, and then of the regressors.
    coefficients: StoredArray
    # R such that R R' is the covariance of the weights. It has no columns where there are no standard errors.
    root: StoredArray
    residual_sum: Annotated[float, Field(ge=0)] = 0.0
    # How many readings the fit predicted.
    terms: Annotated[int, Field(ge=0)] = 0
    degrees_of_freedom: Annotated[float, Field(ge=0)] = 0.0
    # Set for a model made from given parameters, which has no residuals to resample.
    sigma: Annotated[float, Field(ge=0)] | None = None


class Autoregression(Model[EmbeddingT, AutoregressionState]):
    state_type = AutoregressionState
    default_bounds: ClassVar[tuple[float, float]] = UNBOUNDED

    # What an autoregression provides.

    @property
    @abstractmethod
    def term_names(self) -> list[str]:
        """The names of the coefficients, without those of the covariates and harmonics."""

    @abstractmethod
    def find_coefficients(self) -> None:
        """Set the state's `coefficients`, `root` and `degrees_of_freedom`."""

    @abstractmethod
    def find_errors(self) -> Floats:
        """The one-step errors at `steps`, on the working scale."""

    @abstractmethod
    def run(self, history: Floats, origin: int, future: Future, coefficients: Floats, paths: Floats) -> None:
        """Turn `paths` from errors into values on the working scale, in place.

        `history` ends just before the step `origin`. Paths take the rows of `coefficients` in turn.
        """

    # What it may provide.

    @property
    def shape_names(self) -> list[str]:
        return []

    def find_shape(self) -> None:
        """Set `state.shape`, and `state.converged` where that takes a search."""

    def shape_parameters(self) -> list[Parameter]:
        """The named part of the shape. The rest of it, such as knots, is not estimated."""
        return [wald(name, value) for name, value in zip(self.shape_names, self.state.shape.tolist(), strict=False)]

    def set_shape(self, values: Floats) -> None:
        """The reverse of `shape_parameters`."""
        self.state.shape = values

    def history_before(self, stop: int) -> Floats:
        """The working values of the `memory` steps before `stop`, with a straight line across each closed gap."""
        history = self.working.values[stop - self.memory : stop]
        if np.isnan(history).any():
            history = carry_forward(bridge_gaps(self.working.values[:stop]))[-self.memory :]
        return history

    def draw_errors(self, draw: Draw) -> Floats:
        """The errors of the paths, with a row for each step."""
        _, pool = self.residual_pool(draw)
        return np.random.default_rng(draw.seed).choice(pool, (draw.stop - draw.origin, draw.paths))

    # Fitting.

    @classmethod
    def unfitted(cls, data: ModelData, spec: EmbeddingT) -> Self:
        """A model with its scale and its design, and no coefficients yet."""
        series = data.series
        is_linked = series.bounds is not None and spec.link != "identity"
        scaled = data.scaled(spec.margin if is_linked else 0.0)
        design = plan_design(series, spec.harmonics, spec.switching_covariate)
        if spec.switching_covariate and spec.switching_covariate not in series.covariates:
            raise InputError(
                "covariate_mismatch",
                f"The series has no covariate {spec.switching_covariate!r} to use as the threshold variable."
                f" It has {list(series.covariates)}.",
                "/model/threshold_covariate",
            )
        nothing = np.empty(0)
        state = AutoregressionState(
            scaled.margin, design, True, len(series), scaled.readings, nothing, nothing, nothing
        )
        return cls(spec, data, state)

    @classmethod
    def check_data(cls, data: ModelData, spec: EmbeddingT) -> Self:
        model = cls.unfitted(data, spec)
        design = model.state.design
        model.state.terms = len(model.steps)
        require_data(model.scaled, model.state.terms, len(model.names) + len(model.shape_names), spec)
        if design.covariates:
            refuse_redundant(Design(design.covariates), data.regressors(design)[: len(design.covariates), model.steps])
        return model

    @classmethod
    def estimate(cls, data: ModelData, spec: EmbeddingT) -> Self:
        model = cls.check_data(data, spec)
        model.find_shape()
        model.find_coefficients()
        # Sums depend on the layout in their last digit, and a stored model must forecast as this one does.
        model.state.root = np.ascontiguousarray(model.state.root)
        model.state.residual_sum = float(model.errors @ model.errors)
        return model

    @classmethod
    def from_parameters(cls, data: ModelData, spec: EmbeddingT, parameters: Mapping[str, float]) -> Self:
        model = cls.unfitted(data, spec)
        size = len(model.names)
        values = in_order(parameters, [*model.names, *model.shape_names, "sigma"])
        if values[-1] < 0:
            raise InputError(
                "invalid_parameter",
                "sigma is the standard deviation of the errors, and cannot be negative.",
                "/parameters",
            )
        model.state.coefficients = values[:size]
        model.state.root = np.empty((size, 0))
        model.state.sigma = float(values[-1])
        model.set_shape(values[size:-1])
        return model

    def check_state(self) -> None:
        state = self.state
        size = len(self.names)
        expect(
            state.coefficients.shape == (size,) and state.root.ndim == 2 and len(state.root) == size, "the coefficients"
        )
        expect(state.shape.ndim == 1 and len(self.steps) > 0 and len(self.errors) > 0, "the terms and the readings")
        expect(state.terms > state.degrees_of_freedom and state.sigma is None, "the counts")

    @cached_property
    def working(self) -> WorkingScale:
        return self.data.working_scale(self.state.margin, self.spec.link)

    @cached_property
    def steps(self) -> Integers:
        """The steps that a fit can use: those whose reading and lags are all known."""
        steps = np.arange(self.first_predicted, len(self.series))
        if self.scaled.readings < len(self.series):
            is_known = ~np.isnan(self.scaled.values)
            for lag in (0, *self.spec.embedding):
                steps = steps[is_known[steps - lag]]
        return steps

    @cached_property
    def target(self) -> Floats:
        """The working values at `steps`."""
        return self.working.values[self.steps]

    @cached_property
    def errors(self) -> Floats:
        return self.find_errors()

    # Describing.

    @cached_property
    def names(self) -> list[str]:
        """The names of all coefficients."""
        return self.term_names + self.state.design.names

    @property
    def has_standard_errors(self) -> bool:
        return self.state.root.size > 0

    @property
    def _root(self) -> Floats | None:
        return self.state.root if self.has_standard_errors else None

    @property
    def parameter_root(self) -> Floats | None:
        return None if self._root is None else np.pad(self._root, ((0, len(self.shape_parameters())), (0, 0)))

    @cached_property
    def parameters(self) -> list[Parameter]:
        errors = standard_errors(self._root, len(self.names)).tolist()
        weights = [wald(*entry) for entry in zip(self.names, self.state.coefficients.tolist(), errors, strict=True)]
        return weights + self.shape_parameters()

    @cached_property
    def memory(self) -> int:
        """The spec's memory, which takes a while to work out."""
        return self.spec.memory

    @property
    def first_predicted(self) -> int:
        return self.scaled.first + self.memory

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
        readings = self.data.values[: self.state.length]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            mape = mean_of_known(np.abs(1 - self.fitted()[: self.state.length] / readings))
        return {"residual_sum_of_squares": self.state.residual_sum, "mape": mape}

    def own_warnings(self) -> list[Notice]:
        if self.state.degrees_of_freedom > 0 and not self.has_standard_errors:
            return [NO_STANDARD_ERRORS]
        return []

    def _by_step(self, values: Floats) -> Floats:
        """Values at `steps` as one for each step of the series, NaN elsewhere."""
        spread = np.full(len(self.series), np.nan)
        spread[self.steps] = values
        return spread

    def fitted(self) -> Floats:
        return self._by_step(self.working.to_user(self.target - self.errors))

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        if kind == "raw":
            return (self.data.values - self.fitted()) / self.working.span
        if kind == "standard" and self.state.residual_sum > 0:
            return self._by_step(self.errors / math.sqrt(self.state.residual_sum / self.state.terms))
        return self._by_step(self.errors)

    # Simulating.

    def ordinary_errors(self) -> Pool:
        """The errors of the series' own steps that paths may repeat."""
        return Pool(self.steps, self.errors)

    @cached_property
    def _pool(self) -> Pool:
        own, earlier = self.ordinary_errors(), self.series.earlier
        return own if earlier is None else earlier.pools[self.spec.label].followed_by(own)

    def pools_before(self, start: int) -> dict[str, Pool]:
        steps, errors = self._pool
        # The tail's first steps are only lags.
        stop = int(np.searchsorted(steps, start + self.memory))
        kept = slice(max(0, stop - MOST_RESAMPLED), stop)
        return {self.spec.label: Pool(steps[kept] - start, errors[kept])}

    def residual_pool(self, draw: Draw) -> Pool:
        """The residuals of the fit, and of the readings appended before the origin."""
        steps, errors = self._pool
        stop = draw.origin if draw.hides_later_errors else max(draw.origin, self.fitted_steps)
        known = max(1, int(np.searchsorted(steps, stop)))
        # Residuals are smaller than errors, since the fit has seen them.
        inflation = math.sqrt(self.state.terms / max(1.0, self.state.terms - self.parameter_count))
        return Pool(steps[:known], inflation * errors[:known])

    def _history_at(self, origin: int) -> Floats:
        """What paths set out from: the `memory` values before the origin, with an open gap filled by prediction."""
        values = self.working.values
        if not np.isnan(values[origin - 1]):
            return self.history_before(origin)
        # Filled by prediction, a closed gap would end in a jump that reads as one step's momentum.
        last_reading = int(np.flatnonzero(~np.isnan(values[:origin]))[-1])
        start = max(self.first_predicted, last_reading + 1)
        history = self.history_before(start)
        predicted = np.zeros((origin - start, 1))
        self.run(history, start, {}, self.state.coefficients[None], predicted)
        held = np.clip(predicted[:, 0], self.working.low, self.working.high)
        return np.concatenate([history, held])[-self.memory :]

    def draw(self, draw: Draw) -> Floats:
        root = self._root if draw.parameter_uncertainty else None
        coefficients = draw_parameters(self.state.coefficients, root, draw.seed)
        if self.state.sigma is None:
            paths = self.draw_errors(draw)
        else:
            paths = np.random.default_rng(draw.seed).normal(0, self.state.sigma, (draw.stop - draw.origin, draw.paths))
        self.run(self._history_at(draw.origin), draw.origin, draw.future, coefficients, paths)
        return self.working.to_user(paths)

    def plug_in(self, horizon: int, future: Future) -> Floats:
        origin = len(self.series)
        path = np.zeros((horizon, 1))
        self.run(self._history_at(origin), origin, future, self.state.coefficients[None], path)
        return self.working.to_user(path)[:, 0]


def gaussian_log_likelihood(residual_sum: float, terms: int) -> float:
    return -terms / 2 * (math.log(2 * math.pi * max(residual_sum / terms, 1e-300)) + 1)
