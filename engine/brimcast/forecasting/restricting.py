"""Paths under the restrictions of their steps."""

from dataclasses import replace

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice, some_of
from brimcast.forecasting.forecast import Forecast
from brimcast.series import Series
from brimcast.series.unrestricted import output_floor


def _between_steps_warnings(series: Series, horizon: int) -> list[Notice]:
    """Names the restrictions within the horizon that cover no step."""
    timeline = series.timeline
    assert timeline is not None
    first, last = series.label(len(series) - 1), series.label(len(series) + horizon)
    missing = [one.label for one in series.restrictions if first < one.start < last and one.misses_every_step(timeline)]
    return [between_steps_warning(missing, str(timeline.frequency))] if missing else []


def between_steps_warning(labels: list[str], frequency: str) -> Notice:
    message = (
        f"A restriction lies between two steps of {frequency}, and so changes nothing: {some_of(labels)}. Let it"
        " include a step's timestamp, and give the share of that whole step."
    )
    return Notice(code="restriction_between_steps", message=message)


def restricted(forecast: Forecast) -> Forecast:
    """The forecast with each path scaled to what is available, and then cut off at any limit."""
    series, floor = forecast.series, forecast.bounds[0]
    if not series.restrictions:
        return forecast
    effects = series.effects(len(series), len(series) + len(forecast.paths))
    warnings = forecast.warnings + _between_steps_warnings(series, len(forecast.paths))
    labels = [one.label for one, _ in effects.covering if not one.exclude]
    if not labels:
        return replace(forecast, warnings=warnings)
    idle = min(output_floor(floor), forecast.bounds[1])
    available, limit = effects.available[:, None], np.maximum(effects.limit, floor)[:, None]

    def apply(paths: Floats) -> Floats:
        return np.minimum(np.where(available < 1, idle + available * (paths - idle), paths), limit)

    message = f"The forecast is restricted: {some_of(labels)}."
    if len(labels) > 1:
        message += " Where any overlap, the lowest availability and the lowest limit hold."
    warnings.append(Notice(code="restricted", message=message))
    return replace(
        forecast, paths=apply(forecast.paths), plug_in=apply(forecast.plug_in[:, None])[:, 0], warnings=warnings
    )
