"""The passes that every fit makes over its values first. In NumPy they would cost as much as a short fit."""

import math

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry
from brimcast.kernels.elementary import clip, log
from brimcast.kernels.links import IDENTITY, LOCATION, invert_link
from brimcast.kernels.vectors import copy

# Values are inverted this many at a time, so that the four rows of `invert_link` stay small.
_BLOCK = 512


@entry
def survey(values: Floats, low: float, high: float) -> tuple[int, int, int, float, float, float, float]:
    """The count of readings, the first and last step with one, their extremes, and those strictly inside the bounds."""
    count, first, last = 0, len(values), -1
    least, most, least_inside, most_inside = math.inf, -math.inf, math.inf, -math.inf
    for t, value in enumerate(values):
        if not math.isnan(value):
            count, first, last = count + 1, min(first, t), t
            least, most = min(least, value), max(most, value)
            if low < value < high:
                least_inside, most_inside = min(least_inside, value), max(most_inside, value)
    return count, first, last, least, most, least_inside, most_inside


@entry
def to_log_odds(values: Floats, low: float, high: float, margin: float, guard_low: float, guard_high: float) -> Floats:
    """One row of log odds. A value on or past a bound takes the guard on that side."""
    log_odds = np.zeros((1, len(values)))
    for t in range(len(values)):
        share = (values[t] - low) / (high - low)
        unit = clip(margin + (1.0 - 2.0 * margin) * share, guard_low, guard_high)
        log_odds[0, t] = log(unit / (1.0 - unit))
    return log_odds


@entry
def to_user_units(link: int, values: Floats, low: float, high: float, margin: float) -> None:
    """Take values from the link scale to the user's units, in place, and hold them inside the bounds."""
    stretch = (high - low) / (1.0 - 2.0 * margin)
    offset = low - margin * stretch
    inverted = np.zeros((4, _BLOCK))
    for start in range(0, len(values), _BLOCK):
        part = values[start : start + _BLOCK]
        if link != IDENTITY:
            invert_link(link, part, inverted)
            copy(part, inverted[LOCATION])
        for i in range(len(part)):
            part[i] = clip(offset + stretch * part[i], low, high)
