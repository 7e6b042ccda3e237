"""A series' changes from reading to reading, beside their recent trend."""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, inline

_TREND_CHANGES = 5


@inline
def _median_of_five(a: float, b: float, c: float, d: float, e: float) -> float:
    # The least and the greatest of the first four cannot be the median, which leaves three.
    left, right = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return max(min(left, right), min(max(left, right), e))


@entry
def rates_and_trends(values: Floats, steps: Integers) -> tuple[Floats, Floats]:
    """The change per step between each two of `steps`, and the median of the five changes before it."""
    count = len(steps) - 1
    rates, trends = np.zeros(_TREND_CHANGES + count), np.zeros(count)
    for i in range(count):
        rates[_TREND_CHANGES + i] = (values[steps[i + 1]] - values[steps[i]]) / (steps[i + 1] - steps[i])
    for i in range(count):
        trends[i] = _median_of_five(rates[i], rates[i + 1], rates[i + 2], rates[i + 3], rates[i + 4])
    return rates[_TREND_CHANGES:], trends
