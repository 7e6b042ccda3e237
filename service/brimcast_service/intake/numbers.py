"""Numbers as people write them. The decimal mark is settled for a whole column, never cell by cell."""

import math
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.schema import LARGEST_NUMBER
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.words import MISSING, SENTINELS

Decimal = Literal["point", "comma"]

_GROUP_SPACE = re.compile(r"(?<=\d)(?<!\d{4})[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_FEWEST_LEVELS = 6
_TO_ASCII = str.maketrans("０１２３４５６７８９．，％－−", "0123456789.,%--")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_SPELLINGS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII
    ),
    "comma": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}", re.ASCII),
}


def _bare(text: str) -> str:
    """Without a percent sign, spaces between groups, or the marks that keep a spreadsheet cell as text."""
    text = text.translate(_TO_ASCII).removeprefix("=").strip("\"'").strip("% \xa0\u202f")
    return _GROUP_SPACE.sub("", text)


def read_number(cell: Cell, decimal: Decimal) -> float | None:
    if isinstance(cell, float):
        return cell if abs(cell) <= LARGEST_NUMBER else None
    if not isinstance(cell, str) or len(cell) > 60 or not _SPELLINGS[decimal].fullmatch(text := _bare(cell)):
        return None
    number = float(text.replace(",", "") if decimal == "point" else text.replace(".", "").replace(",", "."))
    return number if abs(number) <= LARGEST_NUMBER else None


def is_number(cell: Cell) -> bool:
    return read_number(cell, "point") is not None or read_number(cell, "comma") is not None


def decimal_evidence(cells: Iterable[Cell]) -> tuple[set[Decimal], Cell | None]:
    """The marks that some cell proves, and a cell such as 1,234 that either mark could explain."""
    proven: set[Decimal] = set()
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            with_point, with_comma = read_number(cell, "point"), read_number(cell, "comma")
            if with_point is None and with_comma is not None:
                proven.add("comma")
            elif with_comma is None and with_point is not None and with_point not in SENTINELS:
                proven.add("point")
            elif with_point != with_comma and with_comma is not None:
                doubtful = doubtful or cell
    return proven, doubtful


class Markers:
    """What stands for a missing value."""

    def __init__(self, own: list[str]) -> None:
        self._words = MISSING | {marker.strip().casefold() for marker in own}
        own_numbers = (
            read_number(marker, "point") if "," not in marker else read_number(marker, "comma") for marker in own
        )
        self.numbers = {*SENTINELS, *(number for number in own_numbers if number is not None)}

    def __contains__(self, cell: Cell) -> bool:
        return cell.casefold() in self._words if isinstance(cell, str) else isinstance(cell, float) and math.isnan(cell)


def read_numbers(name: str, cells: list[Cell], lines: list[int], decimal: Decimal, markers: Markers) -> Floats:
    known: dict[Cell, float] = {}
    for cell in dict.fromkeys(cells):
        number = math.nan if cell in markers else read_number(cell, decimal)
        if number is None:
            hint = (
                f"The column's other numbers have a decimal {decimal}: correct it"
                if is_number(cell)
                else f"If it marks a missing reading, add missing={as_text(cell)[:60]}"
            )
            if not is_number(cell) and re.match(r"-?[\d.,]*\d\s*[A-Za-z*)\]]|[A-Za-z<>~]+ ?\d", as_text(cell)[:60]):
                hint = "Move its flag or unit to a column of its own"
            raise InputError(
                "invalid_number",
                f"Line {lines[cells.index(cell)]}: {quoted(cell)} in the column {name!r} is not a number. {hint}.",
            )
        known[cell] = math.nan if number in markers.numbers else number
    return np.array([known[cell] for cell in cells])


def unlisted_markers(name: str, numbers: Floats) -> list[Notice]:
    """Warn of a number such as -200 or 9999 that lies alone, far from the rest. In a mean it would pass unseen."""
    levels = np.unique(numbers[~np.isnan(numbers)])
    if len(levels) < _FEWEST_LEVELS:
        return []
    spread = levels[-2] - levels[1]
    is_low = levels[0] < 0 and (levels[1] - levels[0] > spread or (levels[0] <= -9 and levels[1] >= 0))
    is_high = levels[-1] - levels[-2] > spread and re.fullmatch(r"9{3,}\.[09]+", str(levels[-1]))
    return [
        Notice(
            code="possible_marker",
            message=f"The column {name!r} holds {as_text(level)}, far from its other values, and it was read as a"
            f" number. If it marks a missing reading, add missing={as_text(level)}.",
        )
        for level, is_apart in ((float(levels[0]), is_low), (float(levels[-1]), is_high))
        if is_apart
    ]
