"""Paths cut to a window, and their figures over periods."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import Notice, some_of
from brimcast.forecasting.forecast import Forecast
from brimcast.forecasting.options import Aggregate, Statistic
from brimcast.forecasting.selection import Selection
from brimcast.series import Series
from brimcast.series.time.periods import step_hours


def selected(forecast: Forecast, selection: Selection) -> Forecast:
    """The forecast for a selection's steps or periods. Its series must hold the readings of a period that has begun."""
    if selection.aggregate is not None:
        return _aggregated(forecast, selection, selection.aggregate)
    rows = slice(selection.steps.start, selection.steps.stop)
    warnings = [*forecast.warnings, *selection.warnings]
    return replace(
        forecast, paths=forecast.paths[rows], plug_in=forecast.plug_in[rows], warnings=warnings, selection=selection
    )


class _Steps(NamedTuple):
    """Some steps of a period, each with a row of paths or with one reading, and with its weight in a sum."""

    rows: Floats
    weights: Floats


def _over_period(statistic: Statistic, parts: list[_Steps]) -> Floats:
    """The figure of each path. The last part is that of the steps ahead."""
    if statistic == "last":
        return parts[-1].rows[-1]
    if statistic in ("min", "max"):
        extreme = np.minimum if statistic == "min" else np.maximum
        return reduce(extreme, (extreme.reduce(part.rows) for part in parts))
    total: Floats = reduce(np.add, (part.weights @ part.rows for part in parts))
    return total / sum(len(part.rows) for part in parts) if statistic == "mean" else total


def _steps_so_far(forecast: Forecast, readings: Floats, weights: Floats) -> tuple[list[_Steps], Flags]:
    """The steps of a period that has begun, and whether each has a value."""
    bridge = (
        np.empty((0, 1)) if forecast.bridge is None else forecast.bridge[max(0, len(forecast.bridge) - len(readings)) :]
    )
    read = len(readings) - len(bridge)
    is_known = ~np.isnan(np.append(readings[:read], bridge[:, 0]))
    parts = (
        _Steps(readings[:read, None][is_known[:read]], weights[:read][is_known[:read]]),
        _Steps(bridge[is_known[read:]], weights[read:][is_known[read:]]),
    )
    return [part for part in parts if len(part.rows)], is_known


def _aggregated(forecast: Forecast, selection: Selection, aggregate: Aggregate) -> Forecast:
    statistic = aggregate.statistic
    series, periods, counted = forecast.series, selection.periods, selection.readings_counted
    assert counted <= len(series)
    first, stop = periods[0].steps.start, periods[-1].steps.stop
    weights = np.ones(stop - first)
    if statistic == "energy":
        assert series.timeline is not None
        weights = step_hours(series.timeline, range(len(series) + first, len(series) + stop))
    so_far = forecast.usable_readings[len(series) - counted :]
    earlier, is_known = _steps_so_far(forecast, so_far, weights[:counted])

    paths, plug_in, sizes = np.empty((len(periods), forecast.paths.shape[1])), np.empty(len(periods)), []
    for row, period in enumerate(periods):
        ahead = slice(max(0, period.steps.start), period.steps.stop)
        own_weights = weights[ahead.start - first : ahead.stop - first]
        paths[row] = _over_period(statistic, [*earlier, _Steps(forecast.paths[ahead], own_weights)])
        expected = [part._replace(rows=part.rows.mean(axis=1, keepdims=True)) for part in earlier]
        plug_in[row] = _over_period(statistic, [*expected, _Steps(forecast.plug_in[ahead, None], own_weights)])[0]
        sizes.append(own_weights.sum() + sum(part.weights.sum() for part in earlier))
        earlier = []

    floor, ceiling = forecast.bounds
    if series.capacity is not None:
        ceiling = float(np.nanmax(so_far, initial=ceiling))
    scales = np.array(sizes if aggregate.adds_up else [1.0])
    floors, ceilings = floor * scales, ceiling * scales
    # Rounding, or a reading a little outside the bounds, must not carry a figure past them.
    np.clip(paths, floors[:, None], ceilings[:, None], out=paths)
    return replace(
        forecast,
        bounds=(float(floors.min()), float(ceilings.max())),
        paths=paths,
        plug_in=np.clip(plug_in, floors, ceilings),
        warnings=[*forecast.warnings, *selection.warnings, *_gap_warnings(series, is_known, aggregate)],
        selection=selection,
        last_reading=forecast.present,
    )


def _gap_warnings(series: Series, is_known: Flags, aggregate: Aggregate) -> list[Notice]:
    """Names the gaps among the series' last steps."""
    if aggregate.statistic == "last" or is_known.all():
        return []
    runs = np.flatnonzero(np.diff(~is_known, prepend=False, append=False)).reshape(-1, 2) + len(series) - len(is_known)
    gaps = [series.label(start) + f" to {series.label(stop - 1)}" * (stop - start > 1) for start, stop in runs.tolist()]
    effect = "They count as nothing" if aggregate.adds_up else "They are left out"
    message = (
        f"{np.count_nonzero(~is_known)} of the first period's {len(is_known)} steps so far have no usable reading:"
        f" {some_of(gaps)}. {effect} in its {aggregate.statistic}. Send those readings for a true figure."
    )
    return [Notice(code="gaps_in_period", message=message)]
