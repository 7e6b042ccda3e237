"""What every fitted model can do. Forecasts, risk, backtests and storage are written once, against this."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, Integers
from brimcast.errors import InputError, Notice, distinct
from brimcast.forecasting import Forecast
from brimcast.models.design import Design, Future, describe_design, describe_future, read_future
from brimcast.models.spec import Spec
from brimcast.schema import DEFAULT_SEED
from brimcast.series import Readings, Series
from brimcast.series.appending import merge
from brimcast.series.quality.jumps import describe_jumps, find_jumps
from brimcast.series.scaling import UNIT_BOUNDS, Scaled, describe, scale
from brimcast.series.time.moments import Moment
from brimcast.statistics.criteria import Criteria, information_criteria
from brimcast.statistics.inference import Parameter

ResidualKind = Literal["standard", "link", "raw"]
_SURPRISE_PATHS = 2000
_EXPLODED = 1e100


@dataclass
class State:
    """What a fit found. With the spec and the series, it is the whole stored model."""

    margin: Annotated[float, Field(ge=0, lt=0.5)]
    design: Design
    converged: bool
    # The steps and the readings that the series had at the fit.
    length: Annotated[int, Field(ge=0)]
    readings: Annotated[int, Field(ge=0)]


class Draw(NamedTuple):
    """Paths over the steps from `origin` up to `stop`, given the readings before `origin`."""

    origin: int
    stop: int
    future: Future
    paths: int
    seed: int
    parameter_uncertainty: bool = False


SpecT = TypeVar("SpecT", bound=Spec)
StateT = TypeVar("StateT", bound=State)


class Model(ABC, Generic[SpecT, StateT]):
    """A fitted model with its series. It never changes: `append` returns another."""

    state_type: ClassVar[type[State]]
    default_bounds: ClassVar[tuple[float, float]] = UNIT_BOUNDS
    draws_parameters_by_default: ClassVar[bool] = False

    def __init__(self, spec: SpecT, series: Series, state: StateT, scaled: Scaled | None = None) -> None:
        self.spec = spec
        self.series = series
        self.state = state
        self.scaled = scaled or scale(series, self.default_bounds, state.margin)

    def __repr__(self) -> str:
        return f"<{self.spec.label} fitted to {self.state.readings} readings>"

    # What a model must provide.

    @classmethod
    @abstractmethod
    def estimate(cls, series: Series, spec: SpecT) -> Self: ...

    @classmethod
    @abstractmethod
    def check_data(cls, series: Series, spec: SpecT) -> object:
        """The checks that `estimate` begins with. It may return what it prepared."""

    @abstractmethod
    def check_state(self) -> None:
        """Raise ValueError unless the state suits the spec and the series. An imported model is not trusted."""

    @property
    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @property
    @abstractmethod
    def first_predicted(self) -> int:
        """The first step with enough history before it for a prediction."""

    @abstractmethod
    def draw(self, draw: Draw) -> Floats:
        """A row for each step and a column for each path, in the user's units."""

    @abstractmethod
    def extend(self, horizon: int, future: Future) -> Floats:
        """The recursion past the end of the series with future errors at zero, in the user's units."""

    @abstractmethod
    def fitted(self) -> Floats:
        """One-step predictions in the user's units, NaN where there is none."""

    @abstractmethod
    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        """One for each step, NaN where there is none."""

    # What a model may provide.

    @classmethod
    def from_parameters(cls, series: Series, spec: SpecT, parameters: Mapping[str, float]) -> Self:
        """A model to simulate from, with `series` as the values before its first draw."""
        raise not_from_parameters(spec)

    @property
    def log_likelihood(self) -> float | None:
        return None

    @property
    def deviance(self) -> float | None:
        return None if self.log_likelihood is None else -2 * self.log_likelihood

    @property
    def parameter_count(self) -> float:
        return len(self.parameters)

    @property
    def fitted_lags(self) -> int:
        """The AR and MA coefficients, by which a portmanteau test's degrees of freedom drop."""
        return 0

    @property
    def is_linked(self) -> bool:
        """Whether the model needs its values strictly inside the bounds."""
        return True

    @property
    def details(self) -> Document:
        """The fields of the summary that only some models have."""
        return {}

    def own_warnings(self) -> list[Notice]:
        return []

    def refit(self, series: Series) -> Self:
        return self.estimate(series, self.spec)

    def predictive_quantiles(self, steps: Integers) -> Floats:
        """Where each reading fell in its one-step forecast: near 0 or 1 is a surprise."""
        readings, quantiles = self.scaled.clipped(), np.full(len(steps), np.nan)
        known = np.flatnonzero(~np.isnan(readings))
        for i, step in enumerate(steps.tolist()):
            if step >= self.first_predicted and not np.isnan(readings[step]):
                origin = max(self.first_predicted, int(known[np.searchsorted(known, step) - 1]) + 1)
                drawn = self.draw(
                    Draw(origin, step + 1, {}, _SURPRISE_PATHS, DEFAULT_SEED, self.draws_parameters_by_default)
                )[-1]
                quantiles[i] = np.mean(drawn < readings[step]) + np.mean(drawn == readings[step]) / 2
        return quantiles

    # What follows from those.

    @property
    def converged(self) -> bool:
        return self.state.converged

    @property
    def bounds(self) -> tuple[float, float]:
        return self.scaled.low, self.scaled.high

    @property
    def origin(self) -> int:
        """Paths set out from the last reading, so gaps at the end widen the intervals."""
        return max(self.scaled.last + 1, self.first_predicted)

    @cached_property
    def jumps(self) -> Integers:
        return find_jumps(self.scaled.clipped())

    @cached_property
    def criteria(self) -> Criteria | None:
        if self.deviance is None or self.state.readings <= self.parameter_count + 1:
            return None
        return information_criteria(self.deviance, self.parameter_count, self.state.readings)

    @cached_property
    def warnings(self) -> list[Notice]:
        notices = describe(self.series, self.scaled, self.is_linked)
        notices += describe_design(self.series, self.state.design, getattr(self.spec, "harmonics", 0))
        notices += describe_jumps(self.series, self.jumps)
        if not self.converged:
            message = (
                "The optimiser did not reach a maximum, so the estimates are its best point and may be poor."
                " Try a smaller model."
            )
            notices.append(Notice(code="not_converged", message=message))
        return distinct(notices + self.own_warnings())

    def advance(self, series: Series) -> Self:
        """The same parameters over a series with the same start, and later or corrected readings."""
        model = type(self)(self.spec, series, self.state)
        if model.first_predicted > len(series):
            raise too_short(model.scaled.readings, len(series) - model.first_predicted, self.spec)
        return model

    def append(
        self,
        values: Readings,
        *,
        timestamps: Iterable[Moment] | None = None,
        covariates: Mapping[str, Readings] | None = None,
        correction: bool = False,
    ) -> Self:
        """Move the forecast origin over new readings, without refitting."""
        return self.advance(merge(self.series, values, timestamps, covariates, correction=correction).series)

    def forecast(
        self,
        horizon: int,
        *,
        future_covariates: Mapping[str, Readings] | None = None,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        parameter_uncertainty: bool | None = None,
    ) -> Forecast:
        if horizon < 1 or (paths is not None and paths < 1):
            raise InputError("invalid_horizon", "The horizon and the number of paths must be at least 1.", "/horizon")
        future = read_future(self.series, future_covariates, horizon)
        if parameter_uncertainty is None:
            parameter_uncertainty = self.draws_parameters_by_default
        origin, stop = self.origin, len(self.series) + horizon
        with np.errstate(over="ignore", invalid="ignore"):
            drawn = self.draw(
                Draw(origin, stop, future, paths or self.spec.default_paths(stop - origin), seed, parameter_uncertainty)
            )
            plug_in = self.extend(horizon, future)
        refuse_explosion(drawn, plug_in)
        warnings = self.warnings + describe_future(self.series, future)
        return Forecast(self.series, self.bounds, drawn[-horizon:], plug_in, warnings)


AnyModel = Model[Any, Any]


def refuse_explosion(*arrays: Floats) -> None:
    if not all(array.min() > -_EXPLODED and array.max() < _EXPLODED for array in arrays):
        raise InputError(
            "explosive_model",
            "The model is explosive: its paths overflow. Give the series bounds, take fewer steps, or use"
            " another model.",
            "/model",
        )


def not_from_parameters(spec: Spec) -> InputError:
    return InputError(
        "needs_fitted_model",
        f'{spec.label} is not defined by parameters alone. Fit and store it, and simulate with "model_id".',
        "/model/type",
    )


def too_short(readings: int, surplus: int, spec: Spec) -> InputError:
    return InputError(
        "too_short",
        f"The series is too short for {spec.label}: it has {readings} readings and needs at least"
        f" {readings - surplus}. Send more, or use a smaller model.",
        "/series/values",
    )


def require_data(scaled: Scaled, terms: int, parameters: int, spec: Spec) -> None:
    """`terms` is how many readings the fit can predict."""
    if terms < parameters + 3 <= scaled.readings - spec.memory:
        message = (
            f"Gaps leave {spec.label} only {max(0, terms)} readings to predict from their lags, and it needs"
            f" {parameters + 3}. Use a coarser frequency, or fewer lags."
        )
        raise InputError("too_short", message, "/series/values")
    if terms < parameters + 3:
        raise too_short(scaled.readings, terms - parameters - 3, spec)
    if scaled.is_constant:
        raise InputError(
            "constant_series",
            f'The series is constant, so {spec.label} has nothing to estimate. Use {{"type": "auto"}} for a'
            " constant forecast, or check the meter.",
            "/series/values",
        )


def in_order(given: Mapping[str, float], names: list[str]) -> Floats:
    """The values of exactly these parameters."""
    if set(given) != set(names):
        missing, unknown = [name for name in names if name not in given], sorted(set(given) - set(names))
        fault = f"{missing} are missing" if missing else f"{unknown} are unknown"
        raise InputError("parameter_mismatch", f"The parameters {fault}. This model takes {names}.", "/parameters")
    return np.array([given[name] for name in names], dtype=np.float64)


def expect(condition: bool, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} do not suit the model's spec")
