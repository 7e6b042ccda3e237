"""An export limit that the readings show: a level at which output stops again and again."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.series.days import day_in_steps, steps_checked
from brimcast.series.quality.stores import moves_like_a_store

_FEWEST_AT_A_LIMIT, _TIMES_AS_OFTEN, _FEWEST_LEVELS = 8, 3, 12
# A limit that the series has passed before counts only while output has reached it within so many days.
_DAYS_TO_HOLD = 3


class HeldLimit(NamedTuple):
    level: float
    # The step of the first reading at it, since the series was last higher.
    first: int


def _held_at(latest: Floats, level: float, day: int) -> int | None:
    since = int(np.flatnonzero(latest > level).max(initial=-1)) + 1
    steps = since + np.flatnonzero(latest[since:] == level)
    if len(steps) < _FEWEST_AT_A_LIMIT or steps[-1] - steps[0] < 0.75 * day:
        return None
    _, counts = np.unique(latest[steps[0] :][latest[steps[0] :] <= level], return_counts=True)
    # Rounded readings repeat at any level, but do not pile up at the last.
    piles_up = counts[-1] >= _TIMES_AS_OFTEN * counts[-4:-1].max(initial=0)
    # A stuck meter does not leave its level and come back.
    comes_back = (latest[steps[0] : steps[-1]] < level).any()
    return (
        int(steps[0]) if piles_up and comes_back and len(np.unique(latest[latest <= level])) >= _FEWEST_LEVELS else None
    )


def find_held_limit(values: Floats, ceiling: float, cycles: Mapping[str, float], most: float) -> HeldLimit | None:
    """`most` is the greatest reading of the whole series. A store that spills has no export limit."""
    start, day = max(0, len(values) - steps_checked(cycles)), day_in_steps(cycles)
    latest = values[start:]
    for level in (float(np.fmax.reduce(latest[-_DAYS_TO_HOLD * day :])), most):
        if level < ceiling and np.count_nonzero(latest == level) >= _FEWEST_AT_A_LIMIT:
            first = _held_at(latest, level, day)
            if first is not None and not moves_like_a_store(latest, cycles):
                return HeldLimit(level, start + first)
    return None
