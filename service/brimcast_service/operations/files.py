"""Reading a file and forecasting each series in it, for the routes and the command line alike."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationError

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice, some_of
from brimcast.models.registry import MODELS, SPEC_ADAPTER, fit
from brimcast.models.spec import Spec
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.series.scaling import UNIT_BOUNDS, far_out
from brimcast_service.intake.gaps import steps_to_last_reading
from brimcast_service.intake.options import Detected, FileOptions, ParsedFile
from brimcast_service.intake.reader import FileReading
from brimcast_service.operations import admission
from brimcast_service.operations.file_futures import check_future, with_future
from brimcast_service.operations.fleets import forecast_outcome
from brimcast_service.schemas.csv_output import outcome_rows
from brimcast_service.schemas.faults import describe_faults, faults_of
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.settings import Settings
from brimcast_service.store.references import ModelRef

ModelText = Annotated[
    str,
    Field(max_length=5000, description='A model type such as barma, or a spec as JSON: {"type": "barma", "ar": 1}.'),
]


class FileForecasts(Schema):
    forecasts: list[Outcome]
    """One for each series. One bad series does not fail the rest."""
    detected: Detected
    warnings: list[Notice]

    def rows(self) -> Iterator[Document]:
        """The forecasts as CSV rows."""
        # CSV has no place for the file's own warnings but beside each series'.
        return outcome_rows(
            outcome.model_copy(update={"warnings": self.warnings + outcome.warnings}) for outcome in self.forecasts
        )


def parse_file(settings: Settings, content: bytes, file_options: FileOptions) -> ParsedFile:
    """Read a file into series, and say what was assumed."""
    return FileReading(content, file_options, settings).report()


def forecast_file(
    settings: Settings,
    content: bytes,
    file_options: FileOptions,
    model: str,
    options: ForecastOptions,
    is_horizon_given: bool,
) -> FileForecasts:
    """Read a file and forecast each series in it, unless that is too much work for the caller to wait for."""
    spec = read_spec(model)
    # This needs no data, so a forecast that is too large is refused before the file is read.
    admission.plan_forecast(settings, spec, options)
    reading = FileReading(content, file_options, settings)
    all_options = [with_future(series, options, is_horizon_given) for series in reading.series]
    admission.admit_file(settings, reading.series, spec, all_options)
    return forecast_each(settings, reading, partial(fit_file_series, spec), all_options)


def forecast_each(
    settings: Settings, reading: FileReading, fit_one: Callable[[Series], ModelRef], all_options: list[ForecastOptions]
) -> FileForecasts:
    """Fit and forecast each series of a file with its own options. If all fail, raise the first one's error."""
    outcomes = [
        forecast_outcome(settings, index, series.id, partial(_check_and_fit, fit_one, series, options), options)
        for index, (series, options) in enumerate(zip(reading.series, all_options, strict=True))
    ]
    errors = [outcome.error for outcome in outcomes if outcome.error is not None]
    if len(errors) == len(outcomes):
        raise InputError(errors[0].code, errors[0].message)
    return FileForecasts(forecasts=outcomes, detected=reading.detected, warnings=reading.warnings)


def _check_and_fit(fit_one: Callable[[Series], ModelRef], series: Series, options: ForecastOptions) -> ModelRef:
    check_future(series, options)
    return fit_one(series)


def read_spec(text: str) -> Spec:
    """The spec that a query or a flag names, by its type or as JSON."""
    try:
        if text.lstrip().startswith("{"):
            return SPEC_ADAPTER.validate_json(text)
        return SPEC_ADAPTER.validate_python({"type": text})
    except ValidationError as error:
        faults = describe_faults(faults_of(error.errors(), None))
        raise InputError("invalid_model", f"The model is not valid. {faults}", "/model") from None


def fit_file_series(spec: Spec, series: Series) -> ModelRef:
    return ModelRef(fit(prepare_series(series, spec), spec))


def prepare_series(series: Series, spec: Spec) -> Series:
    """Check a file's series against its bounds, and drop the gaps at its end."""
    _check_bounds(series, spec)
    # In a file, empty rows at the end are dates still to come.
    stop = steps_to_last_reading(series.values)
    trimmed = series.window(0, stop)
    if series.covariates:
        trimmed.notices = _warn_of_late_past_covariates(series, stop)
    elif stop < len(series):
        message = (
            f"The last {len(series) - stop} steps have no reading, so the forecast starts after"
            f" {series.label(stop - 1)}."
        )
        trimmed.notices = (Notice(code="trailing_gaps_dropped", message=message),)
    return trimmed


def _warn_of_late_past_covariates(series: Series, stop: int) -> tuple[Notice, ...]:
    """Name the covariates that are not known ahead, but have values from the step `stop` on."""
    late = [repr(name) for name in sorted(series.past_only) if not np.isnan(series.covariates[name][stop:]).all()]
    if not late:
        return ()
    message = (
        f"The values of {some_of(late)} after the last reading, at {series.label(stop - 1)}, were not used. For a"
        " column that is known ahead, set covariate_column=NAME."
    )
    return (Notice(code="past_covariates_cut", message=message),)


def _check_bounds(series: Series, spec: Spec) -> None:
    """Refuse missing or broken bounds, with advice that names a file's options and not a JSON request's fields."""
    if series.bounds is None:
        if MODELS[type(spec)].default_bounds == UNIT_BOUNDS:
            raise InputError(
                "bounds_needed",
                f"{series.id!r} runs from {np.nanmin(series.values):g} to {np.nanmax(series.values):g}, so it is"
                " neither a fraction nor a percentage. Give its ceiling with upper= or capacity_column=.",
            )
        return
    low, high = series.bounds
    strays = np.flatnonzero(far_out(series.values, low, high))
    if len(strays) > 0:
        raise InputError(
            "out_of_bounds",
            f"{len(strays)} values of {series.id!r} lie far outside the bounds [{low:g}, {high:g}] (the first is"
            f" {series.values[strays[0]]:g}, at {series.label(strays[0])}). If that marks a missing reading, add"
            f" missing={series.values[strays[0]]:g}. Otherwise set lower= and upper=.",
        )
