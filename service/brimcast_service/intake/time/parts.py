"""Columns that hold one part of a time, such as the year, the week or the hour."""

import re
from datetime import time, timedelta

from brimcast_service.intake import words
from brimcast_service.intake.grid import LONGEST_VALUE, Cell, as_text
from brimcast_service.intake.table import Column
from brimcast_service.intake.time.cell_notes import split_note

# The sets of parts that make a date, finest first.
CALENDAR_FORMS = [
    {"year", "month", "day"},
    {"year", "day_of_year"},
    {"year", "week"},
    {"year", "month"},
    {"year", "quarter"},
    {"year"},
]
_PART_RANGES = {
    "day_of_year": (1, 366),
    "year": (1600, 2299),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    # An hour may be written with its minutes, as 1430.
    "hour": (0, 2400),
    "minute": (0, 59),
}
_PART_BY_LARGEST_VALUE = {12: "month", 31: "day", 52: "week", 53: "week", 365: "day_of_year", 366: "day_of_year"}
# Such as 14:00, 14.00.00 or 1400 UTC.
_CLOCK_CELL = re.compile(r"\d{1,2}:\d\d.{0,12}|\d{1,2}\.[0-5]\d\.00|\d{3,4} ?(utc|gmt|z)", re.IGNORECASE)
# What more than this share of its cells hold is what a column holds.
_MOSTLY = 0.9
# The lengths of numbered periods in minutes, by how many a day has. A change of the clocks adds or takes an hour's.
_PERIOD_MINUTES = {range(46, 51): 30, range(92, 101): 15, range(276, 301): 5}
_MOST_HOURS = 25
_MOST_INTERVALS_PER_HOUR = 12


def text_without_note(cell: Cell) -> str:
    """The cell's text, with 2* as 2."""
    return split_note(as_text(cell)[:LONGEST_VALUE])[0]


def part_number(cell: Cell, default: int = 0) -> int:
    """The number in a cell such as 7, W07, Q3, HE 7 or July, or `default` if it holds none."""
    text = words.normalise(text_without_note(cell)).removesuffix(".0").rstrip(".")
    number = re.fullmatch(r"(?:w|week |q|he ?|h)?(\d{1,4})", text, re.ASCII)
    return int(number[1]) if number else words.MONTHS.get(text, default)


def is_mostly_between(column: Column, low: int, high: int) -> bool:
    """True if nearly all of the column holds whole numbers from `low` to `high`. `low` is not negative."""
    inside = sum(low <= part_number(cell, default=-1) <= high for cell in column.sample)
    return inside > _MOSTLY * len(column.sample)


def part_of(column: Column) -> str | None:
    """Which part of a time a column holds, if both its name and its values say so. Times of day need no name."""
    clocks = sum(isinstance(cell, time) or bool(_CLOCK_CELL.fullmatch(as_text(cell))) for cell in column.sample)
    if clocks > _MOSTLY * len(column.sample):
        return "hour"
    if words.REPEATED_HOUR_NAME.search(column.words):
        return None
    for part, pattern in words.PART_NAMES.items():
        if pattern.search(column.words) and is_mostly_between(column, *_PART_RANGES[part]):
            return part
    if words.PART_NAMES["day"].fullmatch(column.words) and is_mostly_between(column, *_PART_RANGES["day_of_year"]):
        return "day_of_year"
    return None


def period_length(column: Column) -> timedelta | None:
    """The length of the periods that the column numbers from 1 in each day, if they are shorter than an hour."""
    if words.PART_NAMES["hour"].search(column.words) and not words.PERIOD_NAME.search(column.words):
        return None
    numbers = _counted_numbers(column)
    if not numbers:
        return None
    for counts, minutes in _PERIOD_MINUTES.items():
        # Times such as 0030 and 0100 reach as high, but leave most numbers out.
        if max(numbers) in counts and len(numbers) > _MOSTLY * max(numbers):
            return timedelta(minutes=minutes)
    if words.HALF_HOUR_NAME.search(column.words) and max(numbers) <= 2 * _MOST_HOURS:
        return timedelta(minutes=30)
    return None


def _counted_numbers(column: Column) -> set[int]:
    """The different numbers of a column that counts from 1. Empty for any other column."""
    if not is_mostly_between(column, 1, _MOST_HOURS * _MOST_INTERVALS_PER_HOUR):
        return set()
    return {part_number(cell) for cell in set(column.cells)} - {0}


def divides_days(column: Column) -> bool:
    """True for numbered periods of the day, and for times such as 1430 under the name of their zone."""
    if column.name.upper() in ("UTC", "GMT", "LST", *words.ZONE_OFFSETS):
        return is_mostly_between(column, *_PART_RANGES["hour"])
    if not words.PERIOD_NAME.search(column.words):
        return False
    return period_length(column) is not None or max(_counted_numbers(column), default=0) in (24, _MOST_HOURS)


def divides_hours(column: Column) -> bool:
    """True for the numbered intervals of an hour."""
    return bool(words.PERIOD_NAME.search(column.words)) and is_mostly_between(column, 1, _MOST_INTERVALS_PER_HOUR)


def assign_parts(columns: list[Column]) -> dict[str, Column]:
    """The columns by the part that each holds, which may be a whole "date".

    Where names do not tell the parts, the values must leave no doubt, or the part is "unknown".
    """
    parts = {}
    for column in columns:
        part = part_of(column)
        if part is not None:
            parts[part] = column
    # Dates go first, since a column after them may be the time of day.
    for column in sorted(columns, key=lambda column: column.kind != "date"):
        if column in parts.values():
            continue
        part = _guess_part(column, set(parts))
        if part in parts:
            part = "unknown"
        parts[part] = column
    return parts


def _guess_part(column: Column, known: set[str]) -> str:
    """The part that a column's values suggest, given the parts that are `known` already."""
    is_day_known = not known.isdisjoint({"date", "day", "day_of_year"})
    if known.isdisjoint({"date", "year"}) and is_mostly_between(column, *_PART_RANGES["year"]):
        return "year"
    largest = max((part_number(cell) for cell in set(column.cells)), default=0)
    if column.kind == "date" or largest == 0 or not is_mostly_between(column, *_PART_RANGES["hour"]):
        return "date"
    if "hour" in known and divides_hours(column):
        return "interval"
    if is_day_known:
        return "hour"
    if words.PART_NAMES["day"].search(column.words) and is_mostly_between(column, *_PART_RANGES["day_of_year"]):
        return "day_of_year"
    return _PART_BY_LARGEST_VALUE.get(largest, "unknown")
