"""Scoring a candidate by its plug-in forecasts of held-out readings (Scher 2022, section 2.3)."""

import numpy as np

from brimcast.models.base import AnyModel
from brimcast.models.covariates.scenarios import with_expected_future
from brimcast.models.registry import fit
from brimcast.statistics.accuracy import accuracy, directional_accuracy, rolling_horizon_weighted_error
from brimcast.studies.backtesting.origins import future_of
from brimcast.studies.selection.options import SelectionOptions

_RHWE_ORIGINS = 10
_DIRECTIONAL = ("mda", "mdv")


def origins_of(criterion: str, options: SelectionOptions, length: int) -> range:
    """The origins that a criterion forecasts from, each as the number of steps before it."""
    # RHWE also scores forecasts that the end of the series cuts short. The others need the whole horizon.
    last = length - 1 if criterion == "rhwe" else length - options.horizon
    if options.origins is not None:
        count = options.origins
    elif criterion == "rhwe":
        count = _RHWE_ORIGINS
    elif criterion in _DIRECTIONAL:
        # Every origin in the last third of the series.
        count = max(1, last + 1 - 2 * length // 3)
    else:
        count = 1
    return range(last + 1 - count, last + 1)


def forecast_score(model: AnyModel, criterion: str, options: SelectionOptions) -> float | None:
    """A candidate's value of the criterion, from a new fit at each origin.

    `model` is the candidate fitted to the whole series. Only its spec and its readings are used.
    """
    series = model.series
    horizon = options.horizon
    origins = origins_of(criterion, options, len(series))
    is_directional = criterion in _DIRECTIONAL
    values = np.append(model.scaled.clipped(), np.full(horizon, np.nan))
    readings = np.array([values[origin : origin + horizon] for origin in origins])
    forecasts = np.full((len(origins), horizon), np.nan)
    for row, origin in zip(forecasts, origins, strict=True):
        steps = min(horizon, len(series) - origin)
        # The directional criteria use a rolling window, and the others an expanding one.
        start = origin - origins[0] if is_directional else 0
        earlier = fit(series.window(start, origin), model.spec)
        row[:steps] = earlier.plug_in(
            steps, with_expected_future(earlier.series, future_of(series, origin, steps), steps)
        )
    if is_directional:
        mda, mdv = directional_accuracy(values[np.array(origins) - 1], readings[:, -1], forecasts[:, -1])
        return mda if criterion == "mda" else mdv
    if criterion == "rhwe":
        return rolling_horizon_weighted_error(readings - forecasts)
    scores = accuracy(readings, forecasts, 1.0)
    return scores.mae if criterion == "mae" else scores.rmse
