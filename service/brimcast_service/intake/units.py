"""Settling a column's decimal mark, its unit and its bounds."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.series.scaling import far_out
from brimcast_service.intake.grid import quoted
from brimcast_service.intake.numbers import Decimal, decimal_evidence, read_number
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.words import PERCENT_NAME, SENTINELS

_SWITCH_RATIOS = (20.0, 500.0)
_FEWEST_FRACTIONS = 3


def _exceeds(size: float, ceiling: float) -> bool:
    """By more than the spill that the models tolerate."""
    return bool(far_out(np.array(size), 0.0, ceiling))


def settle_decimal(
    table: Table, column: Column, delimiter: str | None, options: FileOptions
) -> tuple[Decimal, list[Notice]]:
    proven, doubtful = decimal_evidence(dict.fromkeys(column.cells))
    if len(proven) == 2 and not options.decimal:
        return "comma" if sum("," in str(cell) for cell in column.sample) > len(column.sample) / 2 else "point", []
    if options.decimal or proven or doubtful is None:
        return options.decimal or next(iter(proven), "point"), []
    if settled := _weigh_marks(table, column, "comma" if "," in str(doubtful) else "point", options):
        return settled, []
    question = (
        f"In the column {column.name!r}, the mark in {quoted(doubtful)} may be a decimal mark or separate thousands."
    )
    if "," in str(doubtful) or delimiter == ";":
        raise InputError("ambiguous_numbers", f"{question} Set decimal=point or decimal=comma.")
    doubt = Notice(
        code="decimal_assumed", message=f"{question} It was read as a decimal point; otherwise set decimal=comma."
    )
    return "point", [doubt] * (delimiter == "\t")


def _weigh_marks(table: Table, column: Column, as_decimal: Decimal, options: FileOptions) -> Decimal | None:
    """Every mark in the column has three digits after it, so only the sizes or the other columns can tell."""
    as_thousands: Decimal = "point" if as_decimal == "comma" else "comma"
    pairs = [
        (read_number(cell, as_decimal) or 0.0, read_number(cell, as_thousands) or 0.0) for cell in set(column.cells)
    ]
    largest = max(abs(small) for small, large in pairs if small != large)
    unmarked = [abs(small) for small, large in pairs if small == large and small and small not in SENTINELS]
    ceiling = options.upper or (100.0 if column.has_percent_signs or PERCENT_NAME.search(column.words) else None)
    if ceiling and _exceeds(1000 * largest, 2 * ceiling):
        return as_decimal
    elsewhere, _ = decimal_evidence(
        cell for other in table.columns if other.kind == "number" for cell in other.sample[:200]
    )
    if len(elsewhere) == 1:
        return elsewhere.pop()
    # 708 beside 1.020 is a level that passes a thousand.
    passes_a_thousand = bool(unmarked) and min(unmarked) > 20 * largest
    return as_thousands if passes_a_thousand or (ceiling and largest < ceiling / 500) else None


def unify_units(name: str, values: Floats, lines: list[int], options: FileOptions) -> tuple[Floats, list[Notice]]:
    """Find stretches of fractions among percentages, by jumps of about a hundredfold. `values` are in time order."""
    known = np.flatnonzero(values > 0)
    readings = values[known]
    if options.mixed_units == "keep" or len(readings) < 2 or _exceeds(readings.max(), 100):
        return values, []
    with np.errstate(over="ignore"):
        ratios = np.maximum(readings[1:] / readings[:-1], readings[:-1] / readings[1:])
    is_small = ~far_out(readings, 0.0, 1.0)
    jumps = np.flatnonzero(
        (is_small[1:] != is_small[:-1]) & (_SWITCH_RATIOS[0] < ratios) & (ratios < _SWITCH_RATIOS[1])
    )
    if not len(jumps):
        return values, []
    is_fraction = (np.searchsorted(jumps, np.arange(len(readings))) % 2 == 0) == is_small[jumps[0]]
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


def settle_bounds(column: Column, values: Floats, options: FileOptions) -> tuple[list[float] | None, list[Notice]]:
    lower = options.lower or 0.0
    if options.upper is not None:
        return [lower, options.upper], []
    typical = np.nanquantile(np.abs(values), 0.99)
    is_marked = column.has_percent_signs and options.mixed_units != "fraction"
    is_named = bool(PERCENT_NAME.search(column.words))
    if _exceeds(typical, 100) and not (is_marked or is_named):
        message = (
            f"The column {column.name!r} holds neither fractions nor percentages, so its ceiling is unknown."
            " Set upper= or capacity_column=."
        )
        return None, [Notice(code="bounds_unknown", message=message)]
    upper = 100.0 if is_marked or _exceeds(typical, 1) else 1.0
    if is_marked or is_named == (upper == 100):
        return [lower, upper], []
    unit = "percentages" if upper == 100 else "fractions"
    message = (
        f"The column {column.name!r} was taken for {unit} by the size of its values. If its ceiling is not"
        f" {upper:g}, set upper=."
    )
    return [lower, upper], [Notice(code="bounds_assumed", message=message)]


def against_capacity(
    name: str, values: Floats, capacities: Floats, options: FileOptions
) -> tuple[Floats, list[float] | None, list[Notice]]:
    stated = capacities[capacities > 0]
    if not len(stated):
        return (
            values,
            None,
            [Notice(code="bounds_unknown", message=f"{name} has no capacity above zero, so its ceiling is unknown.")],
        )
    if stated.min() == stated.max():
        return values, [options.lower or 0.0, float(stated[0])], []
    latest = stated[np.maximum(np.cumsum(capacities > 0) - 1, 0)]
    message = (
        f"The capacity of {name} changes, from {stated[0]:g} to {stated[-1]:g}, so its values are now"
        " percentages of the capacity at the time."
    )
    with np.errstate(over="ignore"):
        return 100 * values / latest, [0.0, 100.0], [Notice(code="converted_to_percent", message=message)]
