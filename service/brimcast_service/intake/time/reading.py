"""Reading each row's time from the columns that give it."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import read_zone
from brimcast_service.intake import words
from brimcast_service.intake.dates import TICK, first_month_of, is_unix_time, note_of, week_ending
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.time import stated_zones
from brimcast_service.intake.time.clocks import add_clocks
from brimcast_service.intake.time.date_order import read_dates
from brimcast_service.intake.time.marks import Mark, is_flag_column, read_marks
from brimcast_service.intake.time.parts import CALENDAR_FORMS, assign_parts, part_number, period_length
from brimcast_service.intake.time.periods import add_intervals
from brimcast_service.intake.time.resampling import requested_resampling
from brimcast_service.intake.time.written_zones import find_written_zone

_PVGIS_TIME = re.compile(r"\d{8}:\d{4}")
_SHORTEST_MONTH = timedelta(days=28)


@dataclass
class Times:
    """The time of each row, and what else the file says of those times."""

    # A time with no offset is a local one, which only the other rows of its series can place in a zone.
    moments: list[datetime]
    # Whether the day came first, where that had to be settled.
    day_first: bool | None
    # True if each time ends the interval of its reading.
    are_ends: bool
    # True if some times have no offset.
    are_local: bool
    marks: list[Mark]
    stated_zone: stated_zones.StatedZone | None = None
    # The zone of the local times, where the file names another than the caller's.
    written_zone: ZoneInfo | None = None
    notices: list[Notice] = field(default_factory=list)


def read_times(table: Table, columns: list[Column], options: FileOptions) -> Times:
    """The times from a column of dates or from the parts of a date, with any finer parts that are given."""
    zone = read_zone(options.timezone) if options.timezone else None
    # A column of flags is found by its name, whether or not the caller counts it as a part of the time.
    columns = [column for column in columns if not is_flag_column(column)] or columns
    parts = assign_parts(columns) if len(columns) > 1 else {"date": columns[0]}
    hours = parts.pop("hour", None)
    minutes = parts.pop("minute", None)
    intervals = parts.pop("interval", None)
    if hours and set(parts) == {"year"}:
        raise _no_clear_time(columns)
    moments, day_first = _read_days(table, parts, columns, options)
    clock = hours or columns[0]
    written_zone = None
    if zone and (hours or any(moment.time() != time() for moment in moments)):
        written_zone = find_written_zone(columns, clock, zone, moments[0].year)
    zone = written_zone or zone

    notices: list[Notice] = []
    if hours:
        moments, notices = add_clocks(moments, hours, table.lines, zone)
    if minutes:
        moments = [
            moment + timedelta(minutes=part_number(cell)) for moment, cell in zip(moments, minutes.cells, strict=True)
        ]
    has_24_00 = any(moment.microsecond for moment in moments)
    are_ends = has_24_00 or any(words.ENDING_NAME.search(column.words) for column in columns)
    if hours and intervals:
        are_ends = are_ends or all(map(part_number, set(hours.cells)))
        moments, notice = add_intervals(moments, intervals, table.lines, are_ends)
        notices.append(notice)
    elif hours and period_length(hours):
        are_ends = False
    if has_24_00:
        moments = _resolve_ends_of_days(moments, options)

    times = Times(moments, day_first, are_ends, are_local=True, marks=[None] * len(moments), notices=notices)
    times.written_zone = written_zone
    if zone:
        _read_zones_and_marks(times, table, columns, clock, zone, options)
    times.are_local = any(moment.tzinfo is None for moment in times.moments)
    return times


def _read_days(
    table: Table, parts: dict[str, Column], columns: list[Column], options: FileOptions
) -> tuple[list[datetime], bool | None]:
    """Each row's date, with any time in the same cell, and whether the day came first where that had to be settled."""
    if set(parts) == {"date"}:
        dates = parts["date"]

        def line_of(cell: Cell) -> int:
            return table.lines[dates.cells.index(cell)]

        return read_dates(dates.name, dates.cells, line_of, options.day_first)
    if set(parts) in CALENDAR_FORMS:
        return _from_calendar(table, parts), None
    raise _no_clear_time(columns)


def _no_clear_time(columns: list[Column]) -> InputError:
    return InputError(
        "time_column_needed",
        f"The columns {some_of([repr(column.name) for column in columns])} do not clearly make a time. Give a date"
        " and an hour, or a year with a quarter, month, week, day of the year, or month and day, in columns named so.",
    )


def _resolve_ends_of_days(moments: list[datetime], options: FileOptions) -> list[datetime]:
    """Put 24:00, which was read as one `TICK` before midnight, on a whole second. Other times stay as they are."""
    resampling = requested_resampling(options)
    # A reading at 24:00 is resampled with the day that it ends. On a timeline it is the next midnight.
    if resampling is None or not resampling.is_by_date:
        moments = [moment + TICK if moment.microsecond else moment for moment in moments]
    return [moment.replace(microsecond=0) for moment in moments]


def _read_zones_and_marks(
    times: Times, table: Table, columns: list[Column], clock: Column, zone: ZoneInfo, options: FileOptions
) -> None:
    """Add to `times` what the file says of their zone. `clock` is the one of `columns` that has the time of day."""
    moments = times.moments
    if all(map(is_unix_time, clock.cells)):
        if _stand_for_dates(moments, zone, options):
            message = f"The Unix times all fall at midnight UTC, and were taken as dates in {zone}."
            times.notices.append(Notice(code="zone_assumed", message=message))
        else:
            times.moments = [moment.replace(tzinfo=UTC) for moment in moments]
            times.notices.append(stated_zones.converted_notice("Unix times", zone))
        return
    # Plain dates are the same in every zone.
    if all(moment.time() == time() for moment in moments):
        return

    notes = [note_of(cell) for cell in clock.cells]
    times.marks = read_marks(notes, next(filter(is_flag_column, table.columns), None))
    year = moments[0].year
    in_header = stated_zones.zone_in_header(columns, zone, year)
    if _PVGIS_TIME.fullmatch(as_text(clock.cells[0])):
        in_header = in_header or stated_zones.StatedZone("UTC, as PVGIS gives them", timedelta(), is_certain=True)
    in_cells = stated_zones.zone_in_every_cell(notes, zone, year)
    times.stated_zone = in_cells or in_header
    if in_cells:
        return

    zone_column = next(filter(stated_zones.is_zone_column, table.columns), None)
    # Beside times that are headed UTC, a column of zones describes the site.
    if zone_column and not (in_header and in_header.is_certain):
        notes = [note or as_text(cell).upper() for note, cell in zip(notes, zone_column.cells, strict=True)]
    if any(notes):
        times.moments, notices = stated_zones.apply_zone_names(moments, notes, zone)
        times.notices += notices


def _stand_for_dates(moments: list[datetime], zone: ZoneInfo, options: FileOptions) -> bool:
    """True for midnights in UTC that are calendar steps, and would not be regular on the zone's clock."""
    if any(moment.time() != time() for moment in moments):
        return False
    distinct = sorted(set(moments))
    if len({moment.replace(tzinfo=UTC).astimezone(zone).time() for moment in distinct}) == 1:
        return False
    if options.frequency and Frequency.parse(options.frequency).unit != "seconds":
        return True
    return all(later - earlier >= _SHORTEST_MONTH for earlier, later in pairwise(distinct))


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
