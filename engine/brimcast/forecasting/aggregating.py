"""Paths cut to a window, and their figures over periods."""

from dataclasses import replace

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import Notice, some_of
from brimcast.forecasting.forecast import Forecast
from brimcast.forecasting.options import Statistic
from brimcast.forecasting.selection import Selection
from brimcast.series import Series
from brimcast.series.time.periods import step_hours


def selected(forecast: Forecast, selection: Selection) -> Forecast:
    """The forecast for a selection's steps or periods. Its series must hold the readings of a period that has begun."""
    if selection.aggregate is not None:
        return _aggregated(forecast, selection, selection.aggregate.statistic)
    rows = slice(selection.steps.start, selection.steps.stop)
    warnings = [*forecast.warnings, *selection.warnings]
    return replace(
        forecast, paths=forecast.paths[rows], plug_in=forecast.plug_in[rows], warnings=warnings, selection=selection
    )


def _over_period(
    statistic: Statistic, paths: Floats, weights: Floats, readings: Floats, their_weights: Floats
) -> Floats:
    """The figure of each path, which follows these readings."""
    if statistic == "last":
        return paths[-1]
    if statistic == "min":
        return paths.min(axis=0, initial=readings.min(initial=np.inf))
    if statistic == "max":
        return paths.max(axis=0, initial=readings.max(initial=-np.inf))
    total = weights @ paths + their_weights @ readings
    return total / (len(paths) + len(readings)) if statistic == "mean" else total


def _aggregated(forecast: Forecast, selection: Selection, statistic: Statistic) -> Forecast:
    series, periods, counted = forecast.series, selection.periods, selection.readings_counted
    assert counted <= len(series)
    first, stop = periods[0].steps.start, periods[-1].steps.stop
    weights = np.ones(stop - first)
    if statistic == "energy":
        assert series.timeline is not None
        weights = step_hours(series.timeline, range(len(series) + first, len(series) + stop))
    so_far = forecast.usable_readings[len(series) - counted :]
    is_known = ~np.isnan(so_far)
    readings, their_weights = so_far[is_known], weights[:counted][is_known]

    paths, plug_in, sizes = np.empty((len(periods), forecast.paths.shape[1])), np.empty(len(periods)), []
    for row, period in enumerate(periods):
        ahead = slice(max(0, period.steps.start), period.steps.stop)
        own_weights = weights[ahead.start - first : ahead.stop - first]
        paths[row] = _over_period(statistic, forecast.paths[ahead], own_weights, readings, their_weights)
        plug_in[row] = _over_period(statistic, forecast.plug_in[ahead, None], own_weights, readings, their_weights)[0]
        sizes.append(own_weights.sum() + their_weights.sum())
        readings, their_weights = readings[:0], their_weights[:0]

    floor, ceiling = forecast.bounds
    if series.capacity is not None:
        ceiling = float(np.nanmax(so_far, initial=ceiling))
    scales = np.array(sizes if statistic in ("sum", "energy") else [1.0])
    floors, ceilings = floor * scales, ceiling * scales
    # Rounding, or a reading a little outside the bounds, must not carry a figure past them.
    np.clip(paths, floors[:, None], ceilings[:, None], out=paths)
    return replace(
        forecast,
        bounds=(float(floors.min()), float(ceilings.max())),
        paths=paths,
        plug_in=np.clip(plug_in, floors, ceilings),
        warnings=[*forecast.warnings, *selection.warnings, *_gap_warnings(series, is_known, statistic)],
        selection=selection,
        last_reading=forecast.present,
    )


def _gap_warnings(series: Series, is_known: Flags, statistic: Statistic) -> list[Notice]:
    """Names the gaps among the series' last steps."""
    if statistic == "last" or is_known.all():
        return []
    runs = np.flatnonzero(np.diff(~is_known, prepend=False, append=False)).reshape(-1, 2) + len(series) - len(is_known)
    gaps = [series.label(start) + f" to {series.label(stop - 1)}" * (stop - start > 1) for start, stop in runs.tolist()]
    effect = "They count as nothing" if statistic in ("sum", "energy") else "They are left out"
    message = (
        f"{np.count_nonzero(~is_known)} of the first period's {len(is_known)} steps so far have no usable reading:"
        f" {some_of(gaps)}. {effect} in its {statistic}. Send those readings for a true figure."
    )
    return [Notice(code="gaps_in_period", message=message)]
