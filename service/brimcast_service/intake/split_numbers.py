"""Numbers that their own unquoted comma has cut in two, where a spare column hides the extra cell."""

import re

from brimcast.errors import InputError, Notice
from brimcast_service.intake.grid import Cell
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.words import FLAG_NAME, NOTE_NAME

_BEFORE_COMMA = re.compile(r"[-+]?[\d ]+", re.ASCII)
_AFTER_COMMA = re.compile(r"(\d+|\d{3}\.\d+) ?%?", re.ASCII)
# Flags and footnotes use a few codes, but decimals use every digit.
_MOST_CODES = 6
_SHOWN_CHARACTERS = 30


def check_split_numbers(table: Table, column: Column, time_columns: list[Column]) -> list[Notice]:
    """Look for numbers such as 61,5 whose second half fell into the column after `column`.

    Raises if little else explains the digits there, and warns if they could be codes.
    """
    onward = table.columns[table.columns.index(column) :]
    if len(onward) < 2 or table.header_line is None or onward[1] in time_columns:
        return []
    shifted = _up_to_first_spare(onward)
    last = shifted[-1]
    rows = list(zip(*(other.cells for other in shifted), strict=True))
    split_rows = [row for row, cell in enumerate(last.cells) if _AFTER_COMMA.fullmatch(str(cell))]
    has_points = any("." in str(cell) for cell in column.cells)

    if table.overlong_rows and all(_looks_split(rows[row][:2]) for row in table.overlong_rows):
        split_rows = table.overlong_rows
        is_sure = has_points
    elif split_rows and all(_looks_split(rows[row]) for row in split_rows):
        tails = {str(last.cells[row]) for row in split_rows}
        is_varied = len(tails) > _MOST_CODES
        has_leading_zeros = any(re.fullmatch(r"0\d+", tail) for tail in tails)
        if _is_spare(last):
            is_sure = is_varied or has_points
        elif is_varied and (has_leading_zeros or FLAG_NAME.search(last.words)):
            is_sure = False
        else:
            return []
    else:
        return []

    example = split_rows[0]
    head = str(rows[example][0])[:_SHOWN_CHARACTERS]
    tail = str(rows[example][1])[:_SHOWN_CHARACTERS]
    message = (
        f"Line {table.lines[example]}: {head},{tail} may be one number of the column {column.name!r}, cut in two at its"
        f" comma. If so, quote the numbers or save the file with semicolons. If the reading is {head}, set"
        " decimal=point."
    )
    if is_sure:
        raise InputError("ambiguous_numbers", message)
    return [Notice(code="numbers_maybe_split", message=message)]


def _is_spare(column: Column) -> bool:
    """True for a column that is often empty, and so has room for an extra cell: an unnamed one, or one of notes."""
    return column.is_unnamed or bool(NOTE_NAME.search(column.words))


def _up_to_first_spare(columns: list[Column]) -> list[Column]:
    """The columns that a split in the first one would disturb: up to the next spare one, or else the first two."""
    # Every cell after the split has moved one column on, as far as the first with room.
    for index in range(1, len(columns)):
        if _is_spare(columns[index]):
            return columns[: index + 1]
    return columns[:2]


def _looks_split(cells: tuple[Cell, ...]) -> bool:
    """True if the first cell could stand before the comma of a number, and each of the others after it."""
    if not _BEFORE_COMMA.fullmatch(str(cells[0])):
        return False
    return all(_AFTER_COMMA.fullmatch(str(cell)) for cell in cells[1:])
