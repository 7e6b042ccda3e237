"""How many paths lie beyond a level."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry


@entry
def crossing_shares(paths: Floats, lows: Floats, highs: Floats) -> Floats:
    """Four rows with a share of the paths for each step: below its low, ever below, above its high, and ever above.

    Nothing is beyond a level of NaN.
    """
    steps, count = paths.shape
    shares = np.zeros((4, steps))
    was_below, was_above = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for t in range(steps):
        row, low, high = paths[t], lows[t], highs[t]
        below = ever_below = above = ever_above = 0
        for i in range(count):
            is_below, is_above = np.int64(row[i] < low), np.int64(row[i] > high)
            was_below[i] |= is_below
            was_above[i] |= is_above
            below += int(is_below)
            ever_below += was_below[i]
            above += int(is_above)
            ever_above += was_above[i]
        shares[0, t], shares[1, t] = below / count, ever_below / count
        shares[2, t], shares[3, t] = above / count, ever_above / count
    return shares
