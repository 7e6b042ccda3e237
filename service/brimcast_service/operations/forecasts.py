"""Forecasting one series: check the limits, fit or load a model, draw paths, and summarise them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from uuid import UUID

import numpy as np

from brimcast.errors import Notice
from brimcast.forecasting import Forecast, ForecastReport
from brimcast.models.base import AnyModel
from brimcast.models.registry import fit
from brimcast.series.feeds import check_feed
from brimcast_service.operations import admission
from brimcast_service.schemas.forecasts import ForecastOptions, ForecastRequest, ForecastResponse, PathOptions
from brimcast_service.settings import Settings
from brimcast_service.store.references import ModelRef

if TYPE_CHECKING:
    from brimcast_service.store.backend import Backend


@dataclass(frozen=True)
class ForecastResult:
    """Drawn paths, with the model and the options that gave them. It becomes a response or a fan chart."""

    source: ModelRef
    forecast: Forecast
    options: ForecastOptions

    def response(self) -> ForecastResponse:
        report, warnings = summarise_paths(self.forecast, self.options)
        return ForecastResponse(model=self.source.summary, forecast=report, warnings=warnings, seed=self.options.seed)


def summarise_paths(forecast: Forecast, options: PathOptions) -> tuple[ForecastReport, list[Notice]]:
    """The figures that the options ask for, and the warnings that go with them."""
    report = forecast.report(options.levels, options.quantiles, options.thresholds, options.sample_paths)
    return report, forecast.warnings + forecast.threshold_warnings(options.thresholds)


def fit_and_forecast(settings: Settings, request: ForecastRequest) -> ForecastResult:
    """Fit a model to the request's series and forecast from it. Nothing is stored."""
    series, plan = admission.admit_forecast_request(settings, request)
    model = fit(series, request.model)
    if admission.trailing_gaps(model) != plan.trailing_gaps:
        # The fit set the last readings aside (a stuck meter, or values far out of bounds), so the paths are
        # longer than those that were admitted.
        plan = admission.admit_forecast(settings, model, request)
    return _draw(ModelRef(model), request, plan)


def forecast_stored(
    backend: "Backend", model_id: UUID, version: int | None, options: ForecastOptions
) -> ForecastResult:
    """Forecast from a stored model, without refitting."""
    source = backend.models.get(model_id, version)
    plan = admission.admit_forecast(backend.settings, source.model, options)
    return _draw(source, options, plan)


def forecast_without_time_limit(settings: Settings, source: ModelRef, options: ForecastOptions) -> ForecastResult:
    """Forecast one series of a job or a file. Their time is limited as a whole, so only the size is checked here."""
    model = source.model
    plan = admission.plan_forecast(settings, model.spec, options.reaching(model.given), admission.trailing_gaps(model))
    return _draw(source, options, plan)


def _draw(source: ModelRef, options: ForecastOptions, plan: admission.ForecastPlan) -> ForecastResult:
    forecast = source.model.forecast(
        options.horizon,
        window=options.window,
        aggregate=options.aggregate,
        extra_inflow=options.extra_inflow,
        future_covariates=options.future_covariates,
        future_timestamps=options.future_timestamps,
        future_capacity=options.future_capacity,
        paths=plan.paths,
        seed=options.seed,
        parameter_uncertainty=options.parameter_uncertainty,
    )
    warnings = _feed_warnings(source.model, options.reaching(source.model.given))
    return ForecastResult(source, replace(forecast, warnings=warnings + forecast.warnings), options)


def _feed_warnings(model: AnyModel, options: ForecastOptions) -> list[Notice]:
    """What the checks of an asset's feed find in this series and its future covariates."""
    given, ahead = model.given, np.full(options.steps, np.nan)
    future = options.read_future(given).covariates if options.future_covariates else {}
    rows = given.altered(
        values=np.append(given.values, ahead),
        covariates={name: np.append(column, future.get(name, ahead)) for name, column in given.covariates.items()},
        capacity=None if given.capacity is None else np.append(given.capacity, ahead),
    )
    return [finding.warning for finding in check_feed(rows, model.bounds)]
