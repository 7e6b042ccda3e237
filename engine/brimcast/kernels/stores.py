"""The level of a store that gets more or less than its paths assume."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry
from brimcast.kernels.elementary import clip


@entry
def add_inflow(paths: Floats, inflows: Floats, floor: float, ceilings: Floats) -> Floats:
    """The paths with each step's inflow added and kept. What passes a bound is lost, and does not come back."""
    steps, count = paths.shape
    levels, kept = np.empty((steps, count)), np.zeros(count)
    for t in range(steps):
        row, new_row, inflow, ceiling = paths[t], levels[t], inflows[t], ceilings[t]
        for i in range(count):
            new_row[i] = clip(row[i] + (kept[i] + inflow), floor, ceiling)
            kept[i] = new_row[i] - row[i]
    return levels
