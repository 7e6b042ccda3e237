"""Finding the columns that give the time, and reading them."""

import re
from datetime import UTC, datetime, time, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from brimcast.errors import InputError, some_of
from brimcast_service.intake import words
from brimcast_service.intake.dates import ORDERS, TICK, add_clock, read_date, read_dates, week_ending
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table

_CLOCK_CELL = re.compile(r"\d{1,2}:\d\d.{0,12}|\d{1,2}\.[0-5]\d\.00|\d{3,4} ?(utc|gmt|z)", re.IGNORECASE)
# A compact date, or a time since 1970 in seconds, milliseconds or nanoseconds.
_PLAIN_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(\d\d){0,4}|[12]?\d{7}00(\d{3}|\d{9})?")
# Finest first.
_CALENDAR_FORMS = [
    {"year", *rest} for rest in (("month", "day"), ("day_of_year",), ("week",), ("month",), ("quarter",), ())
]
_PART_RANGES = {
    "day_of_year": (1, 366), "year": (1600, 2299), "quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31),
    "hour": (0, 2400), "minute": (0, 59),
}  # fmt: skip


class Times(NamedTuple):
    moments: list[datetime]
    day_first: bool | None


def _whole(cell: Cell) -> int | None:
    text = words.plain(as_text(cell)).removesuffix(".0").rstrip(".")
    number = re.fullmatch(r"(?:w|week |q)?(\d{1,4})", text, re.ASCII)
    return int(number[1]) if number else words.MONTHS.get(text)


def _mostly(column: Column, low: int, high: int) -> bool:
    inside = sum(low <= (-1 if (number := _whole(cell)) is None else number) <= high for cell in column.sample)
    return inside > 0.9 * len(column.sample)


def _part(column: Column) -> str | None:
    """Which part of a time a column holds, where both its name and its values say so."""
    written = sum(isinstance(cell, time) or bool(_CLOCK_CELL.fullmatch(as_text(cell))) for cell in column.sample)
    if written > 0.9 * len(column.sample):
        return "hour"
    named = (part for part, pattern in words.PART_NAMES.items() if pattern.search(column.words))
    return next((part for part in named if _mostly(column, *_PART_RANGES[part])), None)


def _holds_dates(column: Column, is_alone: bool) -> bool:
    """A volume can look like a spreadsheet's day, so numbers count only by their form or the column's name."""
    if column.kind != "number" or not column.sample or _mostly(column, 0, 2300):
        return column.kind == "date"
    if not all(any(read_date(cell, order) for order in ORDERS) for cell in column.sample[:-1]):
        return False
    is_plain = not is_alone and all(_PLAIN_DATE.fullmatch(as_text(cell)) for cell in column.sample)
    return is_plain or bool(words.DATE_NAME.search(column.words))


def find_time_columns(table: Table, taken: list[Column], options: FileOptions) -> list[Column]:
    free = [column for column in table.columns if column not in taken and column.kind != "empty"]
    is_alone = len(table.columns) == 1
    dated = [column for column in free if column.kind == "date"] or [
        column for column in free if _holds_dates(column, is_alone)
    ]
    dated = [column for column in dated if len(set(column.cells)) > 1] or dated
    if len(dated) > 1 and not _agree(table, dated, options):
        raise InputError(
            "time_column_needed",
            f"Several columns hold dates: {some_of([repr(column.name) for column in dated], 20)}. Choose with"
            " time_column=NAME.",
        )
    parts = {part: column for column in reversed(free) if column not in dated and (part := _part(column))}
    if "year" not in parts and free and not is_alone and _counts_years(free[0]):
        parts["year"] = free[0]
    chosen = dated[:1]
    if not chosen and "year" in parts:
        form = next(form for form in _CALENDAR_FORMS if form <= set(parts))
        chosen = [column for column in free if any(parts[part] is column for part in form)]
    for finer in ("hour", "minute"):
        if not (
            chosen
            and finer in parts
            and len(set(zip(*(column.cells for column in chosen), strict=True))) < len(table.lines)
        ):
            break
        chosen.append(parts[finer])
    return chosen


def _agree(table: Table, dated: list[Column], options: FileOptions) -> bool:
    try:
        return len({tuple(read_times(table, [column], options).moments) for column in dated}) == 1
    except InputError:
        return False


def _counts_years(column: Column) -> bool:
    years = [_whole(cell) or 0 for cell, _ in groupby(column.cells)]
    return _mostly(column, 1800, 2100) and {later - earlier for earlier, later in pairwise(years)} in ({1}, {-1})


def _name_parts(columns: list[Column]) -> dict[str, Column]:
    """Where names do not tell the parts, their values must leave no doubt."""
    parts = {part: column for column in columns if (part := _part(column))}
    for column in (column for column in columns if column not in parts.values()):
        largest = max((_whole(cell) or 0 for cell in set(column.cells)), default=0)
        by_size = {12: "month", 31: "day", 52: "week", 53: "week", 365: "day_of_year", 366: "day_of_year"}
        if _mostly(column, *_PART_RANGES["year"]):
            part = "year"
        elif column.kind == "date" or largest == 0 or not _mostly(column, 0, 2400):
            part = "date"
        else:
            part = "hour" if "date" in parts or "day" in parts else by_size.get(largest, "unknown")
        parts["unknown" if part in parts else part] = column
    return parts


def read_times(table: Table, columns: list[Column], options: FileOptions) -> Times:
    parts = _name_parts(columns) if len(columns) > 1 else {"date": columns[0]}
    hours, minutes = parts.pop("hour", None), parts.pop("minute", None)
    if set(parts) == {"date"}:
        dates = parts["date"]
        times = Times(
            *read_dates(dates.name, dates.cells, lambda cell: table.lines[dates.cells.index(cell)], options.day_first)
        )
    elif set(parts) in _CALENDAR_FORMS:
        times = Times(_from_calendar(table, parts), None)
    else:
        raise InputError(
            "time_column_needed",
            f"The columns {some_of([repr(column.name) for column in columns])} do not clearly make a time. Give a date"
            " and an hour, or a year with a quarter, month, week, or month and day, in columns named so.",
        )
    moments = _add_clocks(table, times.moments, hours, options) if hours else times.moments
    if minutes:
        moments = [
            moment + timedelta(minutes=_whole(cell) or 0) for moment, cell in zip(moments, minutes.cells, strict=True)
        ]
    # A reading at 24:00 is resampled with the day that it ends. On a timeline it is the next midnight.
    settled = [
        (moment if options.resample else moment + TICK).replace(microsecond=0) if moment.microsecond else moment
        for moment in moments
    ]
    return times._replace(moments=settled)


def _from_calendar(table: Table, parts: dict[str, Column]) -> list[datetime]:
    if len(parts) > 1 and words.OTHER_YEAR_NAME.search(parts["year"].words):
        raise InputError(
            "invalid_date",
            f"{parts['year'].name!r} is not a calendar year, and the file does not say when it begins. Add a column of"
            " dates.",
        )
    moments = []
    for line, *cells in zip(table.lines, *(column.cells for column in parts.values()), strict=True):
        found = {part: _whole(cell) or 0 for part, cell in zip(parts, cells, strict=True)}
        try:
            month = 3 * found["quarter"] - 2 if "quarter" in found else found.get("month", 1)
            day = datetime(found["year"], month, found.get("day", 1)) + timedelta(found.get("day_of_year", 1) - 1)
            moments.append(week_ending(found["year"], found["week"]) if "week" in found else day)
        except (ValueError, OverflowError):
            raise InputError(
                "invalid_date",
                f"Line {line}: {', '.join(map(quoted, cells))} is not a {' and '.join(parts)}. Correct it, or check"
                " time_column.",
            ) from None
    return moments


def _add_clocks(table: Table, days: list[datetime], clock: Column, options: FileOptions) -> list[datetime]:
    is_hhmm = any(re.match(r"\d{3}", as_text(cell)) for cell in set(clock.cells))
    is_fraction = any(isinstance(cell, time) or (isinstance(cell, float) and 0 < cell < 1) for cell in clock.cells)
    moments = []
    for line, day, cell in zip(table.lines, days, clock.cells, strict=True):
        if (moment := add_clock(day, cell, is_hhmm, is_fraction)) is None:
            raise InputError(
                "invalid_date",
                f"Line {line}: {quoted(cell)} in the column {clock.name!r} is not a time of day. Correct it,"
                " or check time_column.",
            )
        # The times stay as the file writes them, unless there is a zone to convert them to.
        moments.append(moment.replace(tzinfo=None) if moment.tzinfo is UTC and not options.timezone else moment)
    return moments
