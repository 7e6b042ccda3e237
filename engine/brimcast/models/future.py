"""The covariates' values for the steps to be forecast."""

from collections.abc import Mapping

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.models.design import Future
from brimcast.series import Readings, Series
from brimcast.series.frames import timestamps_of
from brimcast.series.quality.levels import is_far_outside
from brimcast.series.readings import read_numbers
from brimcast.series.time.moments import read_moments

_POINTER = "/future_covariates"


def _future_values(series: Series, column: Readings, horizon: int) -> Floats:
    """One covariate's values for the horizon: by date where the column has dates, and otherwise in order."""
    values = read_numbers(column, _POINTER)
    dates = timestamps_of(column)
    if not (dates and series.timeline):
        return values[:horizon]
    steps = [series.timeline.index_of(moment) for moment in read_moments(dates, _POINTER)]
    by_step = dict(zip(steps, values, strict=True))
    return np.array([by_step.get(len(series) + step, np.nan) for step in range(horizon)])


def read_future(series: Series, given: Mapping[str, Readings] | None, horizon: int) -> Future:
    """Future covariates, matched by name. Values past the horizon are not used."""
    if given is None:
        given = {}
    future = {name: _future_values(series, column, horizon) for name, column in given.items()}
    for name in future:
        if name not in series.covariates:
            raise InputError(
                "covariate_mismatch",
                f"The series has no covariate {name!r}. It has {list(series.covariates)}.",
                _POINTER,
            )
    for name in series.covariates:
        known = np.count_nonzero(~np.isnan(future.get(name, np.empty(0))))
        if known < horizon:
            raise InputError(
                "future_covariates_missing",
                f"The covariate {name!r} has {known} future values, and the horizon is {horizon}. Send one"
                ' for each step in "future_covariates".',
                _POINTER,
            )
    return future


def future_warnings(series: Series, future: Future) -> list[Notice]:
    """Names each covariate with a future value far outside all that it has been."""
    notices = []
    for name, values in future.items():
        past = series.covariates[name]
        strays = values[is_far_outside(values, past)]
        if len(strays):
            message = (
                f"The covariate {name!r} has run from {np.nanmin(past):g} to {np.nanmax(past):g}, but a future value"
                f" is {strays[0]:g}. The model knows nothing of such values: check the unit, and that it does not"
                " mark a missing one."
            )
            notices.append(Notice(code="covariate_out_of_range", message=message))
    return notices
