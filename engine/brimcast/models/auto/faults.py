"""Signs that a series is not what it seems."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice
from brimcast.models.auto.choice import FEWEST_READINGS
from brimcast.models.design import is_far_outside
from brimcast.series import Series
from brimcast.series.scaling import Scaled

_SHORTEST_STUCK_RUN = 5
_LONG_RUN = 6


def _runs(scaled: Scaled) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each run of equal readings: the step of its first, its length, and whether it lies on a bound."""
    steps = np.flatnonzero(~np.isnan(scaled.values))
    values = scaled.clipped()[steps]
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    on_bound = (values[starts] == scaled.low) | (values[starts] == scaled.high)
    return steps[starts], np.diff(starts, append=len(steps)), on_bound


def stuck_since(scaled: Scaled) -> int | None:
    """The first repeat of a final reading that has held far longer than any before it, inside the bounds."""
    starts, lengths, on_bound = _runs(scaled)
    usual = lengths[:-1][~on_bound[:-1]]
    if on_bound[-1] or len(usual) < _SHORTEST_STUCK_RUN or lengths[-1] < max(_SHORTEST_STUCK_RUN, 3 * usual.max()):
        return None
    return int(starts[-1]) + 1


def has_left_range(values: Floats, fitted_steps: int) -> bool:
    """Whether the last reading lies far outside the range that a fit knows.

    A few readings at a new level teach a fit nothing, so the latest do not count towards the range.
    """
    steps = np.flatnonzero(~np.isnan(values))
    earlier = values[steps[:-FEWEST_READINGS][steps[:-FEWEST_READINGS] < fitted_steps]]
    return len(earlier) >= 2 * FEWEST_READINGS and is_far_outside(values[steps[-1:]], earlier).item()


def fault_notices(series: Series, scaled: Scaled) -> list[Notice]:
    notices = []
    if (since := stuck_since(scaled)) is not None:
        message = (
            f"The reading has been {scaled.values[since - 1]:g} since {series.label(since - 1)}, far longer"
            " than ever before. The meter may be stuck, so the repeats count as gaps and the intervals"
            " widen. If they are real, name a model such as barma."
        )
        notices.append(Notice(code="stuck_meter", message=message))
    starts, lengths, on_bound = _runs(scaled)
    longest = int(np.argmax(lengths * on_bound))
    if on_bound[longest] and lengths[longest] >= _LONG_RUN and not scaled.is_constant:
        message = (
            f"The series stays on a bound for {lengths[longest]} readings from"
            f" {series.label(starts[longest])}. Paths can rest on the bound too, but how long they stay is"
            " less sure than the intervals suggest."
        )
        notices.append(Notice(code="run_at_bound", message=message))
    return notices
