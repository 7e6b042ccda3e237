"""Rows of one series that have the same time."""

from datetime import datetime
from itertools import pairwise

from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.inference import show
from brimcast.series.time.moments import instant
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.time.changes import zone_that_repeats
from brimcast_service.intake.time.rows import Rows

# With more repeats than this share of the rows, the table probably holds several series or finer steps.
_MANY_REPEATS = 0.25


def merge_duplicates(name: str, rows: Rows, options: FileOptions, are_local: bool) -> tuple[Rows, list[Notice]]:
    """Keep one row for each time, or raise if `duplicates` is "refuse".

    `rows` are oldest first. `are_local` says that the file gives its times with no offset.
    """
    moments, lines = rows.moments, rows.lines
    repeats = [index for index, (one, other) in enumerate(pairwise(map(instant, moments))) if one == other]
    if not repeats:
        return rows, []
    where = some_of([f"{show(moments[index])} (lines {lines[index]} and {lines[index + 1]})" for index in repeats])
    repeated = [moments[index] for index in repeats]
    has_times_of_day = any(moment.hour for moment in moments)
    clock_advice = _clock_advice(repeated, len(rows), options.timezone) if are_local and has_times_of_day else None

    if options.duplicates == "refuse":
        remedy = "Set duplicates=last, or first or mean."
        if clock_advice:
            remedy = clock_advice
        elif len(repeats) > _MANY_REPEATS * len(rows):
            remedy = (
                "If the rows belong to several series, set id_column=NAME; if to finer steps, add another"
                f" time_column=NAME. Otherwise: {remedy}"
            )
        elif are_local and not options.timezone and any(moment.hour for moment in repeated):
            remedy = f"If the clocks went back then, set timezone=NAME. Otherwise: {remedy}"
        raise InputError("duplicate_timestamps", f"{name} has duplicate dates: {where}. {remedy}")

    message = f"{name} has duplicate dates, of which the {options.duplicates} was taken: {where}."
    if clock_advice:
        message += f" {clock_advice}"
    return rows.merged(options.duplicates), [Notice(code="duplicates_merged", message=message)]


def _clock_advice(repeated: list[datetime], row_count: int, timezone: str | None) -> str | None:
    """What to do if the repeats look like a clock change, in which case each row is a reading of its own."""
    # A time that comes three times is no clock change.
    if len(set(repeated)) < len(repeated):
        return None
    # Without a zone, the clock change is settled first, and any true duplicates after it.
    if timezone is None and len(repeated) <= _MANY_REPEATS * row_count:
        suspects = [moment for moment in repeated if zone_that_repeats(moment)]
    else:
        suspects = repeated if all(map(zone_that_repeats, repeated)) else []
    if not suspects:
        return None
    cause = f"The clocks went back at {show(suspects[0].replace(tzinfo=None))} in zones such as"
    example = zone_that_repeats(suspects[0])
    if timezone is None:
        return f"{cause} {example}. Set timezone=NAME to the file's zone, to keep both readings."
    return f"{cause} {example}, but the rows do not fit {timezone}. Check those lines and timezone=."
