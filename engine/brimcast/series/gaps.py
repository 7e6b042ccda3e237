"""Filling the gaps in an array of readings."""

import numpy as np

from brimcast.arrays import Floats


def carry_forward(values: Floats) -> Floats:
    """The values with each gap filled by the reading before it. Gaps at the start take the first reading."""
    is_known = ~np.isnan(values)
    if is_known.all():
        return values
    own_or_first = np.where(is_known, np.arange(len(values)), is_known.argmax())
    return values[np.maximum.accumulate(own_or_first)]


def bridge_gaps(values: Floats) -> Floats:
    """The values with a straight line across each gap that has a reading on both sides."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known], left=np.nan, right=np.nan)
