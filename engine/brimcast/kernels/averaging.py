"""Averaging the quantiles of several models' paths."""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry
from brimcast.kernels.elementary import clip
from brimcast.kernels.vectors import add_multiple, fill


@entry
def average_quantiles(
    first: Floats, order: Integers, others: Floats, weights: Floats, spread_factors: Floats, low: float, high: float
) -> None:
    """Turn the first member's sorted values into paths of the members' weighted mean quantiles, in place.

    `first` is by step and rank, and `order` says which path takes each rank. `others` is by member, step and rank,
    and may have fewer ranks. `weights` is by member and step, from the first member on. Each step's spread about its
    median is multiplied by its factor, and the result is held inside the bounds.
    """
    step_count, path_count = first.shape
    quantiles, others_sum = np.zeros(path_count), np.zeros(others.shape[2])
    ranks_per_path = others.shape[2] / path_count
    rounding = 1e-15 * max(abs(low), abs(high))
    for t in range(step_count):
        fill(others_sum, 0.0)
        for member in range(len(others)):
            add_multiple(others_sum, weights[1 + member, t], others[member, t])
        for rank in range(path_count):
            quantiles[rank] = weights[0, t] * first[t, rank] + others_sum[np.uint64((rank + 0.5) * ranks_per_path)]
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
            first[t, np.uint64(order[t, rank])] = value
