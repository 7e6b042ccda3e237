"""When the clocks of a zone change."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

HOUR = timedelta(hours=1)
_DAY = timedelta(days=1)
_SECOND = timedelta(seconds=1)
# One zone for each common rule, by which to recognise a clock change when the caller names no zone.
_TYPICAL_ZONES = (
    "America/New_York", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland",
    "America/Santiago", "America/Sao_Paulo", "America/Asuncion", "America/Mexico_City", "America/Havana",
    "Atlantic/Azores", "Africa/Cairo", "Africa/Casablanca", "Asia/Jerusalem", "Asia/Beirut", "Asia/Tehran",
)  # fmt: skip


@dataclass(frozen=True)
class ClockChange:
    """The local times from `start` up to `end` are skipped if the clocks go forward, and else come twice."""

    start: datetime
    end: datetime
    is_forward: bool


def offset_at(moment: datetime, zone: ZoneInfo) -> timedelta:
    """The zone's offset from UTC at a moment that has a zone."""
    return moment.astimezone(zone).utcoffset() or timedelta()


@lru_cache(maxsize=2**15)
def _change_in_utc_day(ordinal: int, zone: ZoneInfo) -> ClockChange | None:
    early = datetime.fromordinal(ordinal).replace(tzinfo=UTC)
    late = early + _DAY
    before, after = offset_at(early, zone), offset_at(late, zone)
    if before == after:
        return None
    while late - early > _SECOND:
        middle = early + (late - early) // _SECOND // 2 * _SECOND
        if offset_at(middle, zone) == before:
            early = middle
        else:
            late = middle
    at = late.replace(tzinfo=None)
    return ClockChange(at + min(before, after), at + max(before, after), is_forward=after > before)


def changes_near(days: Iterable[date], zone: ZoneInfo) -> list[ClockChange]:
    """The zone's changes on these days and the days beside them, oldest first."""
    ordinals = {day.toordinal() for day in days}
    nearby = {ordinal + shift for ordinal in ordinals for shift in (-1, 0, 1)}
    changes = (_change_in_utc_day(ordinal, zone) for ordinal in sorted(nearby))
    return [change for change in changes if change is not None]


def start_of_day(day: date, zone: ZoneInfo) -> datetime:
    """The instant at which a local day begins, in UTC."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def length_of_day(day: date, zone: ZoneInfo) -> timedelta:
    return start_of_day(day + _DAY, zone) - start_of_day(day, zone)


def zone_that_repeats(moment: datetime) -> str | None:
    """A zone in which this local time comes twice, or ends the hour that does."""
    local = moment.replace(tzinfo=None)
    for name in _TYPICAL_ZONES:
        for change in changes_near([local], ZoneInfo(name)):
            if not change.is_forward and change.start <= local <= change.end:
                return name
    return None


def is_short_day_somewhere(day: date) -> bool:
    """True if the clocks go forward on this day under one of the common rules."""
    return any(length_of_day(day, ZoneInfo(name)) < _DAY for name in _TYPICAL_ZONES)


def fixed_zone_advice(offset: timedelta) -> str:
    """How to ask for a clock that keeps this offset all year."""
    hours, rest = divmod(offset, HOUR)
    if rest:
        return "leave timezone out"
    # The signs in these names are the reverse of the offsets.
    return f"set timezone=Etc/GMT{-hours:+d}" if hours else "set timezone=UTC"
