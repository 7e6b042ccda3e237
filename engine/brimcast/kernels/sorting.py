"""Sorting rows of draws in linear time. A comparison sort of the paths costs as much as simulating them."""

import math

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.kernels.compiler import entry

_BUCKETS_PER_VALUE = 2
_MOST_MOVES_PER_VALUE = 16


@entry
def _bucket_sort(rows: Floats) -> tuple[Floats, Integers, Flags]:
    count = rows.shape[1]
    ordered, orders, finished = np.zeros(rows.shape), np.zeros(rows.shape, np.int64), np.zeros(len(rows), np.bool_)
    buckets, starts = np.zeros(count, np.uint64), np.zeros(_BUCKETS_PER_VALUE * count + 2, np.uint64)
    for r in range(len(rows)):
        row, out, order = rows[r], ordered[r], orders[r]
        low, high, total = math.inf, -math.inf, 0.0
        for value in row:
            low, high, total = min(low, value), max(high, value), total + value
        stretch = _BUCKETS_PER_VALUE * count / (high - low)
        if not (math.isfinite(total) and math.isfinite(stretch)):
            continue
        for b in range(len(starts)):
            starts[b] = 0
        for i in range(count):
            buckets[i] = np.uint64((row[i] - low) * stretch)
            starts[buckets[i] + np.uint64(1)] += np.uint64(1)
        for b in range(1, len(starts)):
            starts[b] += starts[b - 1]
        for i in range(count):
            place = starts[buckets[i]]
            out[place], order[place], starts[buckets[i]] = row[i], i, place + np.uint64(1)
        # Only values that share a bucket are still out of order.
        moves = _MOST_MOVES_PER_VALUE * count
        for i in range(1, count):
            value, origin, j = out[i], order[i], i
            while j > 0 and out[j - 1] > value and moves > 0:
                out[j], order[j], j, moves = out[j - 1], order[j - 1], j - 1, moves - 1
            out[j], order[j] = value, origin
        finished[r] = moves > 0
    return ordered, orders, finished


def sort_rows(rows: Floats) -> tuple[Floats, Integers]:
    """Each row in rising order, and where its values came from. Ties keep their order, on every machine."""
    ordered, orders, finished = _bucket_sort(np.ascontiguousarray(rows))
    # Values that crowd into a few buckets need the general method.
    for index in np.flatnonzero(~finished):
        orders[index] = np.argsort(rows[index], kind="stable")
        ordered[index] = rows[index, orders[index]]
    return ordered, orders
