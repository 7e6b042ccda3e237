"""Whether an autoregression is stationary, without finding its roots."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry
from brimcast.kernels.vectors import copy


@entry
def is_stationary(ar: Floats) -> bool:
    """For the coefficients of the lags 1, 2, …: whether all partial autocorrelations lie inside (−1, 1)."""
    current, shorter = np.zeros(len(ar)), np.zeros(len(ar))
    copy(current, ar)
    # Durbin and Levinson's recursion, backwards.
    for last in range(len(ar) - 1, -1, -1):
        partial = current[last]
        if not abs(partial) < 1.0:
            return False
        for j in range(last):
            shorter[j] = (current[j] + partial * current[last - 1 - j]) / (1.0 - partial * partial)
        current, shorter = shorter, current
    return True
