"""Sorting rows of draws in linear time. A comparison sort of the paths costs as much as simulating them."""

import math

import numpy as np
from numpy.typing import NDArray

from brimcast.arrays import Flags, Floats, Integers
from brimcast.kernels.compiler import entry, kernel, reduction
from brimcast.kernels.vectors import copy

_BUCKETS_PER_VALUE = 2
_MOST_MOVES_PER_VALUE = 16
_ONE = np.uint32(1)

Counts = NDArray[np.uint32]


@reduction
def _is_finite(row: Floats) -> bool:
    total = 0.0
    for i in range(len(row)):
        total += row[i]
    return math.isfinite(total)


@kernel
def _extremes(row: Floats) -> tuple[float, float]:
    """The least and the greatest value. The row is read from both ends, so that four comparisons run at once."""
    front_low = front_high = row[0]
    back_low = back_high = row[-1]
    for i in range((len(row) + 1) // 2):
        front, back = row[i], row[np.uint64(len(row) - 1 - i)]
        front_low = front if front < front_low else front_low
        front_high = front if front > front_high else front_high
        back_low = back if back < back_low else back_low
        back_high = back if back > back_high else back_high
    return min(front_low, back_low), max(front_high, back_high)


@kernel
def _find_places(row: Floats, starts: Counts, places: Counts) -> bool:
    """Give each value a place, in the order of equal buckets over the row's range. False if there is no such range."""
    low, high = _extremes(row)
    stretch = (len(starts) - 2) / (high - low) if high > low else 0.0
    if not (_is_finite(row) and math.isfinite(stretch) and math.isfinite(high - low)):
        return False
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for i in range(len(row)):
        places[i] = np.uint32((row[i] - low) * stretch)
    for i in range(len(row)):
        starts[places[i]] += _ONE
    filled = np.uint32(0)
    for bucket in range(len(starts)):
        count = starts[bucket]
        starts[bucket] = filled
        filled = np.uint32(filled + count)
    for i in range(len(row)):
        own_bucket = places[i]
        places[i] = starts[own_bucket]
        starts[own_bucket] += _ONE
    return True


@kernel
def _settle_neighbours(values: Floats) -> None:
    """Move each value back past up to three larger ones. Unlike an insertion sort, this has no branch to guess."""
    first = second = third = -math.inf
    for i in range(len(values)):
        value = values[i]
        lower, third = (value if value < third else third), (value if value > third else third)
        lowest, middle = (lower if lower < second else second), (lower if lower > second else second)
        settled, first = (lowest if lowest < first else first), (lowest if lowest > first else first)
        second = middle
        if i >= 3:
            values[np.uint64(i - 3)] = settled
    values[-3], values[-2], values[-1] = first, second, third


@kernel
def _insertion_sort(values: Floats, order: Integers) -> bool:
    """Sort the values, and `order` with them unless it is empty. Gives up, with False, where that takes too long."""
    moves_left = _MOST_MOVES_PER_VALUE * len(values)
    for i in range(1, len(values)):
        place = i
        while place > 0 and values[np.uint64(place - 1)] > values[np.uint64(place)]:
            here, before = np.uint64(place), np.uint64(place - 1)
            values[here], values[before] = values[before], values[here]
            if len(order):
                order[here], order[before] = order[before], order[here]
            place -= 1
            moves_left -= 1
        if moves_left < 0:
            return False
    return True


@entry
def _bucket_sort(rows: Floats, orders: Integers) -> Flags:
    """Sort the rows in place, and tell which are done. `orders` gets each value's origin, unless it has no columns."""
    count = rows.shape[1]
    is_sorted = np.zeros(len(rows), np.bool_)
    starts, places = np.zeros(_BUCKETS_PER_VALUE * count + 2, np.uint32), np.zeros(count, np.uint32)
    unsorted = np.zeros(count)
    for r in range(len(rows)):
        row, order = rows[r], orders[r]
        if count == 0 or not _find_places(row, starts, places):
            continue
        copy(unsorted, row)
        for i in range(count):
            row[places[i]] = unsorted[i]
        for i in range(len(order)):
            order[places[i]] = i
        # Only values that share a bucket are still out of order.
        if len(order) == 0 and count >= 3:
            _settle_neighbours(row)
        is_sorted[r] = _insertion_sort(row, order)
        if not is_sorted[r]:
            copy(row, unsorted)
    return is_sorted


def sort_in_place(rows: Floats) -> None:
    """Put each row of a contiguous array in rising order."""
    is_sorted = _bucket_sort(rows, np.empty((len(rows), 0), np.int64))
    # Values that crowd into a few buckets need the general method.
    for index in np.flatnonzero(~is_sorted):
        rows[index].sort()


def sort_rows(rows: Floats) -> tuple[Floats, Integers]:
    """Each row in rising order, and where its values came from. Ties keep their order, on every machine."""
    ordered, orders = np.array(rows, order="C"), np.empty(rows.shape, np.int64)
    for index in np.flatnonzero(~_bucket_sort(ordered, orders)):
        orders[index] = np.argsort(rows[index], kind="stable")
        ordered[index] = rows[index, orders[index]]
    return ordered, orders
