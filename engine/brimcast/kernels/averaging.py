"""Averaging the quantiles of several models' paths."""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry
from brimcast.kernels.elementary import clip
from brimcast.kernels.vectors import add_multiple, fill


@entry
def average_quantiles(
    ordered: Floats, weights: Floats, spread_factors: Floats, order: Integers, low: float, high: float
) -> Floats:
    """Paths whose values at each step are the weighted mean of the members' quantiles, held inside the bounds.

    `ordered` is by member, step and rank, and `weights` by member and step. Each step's spread about its median is
    multiplied by its factor. `order` says which path takes each rank at each step.
    """
    member_count, step_count, path_count = ordered.shape
    paths, quantiles = np.zeros((step_count, path_count)), np.zeros(path_count)
    rounding = 1e-15 * max(abs(low), abs(high))
    for t in range(step_count):
        fill(quantiles, 0.0)
        for member in range(member_count):
            add_multiple(quantiles, weights[member, t], ordered[member, t])
        median = quantiles[path_count // 2]
        for rank in range(path_count):
            value = quantiles[rank]
            # What lies on a bound stays there, though the weights sum to 1 only to rounding.
            if value <= low + rounding:
                value = low
            elif value >= high - rounding:
                value = high
            else:
                value = clip(median + (value - median) * spread_factors[t], low, high)
            paths[t, np.uint64(order[t, rank])] = value
    return paths
