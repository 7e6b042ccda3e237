"""Reading single timestamps and time zones."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.errors import InputError

Moment = str | date | np.datetime64
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?", re.ASCII)


def read_moment(moment: Moment, pointer: str, with_fraction: bool = False) -> datetime:
    """One timestamp as a datetime. Raises InputError at `pointer` for anything but a date or time in seconds."""
    try:
        parsed = _parse(moment)
        # The first and the last year of the calendar leave no room for a change of offset.
        if (with_fraction or not parsed.microsecond) and 1 < parsed.year < 9999:
            return parsed
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(
        "invalid_timestamp",
        f"{moment!r} is not an ISO 8601 date or time in whole seconds. Write it as 2024-03-31 or"
        " 2024-03-31T14:00:00+02:00.",
        pointer,
    )


def _parse(moment: Moment) -> datetime:
    if isinstance(moment, str):
        # The length is tested first, to spare full timestamps the pattern.
        match = _YEAR_OR_MONTH.fullmatch(moment) if len(moment) <= len("2024-03") else None
        if match:
            year, month = match.groups(default="1")
            return datetime(int(year), int(month), 1)
        return datetime.fromisoformat(moment.strip())
    if isinstance(moment, np.datetime64):
        return datetime.fromisoformat(str(moment.astype("datetime64[us]")))
    return moment if isinstance(moment, datetime) else datetime(moment.year, moment.month, moment.day)


def read_moments(moments: Iterable[Moment], pointer: str) -> list[datetime]:
    """Each timestamp as a datetime, with any fraction of a second. An error points at the one that is wrong."""
    return [read_moment(moment, f"{pointer}/{index}", with_fraction=True) for index, moment in enumerate(moments)]


def instant(moment: datetime) -> float:
    """Seconds since 1970. A time with no zone is taken as UTC."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return moment.timestamp()


def read_zone(name: str) -> ZoneInfo:
    """The time zone with this IANA name."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            "invalid_timezone",
            f"{name!r} is not a known time zone. Use an IANA name such as Europe/Oslo.",
            "/series/timezone",
        ) from None


def _is_skipped(local: datetime) -> bool:
    """Whether the clocks jumped over this local time. Such a time changes on a round trip through UTC."""
    return local.astimezone(UTC).astimezone(local.tzinfo).replace(tzinfo=None) != local.replace(tzinfo=None)


def localise(moments: list[datetime], zone: tzinfo, pointer: str) -> list[datetime]:
    """The moments in a time zone. One with an offset is converted, and one without is read as local time.

    A local time comes twice as the clocks go back. Its first row, in the series' direction, is the earlier instant.
    """
    newest_first = len(moments) > 1 and moments[0].replace(tzinfo=None) > moments[-1].replace(tzinfo=None)
    seen: set[datetime] = set()
    local = []
    for moment in reversed(moments) if newest_first else moments:
        if moment.tzinfo is not None:
            local.append(moment.astimezone(zone))
            continue
        placed = moment.replace(tzinfo=zone, fold=int(moment in seen))
        # Some zones change at midnight, where a plain date must still be good.
        is_midnight = moment.hour == 0 and moment.minute == 0
        if not is_midnight and _is_skipped(placed):
            raise InputError(
                "invalid_timestamp",
                f"{moment.isoformat()} does not exist in {zone}: the clocks went forward. Remove it, or check"
                " the time zone.",
                pointer,
            )
        seen.add(moment)
        local.append(placed)
    return local[::-1] if newest_first else local
