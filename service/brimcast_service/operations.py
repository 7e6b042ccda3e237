"""What a route, a job and the command line all call."""

from dataclasses import dataclass
from functools import cached_property
from uuid import UUID

import numpy as np

from brimcast.arrays import to_nullable
from brimcast.errors import InputError, Notice
from brimcast.forecasting import Forecast
from brimcast.models import registry, simulation
from brimcast.models.base import AnyModel
from brimcast.models.future import read_future
from brimcast.models.spec import Spec
from brimcast.models.storage import ModelDocument, load_model
from brimcast.models.summary import summarise
from brimcast.series import Series
from brimcast.series.appending import merge
from brimcast_service import limits
from brimcast_service.schemas.forecasts import (
    FittedModel,
    ForecastOptions,
    ForecastResponse,
    SimulatedSeries,
    SimulationRequest,
    SimulationResponse,
)
from brimcast_service.schemas.models import AppendRequest, Observation
from brimcast_service.schemas.series import SeriesInput
from brimcast_service.settings import Settings

_MOST_SURPRISES = 500


@dataclass(frozen=True)
class Named:
    """A model, with what identifies it where it is stored."""

    model: AnyModel
    id: UUID | None = None
    name: str | None = None
    version: int | None = None

    @cached_property
    def summary(self) -> FittedModel:
        return FittedModel(id=self.id, name=self.name, version=self.version, **dict(summarise(self.model)))


def read_series(settings: Settings, given: SeriesInput) -> Series:
    limits.enforce(settings, "max_series_length", len(given.values), "The length of the series", "/series/values")
    series = given.build()
    limits.check_series(settings, series)
    return series


def fit_seconds(settings: Settings, series: Series, spec: Spec) -> float:
    """Refuses a fit past the limits, and estimates the time of any other."""
    limits.check_spec(settings, spec, len(series), len(series.covariates))
    return spec.seconds(len(series), len(series.covariates))


def _path_count(spec: Spec, options: ForecastOptions, steps: int) -> int:
    return options.paths or max(options.sample_paths, spec.default_paths(steps))


def forecast_seconds(settings: Settings, spec: Spec, options: ForecastOptions, trailing_gaps: int = 0) -> float:
    """The same for a forecast."""
    limits.enforce(settings, "max_horizon", options.horizon, "The horizon", "/horizon")
    steps = options.horizon + trailing_gaps
    paths = _path_count(spec, options, steps)
    limits.check_paths(settings, steps, paths, options.returned_values)
    return spec.path_seconds(steps, paths) + 2e-9 * steps * paths * (5 + len(options.thresholds))


def fit_now(settings: Settings, series: Series, spec: Spec, then: ForecastOptions | None = None) -> AnyModel:
    """A fit within a request. `then` is the forecast that will follow, so that it can be refused before the fit."""
    seconds = fit_seconds(settings, series, spec)
    if then:
        seconds += forecast_seconds(settings, spec, then)
        read_future(series, then.future_covariates, then.horizon)
    limits.check_request_time(settings, seconds, "forecast" if then else "fit")
    return registry.fit(series, spec)


def run_forecast(settings: Settings, model: AnyModel, options: ForecastOptions, is_job: bool = False) -> Forecast:
    trailing_gaps = len(model.series) - model.origin
    seconds = forecast_seconds(settings, model.spec, options, trailing_gaps)
    if not is_job:
        limits.check_request_time(settings, seconds, "forecast")
    return model.forecast(
        options.horizon,
        future_covariates=options.future_covariates,
        paths=_path_count(model.spec, options, options.horizon + trailing_gaps),
        seed=options.seed,
        parameter_uncertainty=options.parameter_uncertainty,
    )


def describe_forecast(named: Named, forecast: Forecast, options: ForecastOptions) -> ForecastResponse:
    low, high = forecast.bounds
    outside = [
        Notice(
            code="threshold_outside_bounds",
            message=(
                f"The threshold {threshold:g} lies outside the bounds [{low:g}, {high:g}]. Thresholds are in"
                " the series' own unit."
            ),
        )
        for threshold in options.thresholds
        if not low <= threshold <= high
    ]
    report = forecast.report(options.levels, options.quantiles, options.thresholds, options.sample_paths)
    return ForecastResponse(
        model=named.summary, forecast=report, warnings=forecast.warnings + outside, seed=options.seed
    )


def append(settings: Settings, model: AnyModel, request: AppendRequest) -> tuple[AnyModel, list[Observation]]:
    """The model itself comes back where nothing changed."""
    merged = merge(
        model.series, request.values, request.timestamps, request.covariates, request.start_index, request.correction
    )
    limits.check_series(settings, merged.series)
    if set(merged.outcomes) != {"unchanged"}:
        try:
            model = model.advance(merged.series)
        except InputError as error:
            if error.code != "out_of_bounds":
                raise
            low, high = model.bounds
            worst = max(
                (value for value in request.values if value is not None),
                key=lambda value: abs(value - (low + high) / 2),
            )
            message = (
                f"{worst:g} lies far outside the model's bounds [{low:g}, {high:g}]. Send readings in that unit, and"
                " null for a faulty one."
            )
            raise InputError(error.code, message, "/values") from None
    quantiles = np.full(len(merged.positions), np.nan)
    latest = np.argsort(merged.positions)[-_MOST_SURPRISES:]
    latest = latest[merged.positions[latest] < len(model.series)]
    quantiles[latest] = model.predictive_quantiles(merged.positions[latest])
    timeline = model.series.timeline
    return model, [
        Observation(
            index=index,
            timestamp=timeline and timeline.label(index),
            value=value,
            outcome=outcome,
            predictive_quantile=quantile,
        )
        for index, value, outcome, quantile in zip(
            merged.positions.tolist(), request.values, merged.outcomes, to_nullable(quantiles), strict=True
        )
    ]


def simulate(settings: Settings, request: SimulationRequest, source: AnyModel | Spec) -> SimulationResponse:
    spec, burn_in = source if isinstance(source, Spec) else source.spec, request.burn_in or 0
    steps = request.length + max(burn_in, simulation.DEFAULT_BURN_IN) + spec.memory
    limits.enforce(settings, "max_series_length", request.length + burn_in, "The length with the burn-in", "/length")
    limits.check_spec(settings, spec, steps, len(request.covariates))
    limits.check_paths(
        settings,
        steps,
        request.count,
        request.count * (request.length * (2 if request.start or request.model_id else 1) + 20),
    )
    limits.enforce(
        settings,
        "max_request_seconds",
        spec.path_seconds(steps, request.count),
        "The estimated work in seconds",
        "/length",
    )
    if isinstance(source, Spec):
        options = {name: value for name, value in request if name not in ("model", "model_id")}
        drawn, bounds = simulation.simulate(spec, **options), request.bounds
    else:
        forecast = source.forecast(
            burn_in + request.length, future_covariates=request.covariates, paths=request.count, seed=request.seed
        )
        drawn = simulation.Simulation(
            forecast.paths[burn_in:].T, forecast.timestamps and forecast.timestamps[burn_in:], forecast.warnings
        )
        bounds = list(source.bounds) if source.scaled.is_bounded else None
    series = [
        SimulatedSeries(values=values, timestamps=drawn.timestamps, bounds=bounds) for values in drawn.values.tolist()
    ]
    return SimulationResponse(series=series, warnings=drawn.warnings, seed=request.seed)


def import_model(settings: Settings, document: ModelDocument) -> AnyModel:
    limits.enforce(
        settings, "max_series_length", len(document.series.values), "The length of the series", "/series/values"
    )
    limits.check_spec(settings, document.spec, len(document.series.values), len(document.series.covariates))
    return load_model(document.model_dump())
