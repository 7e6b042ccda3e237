"""Readings that lie far outside their one-step forecast, as a slipped decimal or a dropout does."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice
from brimcast.series import Series

# A reading is judged against the changes of so many steps before it, and only where there are enough.
STEPS_LOOKED_AT, _FEWEST_READINGS = 500, 12
# It is improbable if it is so many times as far from the median as the tail is: 4.7 deviations of a normal law.
_TAIL, _TIMES_THE_TAIL = 0.025, 2.4
# It must also miss by more than this share of the changes do, since a forecast of the night has no width.
_ORDINARY_CHANGES = 0.9
# Keeps the log odds of a reading on a bound finite.
_EDGE = 0.01


def _changes(values: Floats, step: int) -> Floats:
    """The sizes of the latest changes between readings, up to the one that leads to the step."""
    recent = values[max(0, step - STEPS_LOOKED_AT) : step + 1]
    return np.abs(np.diff(recent[~np.isnan(recent)]))


def _largest_ordinary(changes: Floats) -> float:
    rank = int(_ORDINARY_CHANGES * (len(changes) - 1))
    return float(np.partition(changes, rank)[rank])


def may_be_improbable(series: Series, values: Floats, step: int) -> bool:
    """A quick test that spares most readings a simulation."""
    changes = _changes(values, step)
    if len(changes) < _FEWEST_READINGS:
        return False
    # Where covariates or the hour drive a series, a reading that stays put can be the surprise.
    return bool(series.covariates) or "daily" in series.cycles or bool(changes[-1] > _largest_ordinary(changes[:-1]))


def _times_the_tail(reading: float, low: float, median: float, high: float) -> float:
    """How many times as far from the median the reading lies as the tail does."""
    # Skewed errors can make either side look narrow by chance.
    reach = max(high - median if reading > median else median - low, (high - low) / 2)
    return abs(reading - median) / reach if reach > 0 else np.inf


def is_far_from_paths(values: Floats, step: int, paths: Floats, bounds: tuple[float, float]) -> bool:
    """Whether the reading at the step is wildly improbable by these draws of it."""
    ordered = np.sort(paths)
    tail = int(_TAIL * len(ordered))
    points = np.array([values[step], *ordered[[tail, len(ordered) // 2, -1 - tail]]])
    if abs(points[0] - points[2]) <= _largest_ordinary(_changes(values, step)[:-1]):
        return False
    distance = _times_the_tail(*points)
    if np.isfinite(bounds).all():
        # A wide forecast leaves no room to be far in the user's unit, though a reading at the bound is still absurd.
        shares = np.clip((points - bounds[0]) / (bounds[1] - bounds[0]), 0, 1)
        distance = max(distance, _times_the_tail(*np.log((shares + _EDGE) / (1 + _EDGE - shares))))
    return distance > _TIMES_THE_TAIL


def improbable_warning(series: Series, step: int) -> Notice:
    """The warning for the series' last usable reading, which is at the step."""
    place = f'"timestamps": ["{series.label(step)}"]' if series.timeline else f'"start_index": {step}'
    message = (
        f"The last reading, {series.values[step]:g} at {series.label(step)}, lies far outside what the model expected,"
        " and the forecast sets out from it. If it is faulty, send null in its place. To remove it from a stored"
        f' model, append {{"values": [null], {place}, "correction": true}}.'
    )
    return Notice(code="improbable_reading", message=message)
