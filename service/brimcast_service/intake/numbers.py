"""Numbers as people write them. The decimal mark is settled for a whole column, never cell by cell."""

import math
import re
from collections import Counter
from typing import Literal

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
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
# As many as the option `missing` takes.
_UNKNOWN_WORDS_LISTED = 50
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
    """True for a column with status words whose other cells are mostly numbers."""
    numbers: Counter[Cell] = Counter()
    has_status = False
    texts = 0
    for cell, count in Counter(cells).items():
        if cell in markers:
            continue
        if is_number(cell):
            numbers[cell] = count
        elif is_status_word(cell):
            has_status = True
        else:
            texts += count
    return has_status and len(numbers) >= _FEWEST_READINGS and numbers.total() >= texts


def read_numbers(name: str, cells: list[Cell], lines: list[int], decimal: Decimal, markers: Markers) -> Floats:
    """The numbers of the column `name`, with NaN for a marker or a status word. Raises if a cell is anything else."""
    known: dict[Cell, float] = {}
    for cell in dict.fromkeys(cells):
        number = math.nan if cell in markers else read_number(cell, decimal)
        if number is None and is_status_word(cell):
            number = math.nan
        if number is None:
            refuse_unknown_words({name: cells}, lines, markers)
            raise _not_a_number(name, cell, lines[cells.index(cell)], _hint_for_bad_number(cell, decimal))
        known[cell] = math.nan if number in markers.numbers else number
    return np.array([known[cell] for cell in cells])


def refuse_unknown_words(columns: dict[str, list[Cell]], lines: list[int], markers: Markers) -> None:
    """Raise one error that names every unknown word in these columns of readings, which are given by name."""
    # Each word and its column, by the spelling under which `missing` would match it.
    unknown: dict[str, tuple[str, str]] = {}
    for name, cells in columns.items():
        for cell in dict.fromkeys(cells):
            if isinstance(cell, str) and _is_unknown_word(cell, markers):
                unknown.setdefault(cell.casefold(), (cell, name))
    if not unknown:
        return

    (first, name), *others = unknown.values()
    words = [word[:LONGEST_VALUE] for word, _ in unknown.values()]
    remedy = ", ".join(f"missing={word}" for word in words[:_UNKNOWN_WORDS_LISTED])
    hint = f"If it marks a missing reading, add {remedy}"
    if others:
        listed = some_of([quoted(word) for word, _ in others], _UNKNOWN_WORDS_LISTED - 1)
        hint = f"The same holds for {listed}. If they mark missing readings, add {remedy}"
    raise _not_a_number(name, first, lines[columns[name].index(first)], hint)


def _is_unknown_word(text: str, markers: Markers) -> bool:
    """True for text that could mark a missing reading, and is not a reading with something added to it."""
    # Most cells are plain numbers, and this test is much faster than the others.
    if text.replace(".", "", 1).isdecimal():
        return False
    if text in markers or is_number(text) or is_status_word(text) or _CONTROL_CHARACTER.search(text):
        return False
    return bool(_CODE.fullmatch(text)) or not _NUMBER_WITH_FLAG_OR_UNIT.match(text)


def _not_a_number(name: str, cell: Cell, line: int, hint: str) -> InputError:
    return InputError("invalid_number", f"Line {line}: {quoted(cell)} in the column {name!r} is not a number. {hint}.")


def _hint_for_bad_number(cell: Cell, decimal: Decimal) -> str:
    if is_number(cell):
        return f"The column's other numbers have a decimal {decimal}: correct it"
    control = _CONTROL_CHARACTER.search(as_text(cell))
    if control:
        return f"Remove {describe_character(control[0])} from it"
    text = as_text(cell)[:LONGEST_VALUE]
    if _NUMBER_WITH_FLAG_OR_UNIT.match(text):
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
