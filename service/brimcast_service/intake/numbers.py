"""Numbers as people write them. The decimal mark is settled for a whole column, never cell by cell."""

import math
import re
from collections import Counter
from typing import Literal

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.schema import LARGEST_NUMBER
from brimcast_service.intake.grid import LONGEST_VALUE, Cell, as_text, describe_character, quoted
from brimcast_service.intake.status_words import is_status_word
from brimcast_service.intake.words import MISSING, SENTINELS

Decimal = Literal["point", "comma"]

# A space or an apostrophe that separates thousands, as in 1 234 or 1'234.
_GROUP_SPACE = re.compile(r"(?<=\d)(?<!\d{4})[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
# Such as "61.5 m", "61.5*", "E61.5" or "<0.1".
_NUMBER_WITH_FLAG_OR_UNIT = re.compile(r"-?[\d.,]*\d\s*[A-Za-z*)\]]|[A-Za-z<>~]+ ?\d")
# Such as "Err1", which is more likely a code than a number with a flag.
_CODE = re.compile(r"[A-Za-z]{2,} ?\d+")
_CONTROL_CHARACTER = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
# With fewer distinct numbers than this, a column of status words is one of labels or notes.
_FEWEST_READINGS = 3
# With fewer distinct values than this, none can be called far from the rest.
_FEWEST_DISTINCT_VALUES = 6
# In a column with no other negative value, one this low is probably a marker.
_HIGHEST_NEGATIVE_MARKER = -9
_ALL_NINES = re.compile(r"9{3,}\.[09]+")
_TO_ASCII = str.maketrans("０１２３４５６７８９．，％－−", "0123456789.,%--")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
# A number under each decimal mark: 1,234.5 or the Indian 1,23,456.7, and 1.234,5.
_SPELLINGS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII
    ),
    "comma": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}", re.ASCII),
}


def _strip_decoration(text: str) -> str:
    """Remove a percent sign, spaces between thousands, and the marks that keep a spreadsheet cell as text."""
    text = text.translate(_TO_ASCII).removeprefix("=").strip("\"'").strip("% \xa0\u202f")
    return _GROUP_SPACE.sub("", text)


def read_number(cell: Cell, decimal: Decimal) -> float | None:
    """The cell's number under this decimal mark, or None if it holds none or one that is too large."""
    if isinstance(cell, float):
        return cell if abs(cell) <= LARGEST_NUMBER else None
    if not isinstance(cell, str) or len(cell) > LONGEST_VALUE:
        return None
    text = _strip_decoration(cell)
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    number = float(text.replace(",", "") if decimal == "point" else text.replace(".", "").replace(",", "."))
    return number if abs(number) <= LARGEST_NUMBER else None


def is_number(cell: Cell) -> bool:
    return read_number(cell, "point") is not None or read_number(cell, "comma") is not None


class Markers:
    """What stands for a missing value: the usual markers and the caller's own.

    `cell in markers` tests for text such as "NA". `numbers` holds markers such as -999.
    """

    def __init__(self, own: list[str]) -> None:
        self._words = MISSING | {marker.strip().casefold() for marker in own}
        self.numbers = set(SENTINELS)
        for marker in own:
            number = read_number(marker, "comma" if "," in marker else "point")
            if number is not None:
                self.numbers.add(number)

    def __contains__(self, cell: object) -> bool:
        if isinstance(cell, str):
            return cell.casefold() in self._words
        return isinstance(cell, float) and math.isnan(cell)


def is_numbers_and_statuses(cells: list[Cell], markers: Markers) -> bool:
    """True for a column of varied numbers and a few words that recur, however many rows those fill."""
    counts = Counter(cell for cell in cells if cell not in markers)
    numbers = {cell: count for cell, count in counts.items() if is_number(cell)}
    statuses = {cell: count for cell, count in counts.items() if count > 1 and is_status_word(cell)}
    number_rows = sum(numbers.values())
    other_rows = counts.total() - number_rows - sum(statuses.values())
    # Labels may hold numbers too, but not many more than words.
    is_varied = len(numbers) >= _FEWEST_READINGS and len(numbers) > 2 * len(statuses)
    return is_varied and number_rows >= other_rows


def read_numbers(name: str, cells: list[Cell], lines: list[int], decimal: Decimal, markers: Markers) -> Floats:
    """The numbers of the column `name`, with NaN for a marker or a status word. Raises if a cell is anything else."""
    known: dict[Cell, float] = {}
    for cell in dict.fromkeys(cells):
        number = math.nan if cell in markers else read_number(cell, decimal)
        if number is None and is_status_word(cell):
            number = math.nan
        if number is None:
            fault = f"Line {lines[cells.index(cell)]}: {quoted(cell)} in the column {name!r} is not a number."
            raise InputError("invalid_number", f"{fault} {_hint_for_bad_number(cell, decimal)}.")
        known[cell] = math.nan if number in markers.numbers else number
    return np.array([known[cell] for cell in cells])


def _hint_for_bad_number(cell: Cell, decimal: Decimal) -> str:
    if is_number(cell):
        return f"The column's other numbers have a decimal {decimal}: correct it"
    control = _CONTROL_CHARACTER.search(as_text(cell))
    if control:
        return f"Remove {describe_character(control[0])} from it"
    text = as_text(cell)[:LONGEST_VALUE]
    if _NUMBER_WITH_FLAG_OR_UNIT.match(text) and not _CODE.fullmatch(text):
        return "Move its flag or unit to a column of its own"
    return f"If it marks a missing reading, add missing={text}"


def warn_of_unlisted_markers(name: str, numbers: Floats) -> list[Notice]:
    """Warn of a number such as -200 or 9999 that lies alone, far from the rest. In a mean it would pass unseen."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if len(distinct) < _FEWEST_DISTINCT_VALUES:
        return []
    lowest, second_lowest = distinct[:2]
    second_highest, highest = distinct[-2:]
    spread = second_highest - second_lowest

    suspects = []
    is_far_below = lowest < 0 and second_lowest - lowest > spread
    is_lone_negative = lowest <= _HIGHEST_NEGATIVE_MARKER and second_lowest >= 0
    if is_far_below or is_lone_negative:
        suspects.append(float(lowest))
    if highest - second_highest > spread and _ALL_NINES.fullmatch(str(highest)):
        suspects.append(float(highest))
    return [
        Notice(
            code="possible_marker",
            message=f"The column {name!r} holds {as_text(suspect)}, far from its other values, and it was read as a"
            f" number. If it marks a missing reading, add missing={as_text(suspect)}.",
        )
        for suspect in suspects
    ]
