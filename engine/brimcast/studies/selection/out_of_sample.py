"""Scoring a candidate by its plug-in forecasts of held-out readings (Scher 2022, section 2.3)."""

import numpy as np

from brimcast.models.base import AnyModel
from brimcast.models.registry import fit
from brimcast.statistics.accuracy import accuracy, directional_accuracy, rolling_horizon_weighted_error
from brimcast.studies.backtesting.origins import future_of
from brimcast.studies.selection.options import SelectionOptions

_RHWE_ORIGINS = 10


def origins_of(criterion: str, options: SelectionOptions, length: int) -> range:
    """Each is the number of steps that a fit may see."""
    if criterion == "rhwe":
        return range(length - (options.origins or _RHWE_ORIGINS), length)
    last = length - options.horizon
    usual = max(1, last + 1 - 2 * length // 3) if criterion in ("mda", "mdv") else 1
    return range(last + 1 - (options.origins or usual), last + 1)


def forecast_score(model: AnyModel, criterion: str, options: SelectionOptions) -> float | None:
    """`model` is the candidate fitted to the whole series. Only its spec and its readings are used."""
    series, horizon = model.series, options.horizon
    origins, is_directional = origins_of(criterion, options, len(series)), criterion in ("mda", "mdv")
    values = np.append(model.scaled.clipped(), np.full(horizon, np.nan))
    readings = np.array([values[origin : origin + horizon] for origin in origins])
    forecasts = np.full((len(origins), horizon), np.nan)
    for row, origin in zip(forecasts, origins, strict=True):
        steps = min(horizon, len(series) - origin)
        earlier = fit(series.window(origin - origins[0] if is_directional else 0, origin), model.spec)
        row[:steps] = earlier.plug_in(steps, future_of(series, origin, steps))
    if is_directional:
        mda, mdv = directional_accuracy(values[np.array(origins) - 1], readings[:, -1], forecasts[:, -1])
        return mda if criterion == "mda" else mdv
    if criterion == "rhwe":
        return rolling_horizon_weighted_error(readings - forecasts)
    scores = accuracy(readings, forecasts, 1.0)
    return scores.mae if criterion == "mae" else scores.rmse
