"""Finding the columns that give the time, and reading them."""

import re
from datetime import UTC, datetime, time
from itertools import pairwise
from typing import NamedTuple

from brimcast.errors import InputError, some_of
from brimcast_service.intake import words
from brimcast_service.intake.dates import ORDERS, add_clock, read_date, read_dates, week_ending
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table

_CLOCK_CELL = re.compile(r"\d{1,2}:\d\d.{0,12}|\d{3,4} ?(utc|gmt|z)", re.IGNORECASE)


class Times(NamedTuple):
    moments: list[datetime]
    day_first: bool | None


def _whole(cell: Cell) -> int | None:
    text = words.plain(as_text(cell)).removesuffix(".0").rstrip(".")
    number = re.fullmatch(r"(?:w|week )?(\d{1,4})", text, re.ASCII)
    return int(number[1]) if number else words.MONTHS.get(text)


def _mostly(column: Column, low: int, high: int) -> bool:
    inside = sum(low <= (-1 if (number := _whole(cell)) is None else number) <= high for cell in column.sample)
    return inside > 0.9 * len(column.sample)


def _is_clock(column: Column) -> bool:
    written = sum(isinstance(cell, time) or bool(_CLOCK_CELL.fullmatch(as_text(cell))) for cell in column.sample)
    return written > 0.9 * len(column.sample) or (
        bool(words.HOUR_NAME.search(column.words)) and _mostly(column, 0, 2400)
    )


def _holds_dates(column: Column, is_first: bool) -> bool:
    """Numbers count only as compact dates, or by the column's name: a volume can look like a spreadsheet's day."""
    if column.kind != "number" or not column.sample or _mostly(column, 0, 2300):
        return column.kind == "date"
    if not all(any(read_date(cell, order) for order in ORDERS) for cell in column.sample[:-1]):
        return False
    is_compact = is_first and all(
        re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])(\d\d){0,4}", as_text(cell)) for cell in column.sample
    )
    return is_compact or bool(words.DATE_NAME.search(column.words))


def find_time_columns(table: Table, taken: list[Column], options: FileOptions) -> list[Column]:
    free = [column for column in table.columns if column not in taken and column.kind != "empty"]
    dated = [column for column in free if _holds_dates(column, column is free[0] and len(table.columns) > 1)]
    dated = [column for column in dated if len(set(column.cells)) > 1] or dated
    if len(dated) > 1 and not _agree(table, dated, options):
        raise InputError(
            "time_column_needed",
            f"Several columns hold dates: {some_of([repr(column.name) for column in dated], 20)}. Choose with"
            " time_column=NAME.",
        )
    chosen = dated[:1] or _calendar_columns(free, is_alone=len(table.columns) == 1)
    repeats = bool(chosen) and len(set(zip(*(column.cells for column in chosen), strict=True))) < len(table.lines)
    return chosen + [column for column in free if repeats and column not in chosen and _is_clock(column)][:1]


def _agree(table: Table, dated: list[Column], options: FileOptions) -> bool:
    try:
        return len({tuple(read_times(table, [column], options).moments) for column in dated}) == 1
    except InputError:
        return False


def _calendar_columns(free: list[Column], is_alone: bool) -> list[Column]:
    def named(pattern: re.Pattern[str], low: int, high: int) -> list[Column]:
        return [column for column in free if pattern.search(column.words) and _mostly(column, low, high)][:1]

    years = named(words.YEAR_NAME, 1600, 2299)
    if not years and free and not is_alone and _mostly(free[0], 1800, 2100):
        steps = {(_whole(later) or 0) - (_whole(earlier) or 0) for earlier, later in pairwise(free[0].cells)}
        years = free[:1] if steps in ({1}, {-1}) else []
    months = named(words.MONTH_NAME, 1, 12)
    days = named(words.DAY_NAME, 1, 31) if months else []
    return years and years + (months + days if days else named(words.WEEK_NAME, 1, 53) or months)


def read_times(table: Table, columns: list[Column], options: FileOptions) -> Times:
    years = [column for column in columns if _mostly(column, 1600, 2299)] if len(columns) > 1 else []
    clocks = [
        column
        for column in columns
        if len(columns) > 1 and column not in years and column.kind != "date" and _is_clock(column)
    ]
    rest = [column for column in columns if column not in years[:1] + clocks[:1]]
    if years:
        times = Times(_from_calendar(table, years[0], rest), None)
    elif len(rest) <= 2 - len(clocks[:1]):
        dates, *others = sorted(rest, key=lambda column: column.kind != "date")
        clocks = clocks or others
        times = Times(
            *read_dates(dates.name, dates.cells, lambda cell: table.lines[dates.cells.index(cell)], options.day_first)
        )
    else:
        raise InputError(
            "time_column_needed",
            "Give time_column as a date, a date and an hour, a year and a week, or a year, a month and a day.",
        )
    return times._replace(moments=_add_clocks(table, times.moments, clocks[0], options)) if clocks else times


def _from_calendar(table: Table, years: Column, rest: list[Column]) -> list[datetime]:
    rest = sorted(rest, key=lambda column: bool(words.DAY_NAME.search(column.words)))
    is_weekly = len(rest) == 1 and (bool(words.WEEK_NAME.search(rest[0].words)) or not _mostly(rest[0], 1, 12))
    if len(rest) == 1 and words.DAY_NAME.search(rest[0].words):
        raise InputError(
            "time_column_needed", "A year and a day need the month too. Add it with another time_column=NAME."
        )
    moments = []
    for line, *cells in zip(table.lines, years.cells, *(column.cells for column in rest), strict=True):
        year, second, third, *_ = [_whole(cell) or 0 for cell in cells] + [1, 1]
        try:
            moments.append(week_ending(year, second) if is_weekly else datetime(year, second, third))
        except (ValueError, OverflowError):
            form = "an ISO year and week" if is_weekly else "a date"
            raise InputError(
                "invalid_date",
                f"Line {line}: {', '.join(map(quoted, cells))} is not {form}. Correct it, or check time_column.",
            ) from None
    return moments


def _add_clocks(table: Table, days: list[datetime], clock: Column, options: FileOptions) -> list[datetime]:
    is_hhmm = any(re.match(r"\d{3}", as_text(cell)) for cell in set(clock.cells))
    moments = []
    for line, day, cell in zip(table.lines, days, clock.cells, strict=True):
        if (moment := add_clock(day, cell, is_hhmm)) is None:
            raise InputError(
                "invalid_date",
                f"Line {line}: {quoted(cell)} in the column {clock.name!r} is not a time of day. Correct it,"
                " or check time_column.",
            )
        # The times stay as the file writes them, unless there is a zone to convert them to.
        moments.append(moment.replace(tzinfo=None) if moment.tzinfo is UTC and not options.timezone else moment)
    return moments
