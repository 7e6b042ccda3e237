"""How many paths lie beyond a level."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry


@entry
def crossing_shares(paths: Floats, low: float, high: float) -> Floats:
    """Four rows with a share of the paths for each step: below `low`, ever below it, above `high`, ever above it."""
    steps, count = paths.shape
    shares = np.zeros((4, steps))
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    for t in range(steps):
        row = paths[t]
        below = ever_below = above = ever_above = 0
        for i in range(count):
            value = row[i]
            least[i] = value if value < least[i] else least[i]
            most[i] = value if value > most[i] else most[i]
            below += value < low
            ever_below += least[i] < low
            above += value > high
            ever_above += most[i] > high
        shares[0, t], shares[1, t] = below / count, ever_below / count
        shares[2, t], shares[3, t] = above / count, ever_above / count
    return shares
