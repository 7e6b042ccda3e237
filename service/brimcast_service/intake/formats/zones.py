"""Time zones that a file states apart from its times."""

import re
from datetime import datetime, timedelta, timezone, tzinfo

from brimcast.errors import InputError, Notice
from brimcast.series.time.moments import localise, read_zone
from brimcast_service.intake.grid import quoted

# Such as UTC, UTC0, UTC+1, GMT-03:30 or +0530.
_OFFSET = re.compile(r"(?:UTC|GMT)? ?(?:([-+]?)(\d\d?)(?::?([0-5]\d))?)?", re.ASCII | re.IGNORECASE)
_OFFSET_AT_END = re.compile(r"[-+]\d\d:\d\d$")
_LARGEST_OFFSET_HOURS = 14


def zone_of_hours(hours: float) -> tzinfo | None:
    """The zone so many hours ahead of UTC, or None if there can be none."""
    if abs(hours) <= _LARGEST_OFFSET_HOURS:
        return timezone(timedelta(minutes=round(60 * hours)))
    return None


def zone_of_name(name: str) -> tzinfo | None:
    """The zone of an offset such as UTC+1, or of an IANA name. None if it is neither."""
    offset = _OFFSET.fullmatch(name)
    if offset:
        sign, hours, minutes = offset.groups(default="0")
        size = int(hours) + int(minutes) / 60
        return zone_of_hours(-size if sign == "-" else size)
    try:
        return read_zone(name)
    except InputError:
        return None


def warn_of_unknown_zone(name: str) -> Notice:
    message = (
        f"The file states the time zone {quoted(name)}, which is not known, so its times were taken as local times."
        " Set timezone= to the IANA name of that zone."
    )
    return Notice(code="zone_unknown", message=message)


def write_times(moments: list[datetime], zone: tzinfo | None) -> list[str]:
    """Local times in ISO 8601, with their offsets if they have a zone."""
    if zone is not None:
        moments = localise(moments, zone, "")
    return [moment.isoformat(timespec="seconds") for moment in moments]


def drop_shared_offset(times: list[str]) -> tuple[list[str], list[Notice]]:
    """The times as the file writes them, with a warning, if all have one offset. Offsets that differ are kept."""
    first = _OFFSET_AT_END.search(times[0]) if times else None
    if first is None or not all(time.endswith(first[0]) for time in times):
        return times, []
    offset = first[0]
    message = (
        f"The file states that its times are in UTC{offset}. They are given as written, without the offset. To keep"
        f" it, set timezone={_iana_name(offset)}, or another zone to convert them to."
    )
    return [time.removesuffix(offset) for time in times], [Notice(code="zone_dropped", message=message)]


def _iana_name(offset: str) -> str:
    hours, minutes = map(int, offset.split(":"))
    if minutes:
        return "NAME"
    # These names count hours west of Greenwich.
    return f"Etc/GMT{-hours:+}" if hours else "UTC"
