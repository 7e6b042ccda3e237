"""Series that switch between fractions and percentages."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.series.scaling import far_out
from brimcast_service.intake.bounds import exceeds
from brimcast_service.intake.options import FileOptions

# A switch of unit is a jump of about a hundredfold.
_SMALLEST_SWITCH_RATIO = 20.0
_LARGEST_SWITCH_RATIO = 500.0
_FEWEST_FRACTIONS = 3


def unify_units(name: str, values: Floats, lines: list[int], options: FileOptions) -> tuple[Floats, list[Notice]]:
    """Find stretches of fractions among percentages, and convert or refuse them. `values` are in time order."""
    known = np.flatnonzero(values > 0)
    readings = values[known]
    if options.mixed_units == "keep" or len(readings) < 2 or exceeds(readings.max(), 100):
        return values, []
    with np.errstate(over="ignore"):
        ratios = np.maximum(readings[1:] / readings[:-1], readings[:-1] / readings[1:])
    is_small = ~far_out(readings, 0.0, 1.0)
    changes_side = is_small[1:] != is_small[:-1]
    is_hundredfold = (ratios > _SMALLEST_SWITCH_RATIO) & (ratios < _LARGEST_SWITCH_RATIO)
    jumps = np.flatnonzero(changes_side & is_hundredfold)
    if len(jumps) == 0:
        return values, []
    # Each jump switches the unit, so a reading after an even number of them is in the unit that the series began with.
    jumps_before = np.searchsorted(jumps, np.arange(len(readings)))
    is_in_first_unit = jumps_before % 2 == 0
    begins_with_fractions = is_small[jumps[0]]
    is_fraction = is_in_first_unit if begins_with_fractions else ~is_in_first_unit
    # A reservoir that really ran low also passes through the readings in between.
    if not is_small[is_fraction].all() or is_fraction.sum() < _FEWEST_FRACTIONS:
        return values, []
    before, after = known[jumps[0]], known[jumps[0] + 1]
    where = (
        f"{name} switches between fractions and percentages at line {lines[after]} ({values[before]:g}, then"
        f" {values[after]:g})"
    )
    if options.mixed_units == "refuse":
        raise InputError(
            "mixed_units",
            f"{where}. Set mixed_units=percent or mixed_units=fraction to convert, or mixed_units=keep if the"
            " jump is real.",
        )
    unified = values.copy()
    if options.mixed_units == "percent":
        unified[known[is_fraction]] *= 100
    else:
        unified[known[~is_fraction]] /= 100
    return unified, [Notice(code="units_unified", message=f"{where}. All its values are now in {options.mixed_units}.")]
