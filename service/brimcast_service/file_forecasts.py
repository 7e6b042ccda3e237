"""Forecasting each series of a file, for the route and the command line alike."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationError

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice
from brimcast.models.registry import MODELS, SPEC_ADAPTER, fit
from brimcast.models.spec import Spec
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.series.scaling import UNIT_BOUNDS, far_out
from brimcast_service.csv_output import outcome_rows
from brimcast_service.fleet import forecast_outcome
from brimcast_service.intake.options import Detected
from brimcast_service.intake.reader import FileReading
from brimcast_service.operations import Named
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.validation import describe_faults, faults_of

ModelText = Annotated[
    str,
    Field(max_length=5000, description='A model type such as barma, or a spec as JSON: {"type": "barma", "ar": 1}.'),
]
DEFAULT_HORIZON = 12


class FileForecasts(Schema):
    forecasts: list[Outcome]
    """One for each series. One bad series does not fail the rest."""
    detected: Detected
    warnings: list[Notice]

    def rows(self) -> Iterator[Document]:
        """CSV has no place for the file's own warnings but beside each series'."""
        return outcome_rows(
            entry.model_copy(update={"warnings": self.warnings + entry.warnings}) for entry in self.forecasts
        )


def read_spec(text: str) -> Spec:
    try:
        if text.lstrip().startswith("{"):
            return SPEC_ADAPTER.validate_json(text)
        return SPEC_ADAPTER.validate_python({"type": text})
    except ValidationError as error:
        raise InputError(
            "invalid_model", f"The model is not valid. {describe_faults(faults_of(error.errors(), None))}", "/model"
        ) from None


def ready_to_model(series: Series, spec: Spec) -> Series:
    """Without the empty rows at its end, which in a file are dates still to come."""
    if series.bounds is None and MODELS[type(spec)].default_bounds == UNIT_BOUNDS:
        raise InputError(
            "bounds_needed",
            f"{series.id!r} runs from {np.nanmin(series.values):g} to {np.nanmax(series.values):g}, so it is"
            " neither a fraction nor a percentage. Give its ceiling with upper= or capacity_column=.",
        )
    low, high = series.bounds or (-np.inf, np.inf)
    if len(strays := np.flatnonzero(far_out(series.values, low, high))):
        raise InputError(
            "out_of_bounds",
            f"{len(strays)} values of {series.id!r} lie far outside the bounds [{low:g}, {high:g}] (the first is"
            f" {series.values[strays[0]]:g}, at {series.label(strays[0])}). If that marks a missing reading, add"
            f" missing={series.values[strays[0]]:g}. Otherwise set lower= and upper=.",
        )
    stop = int(np.flatnonzero(~np.isnan(series.values))[-1]) + 1
    trimmed = series.window(0, stop)
    if stop < len(series):
        message = (
            f"The last {len(series) - stop} steps have no reading, so the forecast starts after"
            f" {series.label(stop - 1)}."
        )
        trimmed.notices = (Notice(code="trailing_gaps_dropped", message=message),)
    return trimmed


def fit_as_read(spec: Spec, series: Series) -> Named:
    return Named(fit(ready_to_model(series, spec), spec))


def forecast_file(reading: FileReading, fit_one: Callable[[Series], Named], options: ForecastOptions) -> FileForecasts:
    outcomes = [
        forecast_outcome(reading.settings, index, series.id, partial(fit_one, series), options)
        for index, series in enumerate(reading.series)
    ]
    if all(outcome.error for outcome in outcomes) and (error := outcomes[0].error):
        raise InputError(error.code, error.message)
    return FileForecasts(forecasts=outcomes, detected=reading.detected, warnings=reading.warnings)
