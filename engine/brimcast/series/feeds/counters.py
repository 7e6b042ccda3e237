"""A counter that is sent in place of readings. It only rises, but for when it starts again from nothing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

# A counter that starts again is then at no more than this share of what it had reached.
_AFTER_A_RESET = 0.25
_FEWEST_RESETS, _FEWEST_RISES_BETWEEN = 2, 4
# Until then, it must have risen for so many days and steps, and for this many times any earlier rise.
_FEWEST_DAYS, _FEWEST_RISES, _TIMES_LONGER = 1, 16, 2
_FEWEST_BEFORE, _DAYS_WITH_NOTHING_TO_COMPARE = 100, 14


class Counting(NamedTuple):
    first: int
    last: int
    starts_again: bool


def find_counter(values: Floats, day: int, was_store: Callable[[], bool]) -> Counting | None:
    """`values` are over the floor. A store may fill for months, so only its starting again would be strange."""
    steps = np.flatnonzero(~np.isnan(values))
    readings = values[steps]
    changes = np.diff(readings)
    falls = np.flatnonzero(changes < 0)
    # A reset comes at one step, from the top. Output falls to its night by degrees.
    is_reset = readings[falls + 1] <= _AFTER_A_RESET * readings[falls]
    ordinary = falls[~is_reset]
    start = int(ordinary[-1]) + 1 if len(ordinary) else 0
    rises = np.concatenate([[0], np.cumsum(changes > 0)])
    resets = falls[falls >= start]
    # Sunset may end in a fall that looks like a reset, with no rise before it.
    is_proper = np.diff(rises[np.append(start, resets)]) >= _FEWEST_RISES_BETWEEN
    if not is_proper.all():
        improper = int(np.flatnonzero(~is_proper)[-1])
        start, resets = int(resets[improper]) + 1, resets[improper + 1 :]
    if len(resets) >= _FEWEST_RESETS and rises[-1] - rises[start] >= _FEWEST_RISES:
        return Counting(int(steps[start]), int(steps[-1]), True)
    if not len(steps):
        return None
    days, risen = (steps[-1] - steps[start]) / day, rises[-1] - rises[start]
    if start == 0:
        # The night stops a plant's counter, and nothing stops a store that fills.
        is_counter = day > 1 and days >= _DAYS_WITH_NOTHING_TO_COMPARE and np.mean(changes == 0) > 0.1
        is_counter = is_counter and readings[0] < _AFTER_A_RESET * readings[-1] and risen >= 2 * days
    else:
        longest = np.diff(rises[np.append(0, falls[falls < start])]).max()
        is_long = days >= _FEWEST_DAYS and risen >= max(_FEWEST_RISES, _TIMES_LONGER * longest)
        is_counter = is_long and start >= _FEWEST_BEFORE and not was_store()
    return Counting(int(steps[start]), int(steps[-1]), len(resets) > 0) if is_counter else None
