"""The local clock that a file says its times follow, where that is not the caller's zone."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from brimcast.errors import InputError, some_of
from brimcast.series.time.moments import read_zone
from brimcast_service.intake.grid import LONGEST_VALUE, as_text
from brimcast_service.intake.table import Column
from brimcast_service.intake.time.cell_notes import IANA_NAME

_IANA_NAME = re.compile(IANA_NAME)
# A zone that keeps each clock. The names that end in PT are for "prevailing time".
_CLOCKS = {
    "CET/CEST": "Europe/Berlin", "MEZ/MESZ": "Europe/Berlin", "EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London", "AEST/AEDT": "Australia/Sydney", "NZST/NZDT": "Pacific/Auckland",
    "EST/EDT": "America/New_York", "EPT": "America/New_York", "CST/CDT": "America/Chicago", "CPT": "America/Chicago",
    "MST/MDT": "America/Denver", "MPT": "America/Denver", "PST/PDT": "America/Los_Angeles",
    "PPT": "America/Los_Angeles",
}  # fmt: skip
_CLOCK_NAME = re.compile(rf"(?<![A-Z])({'|'.join(_CLOCKS)})(?![A-Z])")
_CELL_END = 2 * LONGEST_VALUE


def find_written_zone(columns: list[Column], clock: Column, zone: ZoneInfo, year: int) -> ZoneInfo | None:
    """The zone that the time columns' names or the cells of `clock` name, if it keeps another time than `zone`."""
    header = " ".join(column.name for column in columns)
    names = set(_IANA_NAME.findall(header))
    if _IANA_NAME.search(as_text(clock.cells[0])[-_CELL_END:]):
        names = {name for cell in set(clock.cells) for name in _IANA_NAME.findall(as_text(cell)[-_CELL_END:])}
    if len(names) > 1:
        raise InputError(
            "invalid_timezone",
            f"The times in {clock.name!r} are in several zones: {some_of(sorted(names))}. Send a file for each, or"
            " write offsets in place of the names.",
        )
    for name in names:
        with suppress(InputError):
            written = read_zone(name)
            return None if _offsets(written, year) == _offsets(zone, year) else written

    named_clock = _CLOCK_NAME.search(f"{header} {as_text(clock.cells[0])[-_CELL_END:]}".upper())
    if named_clock is None:
        return None
    written = ZoneInfo(_CLOCKS[named_clock[1]])
    # Such a name gives two offsets, but not the dates of the changes, which the caller's zone knows better.
    return None if set(_offsets(written, year)) == set(_offsets(zone, year)) else written


def _offsets(zone: ZoneInfo, year: int) -> list[timedelta | None]:
    """The zone's offset at the start of each month."""
    return [zone.utcoffset(datetime(year, month, 1, 12)) for month in range(1, 13)]
