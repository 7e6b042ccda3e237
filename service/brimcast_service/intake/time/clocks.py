"""Adding a column of times of day to the dates."""

import re
from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

from brimcast.errors import InputError, Notice
from brimcast_service.intake.dates import add_clock
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.table import Column
from brimcast_service.intake.time.parts import period_length
from brimcast_service.intake.time.periods import counted_hours, period_starts

_INTERVAL = re.compile(r"(\d\d?:\d\d) ?[-–] ?(\d\d?:\d\d)")
# Those of summer and winter, and one for a change of zone.
_MOST_OFFSETS = 3


def add_clocks(
    days: list[datetime], clock: Column, lines: list[int], zone: ZoneInfo | None
) -> tuple[list[datetime], list[Notice]]:
    """Each day at the time, or the numbered period, that its row has in the column `clock`."""
    length = period_length(clock)
    if length is not None:
        starts, notice = period_starts(days, clock, length, lines, zone)
        return starts, [notice]

    counted, notices = counted_hours(days, clock, lines, zone)
    is_hhmm = "hhmm" in clock.words or any(re.match(r"\d{3}", as_text(cell)) for cell in set(clock.cells))
    is_fraction = any(isinstance(cell, time) or (isinstance(cell, float) and 0 < cell < 1) for cell in clock.cells)
    moments = []
    for row, (line, day, cell) in enumerate(zip(lines, days, _starts_of_intervals(clock.cells), strict=True)):
        moment = counted.get(row) or add_clock(day, cell, is_hhmm, is_fraction)
        if moment is None:
            raise InputError(
                "invalid_date",
                f"Line {line}: {quoted(cell)} in the column {clock.name!r} is not a time of day. Correct it,"
                " or check time_column.",
            )
        # The times stay as the file writes them, unless there is a zone to convert them to.
        if moment.tzinfo is UTC and zone is None:
            moment = moment.replace(tzinfo=None)
        moments.append(moment)
    return moments, notices


def _starts_of_intervals(cells: list[Cell]) -> list[Cell]:
    """The cells, with 04:00-05:00 as 04:00 if there are too many different ends for them to be offsets from UTC."""
    intervals = {cell: match for cell in set(cells) if (match := _INTERVAL.fullmatch(as_text(cell)))}
    if len({match[2] for match in intervals.values()}) <= _MOST_OFFSETS:
        return cells
    return [intervals[cell][1] if cell in intervals else cell for cell in cells]
