"""The floor and the ceiling of a series: from the options, the size of its values, or a column of capacities."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice
from brimcast.series.scaling import far_out
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column
from brimcast_service.intake.words import PERCENT_NAME

# The size of a column is judged by this quantile, so that a few wild values do not change its unit.
_SIZE_QUANTILE = 0.99


def exceeds(size: float, ceiling: float) -> bool:
    """True if `size` is above the ceiling by more than the models tolerate."""
    return bool(far_out(np.array(size), 0.0, ceiling))


def _floor(options: FileOptions) -> float:
    return options.lower if options.lower else 0.0


def find_bounds(column: Column, values: Floats, options: FileOptions) -> tuple[list[float] | None, list[Notice]]:
    """The caller's bounds, or else those of fractions or percentages. None if the values are too large for either."""
    lower = _floor(options)
    if options.upper is not None:
        return [lower, options.upper], []
    if options.resample_by == "sum":
        message = (
            f"The ceiling of the sums of {column.name!r} is unknown. Set upper= to the most that a period can hold."
        )
        return None, [Notice(code="bounds_unknown", message=message)]
    size = np.nanquantile(np.abs(values), _SIZE_QUANTILE)
    if column.has_percent_signs and options.mixed_units != "fraction":
        return [lower, 100.0], []
    is_named_percent = bool(PERCENT_NAME.search(column.words))
    if exceeds(size, 100) and not is_named_percent:
        message = (
            f"The column {column.name!r} holds neither fractions nor percentages, so its ceiling is unknown."
            " Set upper= or capacity_column=."
        )
        return None, [Notice(code="bounds_unknown", message=message)]

    is_percent = exceeds(size, 1)
    upper = 100.0 if is_percent else 1.0
    if is_percent == is_named_percent:
        return [lower, upper], []
    unit = "percentages" if is_percent else "fractions"
    message = (
        f"The column {column.name!r} was taken for {unit} by the size of its values. If its ceiling is not"
        f" {upper:g}, set upper=."
    )
    return [lower, upper], [Notice(code="bounds_assumed", message=message)]


def apply_capacity(
    name: str, values: Floats, capacities: Floats, options: FileOptions
) -> tuple[Floats, list[float] | None, list[Notice]]:
    """The values and their bounds. A constant capacity is the ceiling. One that changes makes them percentages."""
    is_stated = capacities > 0
    stated = capacities[is_stated]
    if len(stated) == 0:
        message = f"{name} has no capacity above zero, so its ceiling is unknown."
        return values, None, [Notice(code="bounds_unknown", message=message)]
    if stated.min() == stated.max():
        return values, [_floor(options), float(stated[0])], []
    # A row with no capacity takes the last one stated before it, or else the first of all.
    latest = stated[np.maximum(np.cumsum(is_stated) - 1, 0)]
    with np.errstate(over="ignore"):
        percentages = 100 * values / latest
    message = (
        f"The capacity of {name} changes, from {stated[0]:g} to {stated[-1]:g}, so its values are now"
        " percentages of the capacity at the time."
    )
    return percentages, [0.0, 100.0], [Notice(code="converted_to_percent", message=message)]
