"""Whether an autoregression is stationary, without finding its roots."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry


@entry
def is_stationary(ar: Floats, rate: float) -> bool:
    """Whether an autoregression on the lags 1, 2, … is stationary once it is discounted by `rate` a step.

    It is if all its partial autocorrelations lie inside (−1, 1).
    """
    current, shorter = np.zeros(len(ar)), np.zeros(len(ar))
    discount = 1.0
    for j in range(len(ar)):
        discount /= rate
        current[j] = ar[j] * discount
    # Durbin and Levinson's recursion, backwards.
    for last in range(len(ar) - 1, -1, -1):
        partial = current[last]
        if not abs(partial) < 1.0:
            return False
        for j in range(last):
            shorter[j] = (current[j] + partial * current[last - 1 - j]) / (1.0 - partial * partial)
        current, shorter = shorter, current
    return True
