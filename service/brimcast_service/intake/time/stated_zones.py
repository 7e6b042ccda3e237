"""The zone that a file states for its times: in the cells, in a column of zones, or in the header."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from brimcast.errors import Notice, some_of
from brimcast_service.intake import words
from brimcast_service.intake.dates import zone_of_offset
from brimcast_service.intake.grid import as_text
from brimcast_service.intake.table import Column
from brimcast_service.intake.time.changes import HOUR, offset_at

_OFFSET = r"(?P<sign>[+-]) ?(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?(?!\d)"
_UTC_OR_OFFSET = re.compile(rf"(?:utc|gmt|z)|(?:utc|gmt)? ?{_OFFSET}", re.IGNORECASE)
_UTC_IN_HEADER = re.compile(rf"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?{_OFFSET})?")
# Names that other countries use too, such as CST in China. Each is trusted only this near to the caller's zone.
_SHARED_NAMES = frozenset({"AST", "BST", "CST", "EST", "MST", "PST"})
_NEAR = 4 * HOUR


@dataclass(frozen=True)
class StatedZone:
    """One offset that the file states for all its times."""

    name: str
    offset: timedelta
    # False for a name such as CET, which many write for the local clock in summer too.
    is_certain: bool


def is_zone_column(column: Column) -> bool:
    """True for a column such as the tz_cd of the USGS, whose cells are zone names or offsets."""
    if column.kind != "text" or not words.ZONE_NAME.search(column.words):
        return False
    names = {as_text(cell) for cell in set(column.sample)}
    return all(re.fullmatch(r"[A-Za-z]{3,5}", name) or _UTC_OR_OFFSET.fullmatch(name) for name in names)


def zone_in_header(columns: list[Column], zone: ZoneInfo, year: int) -> StatedZone | None:
    """The zone that the time columns' names state, as in "MTU (UTC)", "Date Time, GMT-05:00" or "MST"."""
    header = " ".join(column.words for column in columns).replace("−", "-")
    header_words = set(re.findall(r"[A-Z]+", header.upper()))
    own_offsets = _offsets_by_name(zone, year)
    own_names = header_words & set(own_offsets)
    # "CET/CEST" and "GMT/BST" are the local clock.
    if len(own_names) > 1:
        return None
    utc = _UTC_IN_HEADER.search(header)
    if utc and (utc["sign"] or "LOCAL" not in header_words):
        return StatedZone(utc[0].upper(), _offset_of(utc), is_certain=True)
    if own_names:
        name = own_names.pop()
        return StatedZone(name, own_offsets[name], is_certain=False)
    # Only capitals name another zone, since "west" and "est" are words too.
    other_names = set(re.findall(r"[A-Za-z]+", " ".join(column.name for column in columns))) & set(words.ZONE_OFFSETS)
    if len(other_names) == 1:
        name = other_names.pop()
        return StatedZone(name, words.ZONE_OFFSETS[name] * HOUR, is_certain=False)
    return None


def zone_in_every_cell(notes: list[str], zone: ZoneInfo, year: int) -> StatedZone | None:
    """The zone of a column in which every time is followed by the same one of the zone's own names."""
    name = notes[0]
    offset = _offsets_by_name(zone, year).get(name)
    if offset is None or _UTC_OR_OFFSET.fullmatch(name) or set(notes) != {name}:
        return None
    return StatedZone(name, offset, is_certain=False)


def apply_zone_names(moments: list[datetime], names: list[str], zone: ZoneInfo) -> tuple[list[datetime], list[Notice]]:
    """Give each time the offset that its row names. One with no known name stays a local time."""
    distinct = set(names)
    is_trusted = zone.key in ("UTC", "Etc/UTC") or bool(distinct & set(words.ZONE_OFFSETS) - _SHARED_NAMES)
    offsets: dict[tuple[str, int], timedelta | None] = {}
    placed = []
    converted = set()
    for moment, name in zip(moments, names, strict=True):
        key = (name, moment.year)
        if key not in offsets:
            offsets[key] = _offset_of_name(name, zone, moment.year, is_trusted)
        offset = offsets[key]
        if offset is not None and moment.tzinfo is None:
            moment = moment.replace(tzinfo=timezone(offset))
            if offset != offset_at(moment, zone):
                converted.add(name)
        placed.append(moment)

    notices = [converted_notice(some_of(sorted(converted)), zone)] if converted else []
    unknown = {name for (name, _), offset in offsets.items() if offset is None and re.fullmatch(r"[A-Z]{3,5}", name)}
    unknown.discard("DST")
    if unknown:
        message = f"The times marked {some_of(sorted(unknown))} were taken as local times of {zone}."
        notices.append(Notice(code="zone_assumed", message=message))
    return placed, notices


def converted_notice(source: str, zone: ZoneInfo) -> Notice:
    return Notice(code="times_converted", message=f"The times were read as {source}, and converted to {zone}.")


def _offset_of_name(name: str, zone: ZoneInfo, year: int, is_trusted: bool) -> timedelta | None:
    written = _UTC_OR_OFFSET.fullmatch(name)
    if written:
        return _offset_of(written)
    own_offsets = _offsets_by_name(zone, year)
    if name in own_offsets:
        return own_offsets[name]
    if name not in words.ZONE_OFFSETS:
        return None
    offset = words.ZONE_OFFSETS[name] * HOUR
    is_near = any(abs(offset - own) <= _NEAR for own in own_offsets.values())
    return offset if is_trusted or is_near else None


def _offset_of(match: re.Match[str]) -> timedelta:
    if not match["sign"]:
        return timedelta()
    return zone_of_offset(f"{match['sign']}{match['hours']:0>2}{match['minutes'] or ''}").utcoffset(None)


def _offsets_by_name(zone: ZoneInfo, year: int) -> dict[str, timedelta]:
    """The names that the zone uses in this year, such as CET and CEST, with their offsets."""
    samples = (datetime(year, month, 1, tzinfo=UTC) for month in range(1, 13))
    return {moment.astimezone(zone).tzname() or "": offset_at(moment, zone) for moment in samples}
