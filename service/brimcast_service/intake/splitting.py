"""Numbers that their own unquoted comma has cut in two, where a spare column hides the extra cell."""

import re

from brimcast.errors import InputError, Notice
from brimcast_service.intake.grid import Cell
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.words import FLAG_NAME, NOTE_NAME

_WHOLE = re.compile(r"[-+]?[\d ]+", re.ASCII)
_TAIL = re.compile(r"(\d+|\d{3}\.\d+) ?%?", re.ASCII)
# Flags and footnotes use a few codes, but decimals use every digit.
_MOST_CODES = 6


def _is_spare(column: Column) -> bool:
    return column.is_unnamed or bool(NOTE_NAME.search(column.words))


def _looks_cut(cells: tuple[Cell, ...]) -> bool:
    return bool(_WHOLE.fullmatch(str(cells[0]))) and all(_TAIL.fullmatch(str(cell)) for cell in cells[1:])


def check_split_numbers(table: Table, column: Column, times: list[Column]) -> list[Notice]:
    """Refuse where little else explains the digits after `column`, and warn where they could be codes."""
    onward = table.columns[table.columns.index(column) :]
    if len(onward) < 2 or table.header_line is None or onward[1] in times:
        return []
    # Every cell after the cut has moved one column on, as far as the first with room.
    reach = next((place for place, other in enumerate(onward) if place and _is_spare(other)), 1)
    last = onward[reach]
    rows = list(zip(*(other.cells for other in onward[: reach + 1]), strict=True))
    cut = [row for row, cell in enumerate(last.cells) if _TAIL.fullmatch(str(cell))]
    has_points = any("." in str(cell) for cell in column.cells)

    if table.overlong and all(_looks_cut(rows[row][:2]) for row in table.overlong):
        cut, is_sure = table.overlong, has_points
    elif cut and all(_looks_cut(rows[row]) for row in cut):
        tails = {str(last.cells[row]) for row in cut}
        is_varied = len(tails) > _MOST_CODES
        is_padded = any(re.fullmatch(r"0\d+", tail) for tail in tails)
        if not (_is_spare(last) or (is_varied and (is_padded or FLAG_NAME.search(last.words)))):
            return []
        is_sure = _is_spare(last) and (is_varied or has_points)
    else:
        return []

    head, tail = (str(cell)[:30] for cell in rows[cut[0]][:2])
    doubt = (
        f"Line {table.lines[cut[0]]}: {head},{tail} may be one number of the column {column.name!r}, cut in two at its"
        f" comma. If so, quote the numbers or save the file with semicolons. If the reading is {head}, set"
        " decimal=point."
    )
    if is_sure:
        raise InputError("ambiguous_numbers", doubt)
    return [Notice(code="numbers_maybe_split", message=doubt)]
