"""Doubts about readings as they are sent. They are stored all the same, and the sender is warned."""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice
from brimcast.series import Series
from brimcast.series.gaps import carry_forward, last_step
from brimcast_service.operations.assets.history import bounds_of
from brimcast_service.operations.assets.units import is_of_percent
from brimcast_service.schemas.assets import AssetSettings

_RECENT_STEPS = 400
_ROUNDING = 1e-5
# A lake that spills is a little over 1.
_LARGEST_FRACTION = 1.25
# From under this percentage, a step down to 1 or less is nothing strange.
_NEARLY_EMPTY = 5
# With no earlier reading to go by, it takes so many small ones, whose median is over this.
_FEWEST_ALONE, _LEAST_MEDIAN_ALONE = 10, 0.05


def doubts_about(rows: Series, earlier_values: Floats, settings: AssetSettings, steps: Integers) -> list[Notice]:
    """Warnings of the new or corrected readings at these steps. `earlier_values` are the rows' before they came."""
    if not len(steps):
        return []
    steps = np.sort(steps)
    return _outside_bounds(rows, settings, steps) + _maybe_fractions(rows, earlier_values, settings, steps)


def _outside_bounds(rows: Series, settings: AssetSettings, steps: Integers) -> list[Notice]:
    low, high = bounds_of(rows, settings)
    ceilings = np.full(len(steps), high) if rows.capacity is None else carry_forward(rows.capacity)[steps]
    values = rows.values[steps]
    # What passes a bound only by rounding would be shown as the bound itself.
    rounding = _ROUNDING * np.abs(values)
    strays = np.flatnonzero((values + rounding < low) | (values - rounding > ceilings))
    if not len(strays):
        return []
    shown = [
        f"{values[stray]:g} at {rows.label(int(steps[stray]))} is "
        + (f"under the floor of {low:g}" if values[stray] < low else f"over the ceiling of {ceilings[stray]:g}")
        for stray in strays[:3]
    ]
    count = "A reading lies" if len(strays) == 1 else f"{len(strays)} readings lie"
    fate = "as on the bound" if settings.out_of_bounds == "refuse" else "as on the bound, or as a gap if it is far out"
    message = (
        f"{count} outside the asset's bounds: {', '.join(shown)}. Forecasts count such a reading {fate}. Correct it, or"
        " the bounds."
    )
    return [Notice(code="outside_bounds", message=message)]


def _is_in_percent(rows: Series, settings: AssetSettings) -> bool:
    if settings.unit is None:
        return rows.capacity is None and rows.bounds == (0, 100)
    return is_of_percent(settings.unit)


def _has_moved_as_fast(recent: Floats, level: float, steps: int) -> bool:
    """Whether the readings have gone between about this level and about nothing in so many steps, as the sun's do."""
    is_low, is_high = recent <= _LARGEST_FRACTION, recent >= level / 2
    if steps >= len(recent) / 2:
        return bool(is_low.any())
    has_fallen, has_risen = is_high[:-steps] & is_low[steps:], is_low[:-steps] & is_high[steps:]
    return bool(has_fallen.any() or has_risen.any())


def _maybe_fractions(rows: Series, earlier_values: Floats, settings: AssetSettings, steps: Integers) -> list[Notice]:
    values, first = rows.values[steps], int(steps[0])
    are_small = values.min() >= 0 and 0 < values.max() <= _LARGEST_FRACTION
    if not (are_small and _is_in_percent(rows, settings)):
        return []
    start = max(0, first - _RECENT_STEPS)
    recent = earlier_values[start : first + 1]
    last = last_step(recent)
    if last < 0:
        is_doubtful = len(values) >= _FEWEST_ALONE and float(np.median(values)) > _LEAST_MEDIAN_ALONE
        beside = ""
    else:
        level = float(recent[last])
        fits_as_fraction = bool(abs(100 * values[0] - level) < abs(values[0] - level))
        is_usual = _has_moved_as_fast(recent[: last + 1], level, max(1, first - start - last))
        is_doubtful = level > _NEARLY_EMPTY and fits_as_fraction and not is_usual
        beside = f", and read {level:g} at {rows.label(start + last)}"
    if not is_doubtful:
        return []
    message = (
        f"{values[0]:g} at {rows.label(first)} looks like a fraction, but the asset is in percent{beside}. If it means"
        f" {100 * values[0]:g}%, multiply the new readings by 100."
    )
    return [Notice(code="maybe_fractions", message=message)]
