"""Refusing work that is too large, before any of it is done.

An `admit_` function is the whole check for one kind of request, including the time that a request may take.
Jobs may take longer, so they use the `check_` functions and `plan_forecast` that those are made of.
"""

import math
from typing import NamedTuple

import numpy as np

from brimcast.errors import InputError
from brimcast.kernels.arma.layout import INFLATED_ROWS, ROWS
from brimcast.models.arma.spec import Ibarma
from brimcast.models.base import AnyModel
from brimcast.models.simulation import DEFAULT_BURN_IN
from brimcast.models.spec import Spec, lag_list
from brimcast.models.storage import ModelDocument
from brimcast.series import Series
from brimcast.studies import hypotheses
from brimcast_service.limits import check_series, enforce
from brimcast_service.schemas.forecasts import ForecastOptions, ForecastRequest, SimulationRequest
from brimcast_service.schemas.series import SeriesInput
from brimcast_service.settings import Settings, variable

# Summarising the paths takes a few passes over their values, and one more for each threshold.
_SUMMARY_PASSES = 5
_SECONDS_PER_VALUE = 2e-9
# Apart from its values, a simulated series weighs as much in the answer as this many numbers.
_SERIES_OVERHEAD = 20

# A job's answer is paged, so it may be this many times the size of a request's.
_RESPONSES_PER_JOB = 4


class ForecastPlan(NamedTuple):
    """The size of a forecast that is within the limits."""

    # Paths start at the last reading, so they cross the gaps after it before they reach the horizon.
    trailing_gaps: int
    paths: int
    seconds: float


def admit_forecast_request(settings: Settings, request: ForecastRequest) -> tuple[Series, ForecastPlan]:
    """Check a fit and the forecast that follows it, so that a bad forecast is refused before the fit."""
    series = read_series(settings, request.series)
    fit_seconds = check_fit(settings, series, request.model)
    options = request.reaching(series)
    plan = plan_forecast(settings, request.model, options, _gaps_at_end(series))
    options.check(series)
    _check_request_time(settings, fit_seconds + plan.seconds, "forecast")
    return series, plan


def admit_fit(settings: Settings, series: Series, spec: Spec) -> None:
    """Check a fit that the caller waits for."""
    _check_request_time(settings, check_fit(settings, series, spec), "fit")


def admit_tests(settings: Settings, model: AnyModel) -> None:
    """Check the fits that a hypothesis is tested by."""
    seconds = hypotheses.seconds(model)
    enforce(settings, "max_request_seconds", seconds, "The estimated work in seconds", "/hypothesis")


def admit_forecast(settings: Settings, model: AnyModel, options: ForecastOptions) -> ForecastPlan:
    """Check a forecast from a model that is already fitted."""
    plan = plan_forecast(settings, model.spec, options.reaching(model.given), trailing_gaps(model))
    _check_request_time(settings, plan.seconds, "forecast")
    return plan


def admit_file(settings: Settings, all_series: list[Series], spec: Spec, all_options: list[ForecastOptions]) -> None:
    """Check a fit and a forecast for every series of a file, each with its own options."""
    seconds = sum(plan_forecast(settings, spec, options).seconds for options in all_options)
    _check_response_size(settings, sum(options.returned_values for options in all_options))
    seconds += sum(check_fit(settings, series, spec) for series in all_series)
    _check_request_time(settings, seconds, "forecast")


def admit_simulation(settings: Settings, request: SimulationRequest, spec: Spec) -> None:
    """Check the length, the number and the time of the series to draw."""
    burn_in = request.burn_in or 0
    enforce(settings, "max_series_length", request.length + burn_in, "The length with the burn-in", "/length")

    steps = request.length + max(burn_in, DEFAULT_BURN_IN) + spec.memory
    check_spec(settings, spec, steps, len(request.covariates))
    _check_path_values(settings, steps, request.count)

    values_per_series = request.length + _SERIES_OVERHEAD
    if request.start or request.model_id:
        # Each value may come with a timestamp.
        values_per_series += request.length
    _check_response_size(settings, request.count * values_per_series)

    seconds = spec.path_seconds(steps, request.count)
    enforce(settings, "max_request_seconds", seconds, "The estimated work in seconds", "/length")


def admit_import(settings: Settings, document: ModelDocument) -> None:
    """Check the size of an exported model before it is loaded."""
    length = len(document.series.values)
    _check_length(settings, length)
    check_spec(settings, document.spec, length, len(document.series.covariates))


def read_series(settings: Settings, given: SeriesInput) -> Series:
    """Build the engine's series from a request's, unless it is too large."""
    _check_length(settings, len(given.values))
    enforce(settings, "max_restrictions", len(given.restrictions), "The number of restrictions", "/series/restrictions")
    series = given.build()
    # Steps that the timestamps skip have become gaps, so the series may now be longer.
    check_series(settings, series)
    return series


def check_spec(settings: Settings, spec: Spec, length: int = 0, covariates: int = 0) -> None:
    """Refuse orders that are too high, and a fit whose tables would be too large for a series of this size."""
    for field in ("ar", "ma", "seasonal_ar", "seasonal_ma", "lags"):
        order = len(lag_list(getattr(spec, field, 0)))
        enforce(settings, "max_order", order, f"The order {field}", f"/model/{field}")
    columns = spec.size + covariates * (1 + getattr(spec, "covariate_lags", 0))
    # The kernels' tables hold so many numbers a step, besides two for each coefficient.
    cells = length * ((INFLATED_ROWS if isinstance(spec, Ibarma) else ROWS) + 2 * columns) // 2
    enforce(settings, "max_design_cells", cells, "The size of the fit, in steps × columns,", "/model")


def check_fit(settings: Settings, series: Series, spec: Spec) -> float:
    """Refuse a fit that is too large, and return the estimated seconds of any other."""
    check_spec(settings, spec, len(series), series.covariate_width)
    return spec.seconds(len(series), series.covariate_width)


def check_job_time(settings: Settings, seconds: float) -> None:
    enforce(settings, "max_job_seconds", seconds, "The job's estimated work, in seconds of one core,")


def plan_forecast(settings: Settings, spec: Spec, options: ForecastOptions, trailing_gaps: int = 0) -> ForecastPlan:
    """Refuse a forecast that is too large. For any other, choose the number of paths and estimate the time."""
    if options.window is None:
        enforce(settings, "max_horizon", options.steps, "The horizon", "/horizon")
    else:
        enforce(settings, "max_horizon", options.steps, "The count of steps up to the window's end", "/window")
    steps = trailing_gaps + options.steps
    paths = options.paths
    if paths is None:
        paths = max(options.sample_paths, spec.default_paths(steps))
    _check_path_values(settings, steps, paths)
    _check_response_size(settings, options.returned_values)

    summary_seconds = _SECONDS_PER_VALUE * steps * paths * (_SUMMARY_PASSES + len(options.thresholds))
    return ForecastPlan(trailing_gaps, paths, spec.path_seconds(steps, paths) + summary_seconds)


def trailing_gaps(model: AnyModel) -> int:
    """The number of steps after the last reading that the model uses."""
    return len(model.series) - model.origin


def _gaps_at_end(series: Series) -> int:
    """The number of steps after the last reading. It is 0 where there is no reading, which the fit refuses."""
    if len(series) == 0 or not math.isnan(series.values[-1]):
        return 0
    readings = np.flatnonzero(~np.isnan(series.values))
    if len(readings) == 0:
        return 0
    return len(series) - 1 - int(readings[-1])


def _check_length(settings: Settings, length: int) -> None:
    enforce(settings, "max_series_length", length, "The length of the series", "/series/values")


def _check_path_values(settings: Settings, steps: int, paths: int) -> None:
    enforce(settings, "max_path_values", steps * paths, "Steps × paths", "/horizon")


def _check_response_size(settings: Settings, values: int) -> None:
    enforce(settings, "max_response_values", values, "The count of numbers in the answer", "/horizon")


def _check_request_time(settings: Settings, seconds: float, job_kind: str) -> None:
    if seconds > settings.max_request_seconds:
        raise InputError(
            "use_a_job",
            f"This is about {seconds:,.0f} s of work, and a request may take {settings.max_request_seconds:g} "
            f'({variable("max_request_seconds")}). Send it to POST /v1/jobs with "kind": "{job_kind}".',
        )


def check_job_answer(settings: Settings, returned_values: int) -> None:
    """Refuse a job whose outcomes would hold too many numbers."""
    what = f"The count of numbers in the answer, divided by {_RESPONSES_PER_JOB},"
    enforce(settings, "max_response_values", returned_values / _RESPONSES_PER_JOB, what, "/horizon")
