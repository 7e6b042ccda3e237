"""What a forecast from a past origin is given, and the two forecasts that any model should beat."""

import numpy as np
from scipy.special import ndtri

from brimcast.arrays import Floats
from brimcast.models.design import Future
from brimcast.series import Series
from brimcast.series.gaps import carry_forward
from brimcast.statistics.accuracy import mean_of_known


def future_of(series: Series, origin: int, horizon: int) -> Future:
    """The covariates that are known ahead, as they turned out after an origin. Scores assume that they were known."""
    return {
        name: carry_forward(column[: origin + horizon])[origin:]
        for name, column in series.covariates.items()
        if name not in series.past_only
    }


def naive_quantiles(past: Floats, period: int, horizon: int, probabilities: Floats) -> Floats:
    """The quantiles of the seasonal naive forecast, with a row for each step. A period of 1 gives the naive one.

    The median repeats the last cycle, and the spread is that of a normal seasonal random walk.
    """
    whole_cycles, place_in_cycle = np.divmod(np.arange(horizon), period)
    last_cycle = carry_forward(past)[-period:]
    variance = mean_of_known((past[period:] - past[:-period]) ** 2)
    if variance is None:
        variance = 0.0
    spreads = variance**0.5 * np.sqrt(whole_cycles + 1)
    return last_cycle[place_in_cycle, None] + spreads[:, None] * ndtri(probabilities)
