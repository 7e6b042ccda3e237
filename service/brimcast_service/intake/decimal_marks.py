"""Deciding whether a column writes its decimals with a point or a comma."""

from collections.abc import Iterable

from brimcast.errors import InputError, Notice
from brimcast_service.intake.bounds import exceeds
from brimcast_service.intake.grid import Cell, quoted
from brimcast_service.intake.numbers import Decimal, read_number
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.words import PERCENT_NAME, SENTINELS

_CELLS_PER_OTHER_COLUMN = 200
# Marks separate thousands if, read as decimals, they would leave their numbers this many times smaller than the rest,
_TOO_SMALL_FOR_COLUMN = 20
# or this many times smaller than the ceiling.
_TOO_SMALL_FOR_CEILING = 500


def find_decimal_mark(
    table: Table, column: Column, delimiter: str | None, options: FileOptions
) -> tuple[Decimal, list[Notice]]:
    """The column's decimal mark. If nothing settles a cell such as 1,234, this raises or assumes a point."""
    if options.decimal:
        return options.decimal, []
    proven, ambiguous = _evidence(dict.fromkeys(column.cells))
    if proven == {"point", "comma"}:
        with_comma = sum("," in str(cell) for cell in column.sample)
        commoner: Decimal = "comma" if with_comma > len(column.sample) / 2 else "point"
        return commoner, []
    if proven:
        return proven.pop(), []
    if ambiguous is None:
        return "point", []

    mark: Decimal = "comma" if "," in str(ambiguous) else "point"
    inferred = _infer_from_context(table, column, mark, options)
    if inferred is not None:
        return inferred, []
    question = (
        f"In the column {column.name!r}, the mark in {quoted(ambiguous)} may be a decimal mark or separate thousands."
    )
    if mark == "comma" or delimiter == ";":
        raise InputError("ambiguous_numbers", f"{question} Set decimal=point or decimal=comma.")
    if delimiter == "\t":
        message = f"{question} It was read as a decimal point. Otherwise set decimal=comma."
        return "point", [Notice(code="decimal_assumed", message=message)]
    return "point", []


def _evidence(cells: Iterable[Cell]) -> tuple[set[Decimal], Cell | None]:
    """The marks that some cell proves, and the first cell, such as 1,234, that either mark could explain."""
    proven: set[Decimal] = set()
    ambiguous = None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            with_point = read_number(cell, "point")
            with_comma = read_number(cell, "comma")
            if with_point is None and with_comma is not None:
                proven.add("comma")
            elif with_comma is None and with_point is not None and with_point not in SENTINELS:
                proven.add("point")
            elif ambiguous is None and with_comma is not None and with_point != with_comma:
                ambiguous = cell
    return proven, ambiguous


def _infer_from_context(table: Table, column: Column, mark: Decimal, options: FileOptions) -> Decimal | None:
    """The decimal mark that the sizes of the numbers or the other columns point to, or None.

    This is for a column in which every `mark` has three digits after it, so that no cell can tell.
    """
    other_mark: Decimal = "point" if mark == "comma" else "comma"
    # The sizes of the numbers with and without the mark, if it is a decimal mark.
    marked = []
    unmarked = []
    for cell in set(column.cells):
        as_decimal = _number_or_zero(cell, mark)
        if as_decimal != _number_or_zero(cell, other_mark):
            marked.append(abs(as_decimal))
        elif as_decimal != 0 and as_decimal not in SENTINELS:
            unmarked.append(abs(as_decimal))
    largest = max(marked)

    ceiling = _known_ceiling(column, options)
    largest_as_thousands = 1000 * largest
    if ceiling is not None and exceeds(largest_as_thousands, 2 * ceiling):
        return mark

    cells_of_table = []
    for other in table.columns:
        if other.kind == "number":
            cells_of_table += other.sample[:_CELLS_PER_OTHER_COLUMN]
    proven_elsewhere, _ = _evidence(cells_of_table)
    if len(proven_elsewhere) == 1:
        return proven_elsewhere.pop()

    # 708 beside 1.020 is a level that passes a thousand.
    if unmarked and min(unmarked) > _TOO_SMALL_FOR_COLUMN * largest:
        return other_mark
    if ceiling is not None and largest < ceiling / _TOO_SMALL_FOR_CEILING:
        return other_mark
    return None


def _number_or_zero(cell: Cell, decimal: Decimal) -> float:
    number = read_number(cell, decimal)
    return 0.0 if number is None else number


def _known_ceiling(column: Column, options: FileOptions) -> float | None:
    """The ceiling, if it is known before the numbers are read."""
    if options.upper:
        return options.upper
    if column.has_percent_signs or PERCENT_NAME.search(column.words):
        return 100.0
    return None
