"""Reading single timestamps and time zones."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.errors import InputError

Moment = str | date | np.datetime64
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?", re.ASCII)


def read_moment(moment: Moment, pointer: str) -> datetime:
    try:
        parsed = _parse(moment)
        # The first and the last year of the calendar leave no room for a change of offset.
        if not parsed.microsecond and 1 < parsed.year < 9999:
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
        if len(moment) < 8 and (match := _YEAR_OR_MONTH.fullmatch(moment)):
            return datetime(int(match[1]), int(match[2] or 1), 1)
        return datetime.fromisoformat(moment.strip())
    if isinstance(moment, np.datetime64):
        return datetime.fromisoformat(str(moment.astype("datetime64[us]")))
    return moment if isinstance(moment, datetime) else datetime(moment.year, moment.month, moment.day)


def read_moments(moments: Iterable[Moment], pointer: str) -> list[datetime]:
    return [read_moment(moment, f"{pointer}/{index}") for index, moment in enumerate(moments)]


def read_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            "invalid_timezone",
            f"{name!r} is not a known time zone. Use an IANA name such as Europe/Oslo.",
            "/series/timezone",
        ) from None


def localise(moments: list[datetime], zone: tzinfo, pointer: str) -> list[datetime]:
    """Put moments in a zone. Of a local time that comes twice as the clocks go back, the later row is the second."""
    newest_first = len(moments) > 1 and moments[0].replace(tzinfo=None) > moments[-1].replace(tzinfo=None)
    seen: set[datetime] = set()
    local = []
    for moment in reversed(moments) if newest_first else moments:
        if moment.tzinfo is not None:
            local.append(moment.astimezone(zone))
            continue
        placed = moment.replace(tzinfo=zone, fold=int(moment in seen))
        # Some zones change at midnight, where a plain date must still be good.
        if (moment.hour or moment.minute) and placed.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != moment:
            raise InputError(
                "invalid_timestamp",
                f"{moment.isoformat()} does not exist in {zone}: the clocks went forward. Remove it, or check"
                " the time zone.",
                pointer,
            )
        seen.add(moment)
        local.append(placed)
    return local[::-1] if newest_first else local
