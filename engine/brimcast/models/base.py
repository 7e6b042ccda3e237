"""A fitted model: forecasts, appends and warnings, written once on top of the contract."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np

from brimcast.arrays import Document, Floats, Integers
from brimcast.errors import InputError, Notice, distinct, read_option
from brimcast.forecasting import Forecast
from brimcast.forecasting.aggregating import selected
from brimcast.forecasting.inflow import Inflow, with_extra_inflow
from brimcast.forecasting.options import Aggregate, Window
from brimcast.forecasting.restricting import restricted
from brimcast.forecasting.selection import select_steps
from brimcast.models.checks import explosion_warnings, needs_fitted_model, refuse_explosion, too_short
from brimcast.models.clock import clock_change_warnings, found_clock_warnings
from brimcast.models.contract import Contract, Draw, SpecT, State
from brimcast.models.covariates.future import Outlook, future_warnings, read_future
from brimcast.models.covariates.scenarios import has_unknowns, scenarios, with_expected_future
from brimcast.models.data import ModelData, ready_to_fit
from brimcast.models.design import design_warnings
from brimcast.models.surprises import improbable_warning, is_far_from_paths, may_be_improbable
from brimcast.printing import Printed, Printout
from brimcast.schema import DEFAULT_SEED
from brimcast.series import Readings, Series
from brimcast.series.appending import merge
from brimcast.series.capacity import Capacity, rescale
from brimcast.series.covariates import Columns
from brimcast.series.earlier import Pool
from brimcast.series.gaps import carry_forward, on_grid
from brimcast.series.scaling import UNIT_BOUNDS, describe
from brimcast.series.time.moments import Moment
from brimcast.statistics.accuracy import mean_of_known
from brimcast.statistics.criteria import Criteria, information_criteria
from brimcast.statistics.inference import Parameter

ResidualKind = Literal["standard", "link", "raw"]
StateT = TypeVar("StateT", bound=State)

_PREDICTIVE_PATHS, _PATHS_TO_JUDGE_A_READING = 2000, 500
_NOT_CONVERGED = Notice(
    code="not_converged",
    message=(
        "The optimiser did not reach a maximum, so the estimates are its best point and may be poor."
        " Try a smaller model."
    ),
)


def estimate_rows(parameters: Sequence[Parameter], members: Sequence[Any] | None) -> list[Document]:
    """The members of an ensemble with their weights, or else the parameters."""
    if members:
        return [{"member": member.spec.label, "weight": member.weight} for member in members]
    return [dict(parameter) for parameter in parameters]


class Model(Printed, Contract[SpecT], Generic[SpecT, StateT]):
    """A fitted model with its series. It never changes: `append` returns another."""

    # The bounds of a series that gives none.
    default_bounds: ClassVar[tuple[float, float]] = UNIT_BOUNDS
    draws_parameters_by_default: ClassVar[bool] = False
    # Whether `advance` changes the state, which must then be stored again.
    state_grows: ClassVar[bool] = False

    def __init__(self, spec: SpecT, data: ModelData, state: StateT) -> None:
        self.spec = spec
        self.data = data
        self.state = state
        # The user's series, and the plain form of it that the model works on.
        self.given = data.given
        self.series = data.series
        self.scaled = data.scaled(state.margin)

    def _printout(self) -> Printout:
        title = f"{self.spec.label} fitted to {self.state.readings:,} readings"
        return Printout(title, estimate_rows(self.parameters, self.details.get("members")), self.warnings)

    # Derived from the contract. A model leaves these alone.

    @classmethod
    def data_of(cls, series: Series) -> ModelData:
        return ModelData(series, cls.default_bounds)

    @property
    def converged(self) -> bool:
        return self.state.converged

    @property
    def bounds(self) -> tuple[float, float]:
        return self.scaled.bounds

    @property
    def readings(self) -> int:
        """How many readings the model holds now."""
        earlier = self.given.earlier
        return self.data.given_scaled(self.state.margin).readings + (0 if earlier is None else earlier.readings)

    @property
    def fitted_steps(self) -> int:
        """How many of the series' first steps the fit saw. Of a tail, that may be none."""
        return max(0, self.state.length - self.series.steps_before)

    @cached_property
    def criteria(self) -> Criteria | None:
        if self.deviance is None or self.state.readings <= self.parameter_count + 1:
            return None
        return information_criteria(self.deviance, self.parameter_count, self.state.readings)

    @cached_property
    def warnings(self) -> list[Notice]:
        given_scaled = self.data.given_scaled(self.state.margin)
        notices = describe(self.given, given_scaled, self.is_linked)
        notices += self.data.covariate_warnings() + self.data.new_label_warnings(self.state.length)
        notices += found_clock_warnings(self.given)
        notices += design_warnings(self.series, self.state.design, getattr(self.spec, "harmonics", 0))
        notices += self.data.quality.jump_warnings()
        # A forecast that sets out from before the last reading has set it aside already, as from a stuck meter.
        if self.origin > self.scaled.last and self.is_improbable(self.scaled.last):
            notices.append(improbable_warning(self.given, given_scaled.last))
        if not self.converged:
            notices.append(_NOT_CONVERGED)
        notices = distinct(notices + self.own_warnings())
        return notices if self.given.earlier is None else self.given.earlier.as_of_whole(notices)

    def over(self, data: ModelData) -> Self:
        """The same estimates over other data with the same start."""
        return type(self)(self.spec, data, self.state)

    def refit(self, series: Series) -> Self:
        """The same spec, estimated anew on a series."""
        return self.estimate(self.data_of(ready_to_fit(series)), self.spec)

    def append(
        self,
        values: Readings,
        *,
        timestamps: Iterable[Moment] | None = None,
        covariates: Columns | None = None,
        past_covariates: Columns | None = None,
        capacity: Capacity | None = None,
        correction: bool = False,
    ) -> Self:
        """Move the forecast origin over new readings, without refitting."""
        merged = merge(self.given, values, timestamps, covariates, None, correction, past_covariates, capacity)
        return self.advance(merged.series)

    def forecast(
        self,
        horizon: int | None = None,
        *,
        window: Window | Mapping[str, Any] | None = None,
        aggregate: Aggregate | Mapping[str, Any] | None = None,
        extra_inflow: Inflow | None = None,
        future_covariates: Columns | None = None,
        future_timestamps: Iterable[Moment] | None = None,
        future_capacity: Capacity | None = None,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        parameter_uncertainty: bool | None = None,
    ) -> Forecast:
        """Simulate the `horizon` steps after the end of the series, or those of a window.

            model.forecast(window={"from": "2027-03-28", "to": "2027-03-29"},
                           aggregate={"every": "P1D", "statistic": "energy"})

        `extra_inflow` is added to a store in each step, and builds up.
        `future_timestamps` places the rows of the covariates and the capacity. Without it they are taken in order.
        """
        if any(count is not None and count < 1 for count in (horizon, paths)):
            raise InputError("invalid_horizon", "The horizon and the number of paths must be at least 1.", "/horizon")
        window = None if window is None else read_option(Window, window, "window")
        aggregate = None if aggregate is None else read_option(Aggregate, aggregate, "aggregate")
        selection = select_steps(self.given, horizon, window, aggregate)
        horizon = max(selection.steps.stop, horizon or 0)
        outlook = read_future(self.given, future_covariates, horizon, future_timestamps, future_capacity)
        if parameter_uncertainty is None:
            parameter_uncertainty = self.draws_parameters_by_default
        drawn = self._simulate(horizon, outlook, paths, seed, parameter_uncertainty)
        return selected(restricted(with_extra_inflow(drawn, extra_inflow, outlook.capacity)), selection)

    def _simulate(
        self, horizon: int, outlook: Outlook, paths: int | None, seed: int, parameter_uncertainty: bool
    ) -> Forecast:
        # For each step of the horizon, its row among the plain form's. They differ only across a clock change.
        rows = self.data.plain_steps(len(self.given) + horizon)[-horizon:] - len(self.series)
        rows = np.maximum(rows, 0)
        steps = int(rows.max()) + 1
        sources = carry_forward(on_grid(np.arange(float(horizon)), rows, steps)).astype(int)
        future = {name: values[sources] for name, values in outlook.covariates.items()}
        origin, stop = self.origin, len(self.series) + steps
        if paths is None:
            paths = self.spec.default_paths(stop - origin)
        with np.errstate(over="ignore", invalid="ignore"):
            drawn = self._draw_over_scenarios(Draw(origin, stop, future, paths, seed, parameter_uncertainty))
            plug_in = self.plug_in(steps, with_expected_future(self.series, future, steps))[rows]
        refuse_explosion(drawn, plug_in)
        drawn = drawn[-steps:] if np.array_equal(rows, np.arange(steps)) else drawn[-steps:][rows]

        warnings = distinct(self.warnings + outlook.warnings) + future_warnings(self.series, future)
        warnings += clock_change_warnings(self.given, self.fitted_steps, horizon)
        warnings += self.path_warnings(drawn)
        if outlook.capacity is None:
            return Forecast(self.given, self.bounds, drawn, plug_in, warnings)
        low, high = self.bounds
        ceilings = outlook.capacity
        drawn = np.minimum(rescale(drawn, low, high, ceilings[:, None]), ceilings[:, None])
        plug_in = np.minimum(rescale(plug_in, low, high, ceilings), ceilings)
        return Forecast(self.given, (low, max(high, float(ceilings.max()))), drawn, plug_in, warnings)

    def path_warnings(self, paths: Floats) -> list[Notice]:
        """Doubts about a forecast's paths, which have a row for each step."""
        return explosion_warnings(self.scaled, paths)

    def _draw_over_scenarios(self, draw: Draw) -> Floats:
        """Paths that allow for the values of covariates that are not known."""
        if not has_unknowns(self.data):
            return self.draw(draw)
        parts = []
        for scenario in scenarios(self.data, draw.future, draw.stop - len(self.series), draw.paths, draw.seed):
            model = self if scenario.data is self.data else self.over(scenario.data)
            parts.append(model.draw(draw._replace(future=scenario.future, paths=scenario.paths, seed=scenario.seed)))
        # In turns, so that the first few paths are not all of one scenario.
        paths = np.empty((draw.stop - draw.origin, draw.paths))
        for number, part in enumerate(parts):
            paths[:, number :: len(parts)] = part
        return paths

    def one_step_paths(self, step: int, count: int, hides_later_errors: bool = False) -> Floats:
        """Draws of the reading at a step, given the readings before it."""
        previous = int(np.flatnonzero(~np.isnan(self.data.values[:step])).max(initial=0))
        origin = max(self.first_predicted, previous + 1)
        draw = Draw(origin, step + 1, {}, count, DEFAULT_SEED, self.draws_parameters_by_default)
        return self.draw(draw._replace(hides_later_errors=hides_later_errors))[-1]

    def is_improbable(self, step: int) -> bool:
        """Whether the reading at a step lies far outside its one-step forecast."""
        return self._is_last_improbable if step == self.scaled.last else self._judge(step)

    @cached_property
    def _is_last_improbable(self) -> bool:
        return self._judge(self.scaled.last)

    def _judge(self, step: int) -> bool:
        values = self.data.values
        if step < self.first_predicted or np.isnan(values[step]) or not may_be_improbable(self.series, values, step):
            return False
        with np.errstate(over="ignore", invalid="ignore"):
            paths = self.one_step_paths(step, _PATHS_TO_JUDGE_A_READING, hides_later_errors=True)
        return is_far_from_paths(values, step, paths, self.bounds)

    # Defaults. A model overrides those that it can do better.

    @classmethod
    def check_data(cls, data: ModelData, spec: SpecT) -> object:
        """Raise what `estimate` would raise about the data, without fitting. It may return what it prepared."""
        return data.scaled()

    @classmethod
    def from_parameters(cls, data: ModelData, spec: SpecT, parameters: Mapping[str, float]) -> Self:
        """A model to simulate from, whose series holds the values before its first draw."""
        raise needs_fitted_model(spec)

    @property
    def origin(self) -> int:
        """The first step that paths draw: the one after the last reading, so gaps at the end widen the intervals."""
        return max(self.scaled.last + 1, self.first_predicted)

    @property
    def reach(self) -> int:
        """How many of the latest steps a forecast reads. It may fall short where their effect only fades."""
        return self.first_predicted - self.scaled.first

    def pools_before(self, start: int) -> dict[str, Pool]:
        """The residuals that paths are drawn from and that a tail from this step would lack, by their spec's label."""
        return {}

    @property
    def covariates_in_use(self) -> set[str]:
        """Those of the plain form that bear on a forecast. A covariate with labels is there as `name=label`."""
        return set(self.state.design.covariates)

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
    def parameter_root(self) -> Floats | None:
        """R such that R R' is the covariance of `parameters`. One with no standard error has a row of zeros."""
        return None

    @property
    def fitted_lags(self) -> int:
        """The number of AR and MA coefficients, by which a portmanteau test's degrees of freedom drop."""
        return 0

    @property
    def is_linked(self) -> bool:
        """Whether the model works on a link scale, and so needs its values strictly inside the bounds."""
        return False

    @property
    def details(self) -> Document:
        """The fields of the summary that only some models have."""
        return {}

    def own_warnings(self) -> list[Notice]:
        """The warnings that only this kind of model gives."""
        return []

    def advance(self, series: Series) -> Self:
        """The same parameters over a series with the same start, and later or corrected readings."""
        model = self if series is self.given else self.over(self.data_of(series))
        missing = model.first_predicted - len(model.series)
        if missing > 0:
            raise too_short(model.scaled.readings, model.scaled.readings + missing, self.spec)
        return model

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        """One for each step, NaN where there is none. For a model with no link, `link` is the same as `raw`."""
        raw = self.data.values - self.fitted()
        if self.scaled.is_bounded:
            raw /= self.scaled.high - self.scaled.low
        variance = mean_of_known(raw**2)
        if kind == "standard" and variance:
            return raw / variance**0.5
        return raw

    def predictive_quantiles(self, steps: Integers) -> Floats:
        """Where the reading at each step fell in its one-step forecast: near 0 or 1 is a surprise."""
        readings = self.data.values
        quantiles = np.full(len(steps), np.nan)
        for i, step in enumerate(steps.tolist()):
            if step < self.first_predicted or np.isnan(readings[step]):
                continue
            drawn = self.one_step_paths(step, _PREDICTIVE_PATHS)
            quantiles[i] = np.mean(drawn < readings[step]) + np.mean(drawn == readings[step]) / 2
        return quantiles

    def refit_replicate(self, series: Series) -> Self:
        """The fit that a bootstrap repeats on each simulated series."""
        return self.refit(series)

    def bootstrap_warnings(self) -> list[Notice]:
        """What `refit_replicate` leaves as it was."""
        return []


AnyModel = Model[Any, Any]
