"""What a forecast from a past origin is given, and the two forecasts that any model should beat."""

import numpy as np
from scipy.special import ndtri

from brimcast.arrays import Floats
from brimcast.models.design import Future
from brimcast.series import Series
from brimcast.series.gaps import carry_forward
from brimcast.statistics.accuracy import mean_of_known


def future_of(series: Series, origin: int, horizon: int) -> Future:
    """The covariates as they turned out. Scores therefore assume that they are known in advance."""
    return {name: carry_forward(column[: origin + horizon])[origin:] for name, column in series.covariates.items()}


def naive_quantiles(past: Floats, period: int, horizon: int, probabilities: Floats) -> Floats:
    """The last cycle repeated, with the normal spread of a seasonal random walk. A row for each step."""
    cycles, position = np.divmod(np.arange(horizon), period)
    spread = (mean_of_known((past[period:] - past[:-period]) ** 2) or 0.0) ** 0.5
    return carry_forward(past)[-period:][position, None] + spread * np.sqrt(cycles + 1)[:, None] * ndtri(probabilities)
