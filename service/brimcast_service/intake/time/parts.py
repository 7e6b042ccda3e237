"""Columns that hold one part of a time, such as the year, the week or the hour."""

import re
from datetime import time

from brimcast_service.intake import words
from brimcast_service.intake.grid import Cell, as_text
from brimcast_service.intake.table import Column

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


def part_number(cell: Cell, default: int = 0) -> int:
    """The number in a cell such as 7, W07, Q3 or July, or `default` if it holds none."""
    text = words.normalise(as_text(cell)).removesuffix(".0").rstrip(".")
    number = re.fullmatch(r"(?:w|week |q)?(\d{1,4})", text, re.ASCII)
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
    for part, pattern in words.PART_NAMES.items():
        if pattern.search(column.words) and is_mostly_between(column, *_PART_RANGES[part]):
            return part
    return None


def assign_parts(columns: list[Column]) -> dict[str, Column]:
    """The columns by the part that each holds, which may be a whole "date".

    Where names do not tell the parts, the values must leave no doubt, or the part is "unknown".
    """
    parts = {}
    for column in columns:
        part = part_of(column)
        if part is not None:
            parts[part] = column
    for column in columns:
        if column in parts.values():
            continue
        part = _guess_part(column, is_day_known="date" in parts or "day" in parts)
        if part in parts:
            part = "unknown"
        parts[part] = column
    return parts


def _guess_part(column: Column, is_day_known: bool) -> str:
    """The part that a column's values alone suggest."""
    if is_mostly_between(column, *_PART_RANGES["year"]):
        return "year"
    largest = max((part_number(cell) for cell in set(column.cells)), default=0)
    if column.kind == "date" or largest == 0 or not is_mostly_between(column, *_PART_RANGES["hour"]):
        return "date"
    if is_day_known:
        return "hour"
    return _PART_BY_LARGEST_VALUE.get(largest, "unknown")
