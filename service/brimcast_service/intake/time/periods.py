"""Days that are cut into numbered periods: settlement periods, hours 1 to 25, and the intervals of an hour."""

import re
from collections import defaultdict
from datetime import date, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

from brimcast.errors import InputError, Notice
from brimcast.series.time.frequency import Frequency
from brimcast_service.intake.dates import TICK
from brimcast_service.intake.grid import quoted
from brimcast_service.intake.table import Column
from brimcast_service.intake.time.changes import (
    HOUR,
    changes_near,
    is_short_day_somewhere,
    length_of_day,
    start_of_day,
)
from brimcast_service.intake.time.parts import part_number, text_without_note

_DAY = timedelta(days=1)
_WHOLE_HOUR = re.compile(r"(?:he ?|h)?(\d\d?)(?:\.0|:00(?::00)?)?", re.IGNORECASE)
# An hour is cut into this many intervals, unless their numbers go higher.
_INTERVALS_PER_HOUR = (4, 6, 12)


def _rows_by_day(days: list[datetime]) -> dict[date, list[int]]:
    rows_by_day = defaultdict(list)
    for row, day in enumerate(days):
        rows_by_day[day.date()].append(row)
    return rows_by_day


def _zone_needed(line: int, number: int, column: Column) -> InputError:
    return InputError(
        "invalid_date",
        f"Line {line}: a day that ends with number {number} in the column {column.name!r} is one on which the clocks"
        " change. Set timezone=NAME to the file's zone, such as Europe/London or America/Chicago.",
    )


def _no_such_period(line: int, cell: str, column: Column, day: date) -> InputError:
    return InputError(
        "invalid_date",
        f"Line {line}: {day} has no period {cell} (in the column {column.name!r}). Check that line, time_column and"
        " timezone.",
    )


def period_starts(
    days: list[datetime], column: Column, length: timedelta, lines: list[int], zone: ZoneInfo | None
) -> tuple[list[datetime], Notice]:
    """The start of each row's period. Period 1 starts at midnight, and the count runs on through a clock change."""
    numbers = [part_number(cell) for cell in column.cells]
    usual_count = _DAY // length
    per_hour = HOUR // length
    moments = list(days)
    rows_by_day = _rows_by_day(days)
    last_day = max(rows_by_day)
    for day, rows in rows_by_day.items():
        last = max(rows, key=lambda row: numbers[row])
        midnight = datetime(day.year, day.month, day.day)
        count = usual_count
        if zone is None:
            is_long = usual_count < numbers[last] <= usual_count + per_hour
            is_short = numbers[last] == usual_count - per_hour and day < last_day and is_short_day_somewhere(day)
            if is_long or is_short:
                raise _zone_needed(lines[last], numbers[last], column)
        else:
            local_count = length_of_day(day, zone) // length
            # A short day with the usual count is numbered by the clock, with the skipped periods blank or left out.
            if local_count != usual_count and not local_count < numbers[last] <= usual_count:
                midnight, count = start_of_day(day, zone), local_count
        for row in rows:
            if not 1 <= numbers[row] <= count:
                raise _no_such_period(lines[row], quoted(column.cells[row]), column, day)
            moments[row] = midnight + (numbers[row] - 1) * length
    step = Frequency("seconds", length.seconds)
    message = f"The column {column.name!r} was read as periods of {step} from midnight, each named by its start."
    return moments, Notice(code="periods_numbered", message=message)


def counted_hours(
    days: list[datetime], column: Column, lines: list[int], zone: ZoneInfo | None
) -> tuple[dict[int, datetime], list[Notice]]:
    """The end of each row's hour, on the days whose hours are counted from 1 to 23 or 25 and not read off the clock."""
    number_of = {}
    for cell in set(column.cells):
        hour = _WHOLE_HOUR.fullmatch(text_without_note(cell))
        if hour is None or int(hour[1]) == 0:
            return {}, []
        number_of[cell] = int(hour[1])
    numbers = [number_of[cell] for cell in column.cells]
    if zone is None:
        if max(numbers) == 25:
            raise _zone_needed(lines[numbers.index(25)], 25, column)
        return {}, []

    ends = {}
    notices = []
    for day, rows in _rows_by_day(days).items():
        order = [number for number, _ in groupby(numbers[row] for row in rows)]
        hours = length_of_day(day, zone) / HOUR
        if max(order) == 25 and hours != 25:
            raise _no_such_period(lines[max(rows, key=lambda row: numbers[row])], "25", column, day)
        if hours == 24 or max(order) != hours:
            continue
        change = changes_near([day], zone)[0]
        # The hours that the clock skips are absent from a day that is numbered by the clock.
        if change.is_forward and not {change.start.hour or 1, change.end.hour} <= set(order):
            continue
        places = _places_of_hours(order, change.end.hour)
        for row in rows:
            place = places.get(numbers[row], numbers[row])
            end = start_of_day(day, zone) + place * HOUR
            # The last hour ends at 24:00.
            ends[row] = end - TICK if place == hours else end
        message = f"{day} has {hours:.0f} hours in {zone}, so the hours in {column.name!r} were counted from midnight."
        if places:
            message += " Hour 25 was taken as the repeated one, by its place among the rows."
        notices.append(Notice(code="clock_change", message=message))
    return ends, notices


def _places_of_hours(order: list[int], repeated: int) -> dict[int, int]:
    """The place in the day of the hours that move, if the file has hour 25 between the repeated hour and the next."""
    for before, number, after in zip(order, order[1:], order[2:], strict=False):
        if number == 25 and {before, after} == {repeated, repeated + 1}:
            return {25: repeated + 1} | {hour: hour + 1 for hour in range(repeated + 1, 25)}
    return {}


def add_intervals(
    hours: list[datetime], column: Column, lines: list[int], are_ends: bool
) -> tuple[list[datetime], Notice]:
    """Each hour moved to its numbered interval: to the interval's end if the hours are ends, and else to its start."""
    numbers = [part_number(cell) for cell in column.cells]
    count = next((count for count in _INTERVALS_PER_HOUR if count >= max(numbers)), _INTERVALS_PER_HOUR[-1])
    length = HOUR / (2 if max(numbers) == 2 else count)
    moments = []
    for row, (hour, number) in enumerate(zip(hours, numbers, strict=True)):
        if not 1 <= number <= count:
            raise _no_such_period(lines[row], quoted(column.cells[row]), column, hour.date())
        shift = number * length - (HOUR if are_ends else length)
        # Only the last interval of 24:00 ends the day.
        if shift and hour.microsecond:
            shift += TICK
        moments.append(hour + shift)
    message = (
        f"The column {column.name!r} was read as the intervals of {Frequency('seconds', length.seconds)} in each hour,"
        f" each named by its {'end' if are_ends else 'start'}."
    )
    return moments, Notice(code="periods_numbered", message=message)
