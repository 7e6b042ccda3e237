"""Paths of a store that gets more or less than it would, as when a release is held back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.forecasting.forecast import Forecast
from brimcast.kernels.stores import add_inflow
from brimcast.series import Series
from brimcast.series.days import steps_checked
from brimcast.series.numbers import read_numbers
from brimcast.series.quality.stores import moves_like_a_store

# One for each step, or one for all.
Inflow = float | Sequence[float] | Floats
_POINTER = "/extra_inflow"
_FEWEST_READINGS_TO_TELL = 200
NO_STORE = Notice(
    code="inflow_on_output",
    message=(
        "Extra inflow builds up from step to step, as in a store, but these readings seem to be a plant's output."
        " To change output, use a restriction."
    ),
)


def read_inflow(series: Series, inflow: Inflow, horizon: int) -> Floats:
    """One for each step ahead. Raises InputError for a list of another length, or with gaps."""
    inflows = read_numbers(np.full(horizon, inflow) if np.isscalar(inflow) else np.asarray(inflow), _POINTER)
    if len(inflows) != horizon:
        message = (
            f"There are {len(inflows)} extra inflows for the {horizon} steps from {series.label(len(series))} to"
            f" {series.label(len(series) + horizon - 1)}. Send one for each, also before any window, or one number."
        )
        raise InputError("length_mismatch", message, _POINTER)
    if np.isnan(inflows).any():
        raise InputError("invalid_option", "An extra inflow is missing. Send 0 for a step that has none.", _POINTER)
    return inflows


def _is_output(series: Series) -> bool:
    """Only steps under a day tell that for sure."""
    cycles = series.time_cycles
    latest = series.values[-steps_checked(cycles) :]
    has_enough = np.count_nonzero(~np.isnan(latest)) >= _FEWEST_READINGS_TO_TELL
    return "daily" in cycles and bool(has_enough) and not moves_like_a_store(latest, cycles)


def with_extra_inflow(forecast: Forecast, inflow: Inflow | None, ceilings: Floats | None = None) -> Forecast:
    """The inflow builds up along each path, spills at the ceiling and stops at the floor."""
    if inflow is None:
        return forecast
    inflows = read_inflow(forecast.series, inflow, len(forecast.paths))
    floor, ceiling = map(float, forecast.bounds)
    tops = np.full(len(inflows), ceiling) if ceilings is None else ceilings

    def filled(paths: Floats) -> Floats:
        return add_inflow(np.ascontiguousarray(paths, np.float64), inflows, floor, tops)

    return replace(
        forecast,
        paths=filled(forecast.paths),
        plug_in=filled(forecast.plug_in[:, None])[:, 0],
        warnings=forecast.warnings + [NO_STORE] * _is_output(forecast.series),
    )
