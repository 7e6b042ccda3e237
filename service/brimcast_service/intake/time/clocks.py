"""Adding a column of times of day to the dates."""

import re
from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

from brimcast.errors import InputError, Notice
from brimcast_service.intake.dates import add_clock
from brimcast_service.intake.grid import as_text, quoted
from brimcast_service.intake.table import Column
from brimcast_service.intake.time.parts import period_length
from brimcast_service.intake.time.periods import counted_hours, period_starts


def add_clocks(
    days: list[datetime], clock: Column, lines: list[int], zone: ZoneInfo | None
) -> tuple[list[datetime], list[Notice]]:
    """Each day at the time, or the numbered period, that its row has in the column `clock`."""
    length = period_length(clock)
    if length is not None:
        starts, notice = period_starts(days, clock, length, lines, zone)
        return starts, [notice]

    counted, notices = counted_hours(days, clock, lines, zone)
    is_hhmm = any(re.match(r"\d{3}", as_text(cell)) for cell in set(clock.cells))
    is_fraction = any(isinstance(cell, time) or (isinstance(cell, float) and 0 < cell < 1) for cell in clock.cells)
    moments = []
    for row, (line, day, cell) in enumerate(zip(lines, days, clock.cells, strict=True)):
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
