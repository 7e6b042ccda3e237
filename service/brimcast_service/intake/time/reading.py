"""Reading each row's time from the columns that give it."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

from brimcast.errors import InputError, some_of
from brimcast_service.intake import words
from brimcast_service.intake.dates import TICK, add_clock, first_month_of, week_ending
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.time.date_order import read_dates
from brimcast_service.intake.time.parts import CALENDAR_FORMS, assign_parts, part_number


class Times(NamedTuple):
    """The time of each row, and whether the day came first where that had to be settled."""

    moments: list[datetime]
    day_first: bool | None


def read_times(table: Table, columns: list[Column], options: FileOptions) -> Times:
    """The times from a column of dates or from the parts of a date, with an hour and a minute if they are given."""
    parts = assign_parts(columns) if len(columns) > 1 else {"date": columns[0]}
    hours = parts.pop("hour", None)
    minutes = parts.pop("minute", None)
    if set(parts) == {"date"}:
        dates = parts["date"]

        def line_of(cell: Cell) -> int:
            return table.lines[dates.cells.index(cell)]

        moments, day_first = read_dates(dates.name, dates.cells, line_of, options.day_first)
    elif set(parts) in CALENDAR_FORMS:
        moments = _from_calendar(table, parts)
        day_first = None
    else:
        raise InputError(
            "time_column_needed",
            f"The columns {some_of([repr(column.name) for column in columns])} do not clearly make a time. Give a date"
            " and an hour, or a year with a quarter, month, week, or month and day, in columns named so.",
        )
    if hours:
        moments = _add_clocks(table, moments, hours, options)
    if minutes:
        moments = [
            moment + timedelta(minutes=part_number(cell)) for moment, cell in zip(moments, minutes.cells, strict=True)
        ]
    return Times([_resolve_end_of_day(moment, options) for moment in moments], day_first)


def _resolve_end_of_day(moment: datetime, options: FileOptions) -> datetime:
    """Put 24:00, which was read as one `TICK` before midnight, on a whole second. Other times stay as they are."""
    if moment.microsecond == 0:
        return moment
    # A reading at 24:00 is resampled with the day that it ends. On a timeline it is the next midnight.
    if not options.resample:
        moment += TICK
    return moment.replace(microsecond=0)


def _from_calendar(table: Table, parts: dict[str, Column]) -> list[datetime]:
    """The dates that a column of years makes with columns of finer parts."""
    if len(parts) > 1 and words.NON_CALENDAR_YEAR_NAME.search(parts["year"].words):
        raise InputError(
            "invalid_date",
            f"{parts['year'].name!r} is not a calendar year, and the file does not say when it begins. Add a column of"
            " dates.",
        )
    moments = []
    for row, line in enumerate(table.lines):
        numbers = {part: part_number(column.cells[row]) for part, column in parts.items()}
        try:
            moments.append(_date_of(numbers))
        except (ValueError, OverflowError):
            cells = ", ".join(quoted(column.cells[row]) for column in parts.values())
            raise InputError(
                "invalid_date",
                f"Line {line}: {cells} is not a {' and '.join(parts)}. Correct it, or check time_column.",
            ) from None
    return moments


def _date_of(numbers: dict[str, int]) -> datetime:
    """The date for the parts of one of the `CALENDAR_FORMS`."""
    year = numbers["year"]
    if "week" in numbers:
        return week_ending(year, numbers["week"])
    if "quarter" in numbers:
        return datetime(year, first_month_of(numbers["quarter"]), 1)
    if "day_of_year" in numbers:
        return datetime(year, 1, 1) + timedelta(days=numbers["day_of_year"] - 1)
    return datetime(year, numbers.get("month", 1), numbers.get("day", 1))


def _add_clocks(table: Table, days: list[datetime], clock: Column, options: FileOptions) -> list[datetime]:
    """Each day at the time that its row has in the column `clock`."""
    is_hhmm = any(re.match(r"\d{3}", as_text(cell)) for cell in set(clock.cells))
    is_fraction = any(isinstance(cell, time) or (isinstance(cell, float) and 0 < cell < 1) for cell in clock.cells)
    moments = []
    for line, day, cell in zip(table.lines, days, clock.cells, strict=True):
        moment = add_clock(day, cell, is_hhmm, is_fraction)
        if moment is None:
            raise InputError(
                "invalid_date",
                f"Line {line}: {quoted(cell)} in the column {clock.name!r} is not a time of day. Correct it,"
                " or check time_column.",
            )
        # The times stay as the file writes them, unless there is a zone to convert them to.
        if moment.tzinfo is UTC and not options.timezone:
            moment = moment.replace(tzinfo=None)
        moments.append(moment)
    return moments
