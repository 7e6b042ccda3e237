"""Levels that a series or a covariate has never been near before."""

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.series.earlier import Range, extent
from brimcast.series.scaling import far_out

# So few readings at a new level teach a fit nothing, so the latest do not count towards the known range.
READINGS_TO_LEARN_A_LEVEL = 10


def is_far_outside(values: Floats, seen: Range) -> Flags:
    """For each value, whether it is further outside the range that has been seen than that range is wide."""
    return far_out(values, *seen, share=1.0)


def has_left_range(values: Floats, fitted_steps: int, before: Range | None = None) -> bool:
    """Whether the last reading lies far outside the range of the first `fitted_steps` steps.

    For a tail, `before` is the range of the fitted steps that precede it.
    """
    steps = np.flatnonzero(~np.isnan(values))
    earlier_steps = steps[:-READINGS_TO_LEARN_A_LEVEL]
    known = values[earlier_steps[earlier_steps < fitted_steps]]
    if not len(steps) or (before is None and len(known) < 2 * READINGS_TO_LEARN_A_LEVEL):
        return False
    return bool(is_far_outside(values[steps[-1]], extent(known, before)))
