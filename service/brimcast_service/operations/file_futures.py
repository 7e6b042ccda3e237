"""A file's rows after the last reading, as the horizon and the future covariates of a forecast."""

from contextlib import suppress

from brimcast.errors import InputError
from brimcast.series import Series
from brimcast_service.intake.gaps import steps_to_last_reading
from brimcast_service.intake.reader import parsed_series
from brimcast_service.schemas.forecasts import ForecastOptions


def with_future(series: Series, options: ForecastOptions, is_horizon_given: bool) -> ForecastOptions:
    """The options for one series of a file, with its future covariates, and their horizon unless one is given."""
    future = parsed_series(series).future if series.covariates else None
    if future is not None and future.horizon is not None and not is_horizon_given and options.horizon is not None:
        options = options.model_copy(update={"horizon": future.horizon})
    if options.window is not None:
        # A window that does not suit this series fails it later, and leaves the file's others.
        with suppress(InputError):
            options = options.reaching(series.window(0, steps_to_last_reading(series.values)))
    if future is None:
        return options
    covariates = {name: column[: options.steps] for name, column in future.covariates.items()}
    return options.model_copy(update={"future_covariates": covariates})


def check_future(series: Series, options: ForecastOptions) -> None:
    """Refuse a covariate that lacks a step of the horizon, with advice for a file and not for a JSON request."""
    known_steps = {name: [*column, None].index(None) for name, column in options.future_covariates.items()}
    if not known_steps:
        return
    name = min(known_steps, key=lambda name: known_steps[name])
    known = known_steps[name]
    if known >= options.steps:
        return
    stop = steps_to_last_reading(series.values)
    remedy = "Give it one in a row with no reading, for each step to forecast"
    if known and options.window is None:
        remedy += f", or set horizon={known}"
    raise InputError(
        "future_covariates_missing",
        f"The readings of {series.id!r} end at {series.label(stop - 1)}, and the covariate {name!r} has no"
        f" value at {series.label(stop + known)}. {remedy}. If it is not known ahead, name it with"
        " past_covariate_column=NAME.",
    )
