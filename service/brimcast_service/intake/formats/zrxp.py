"""ZRXP, the exchange format of KISTERS WISKI.

Each block has header lines such as `#SANR9001|*|RINVAL-777|*|`, and then rows such as `20240301140000 3.41`.
"""

import io
import re
from collections.abc import Iterator
from datetime import datetime, tzinfo
from itertools import islice

from brimcast.errors import InputError, Notice
from brimcast_service import limits
from brimcast_service.intake.formats import zones
from brimcast_service.intake.formats.blocks import Block, join_blocks, reading, settle_offsets
from brimcast_service.intake.grid import Grid, quoted
from brimcast_service.intake.options import FileOptions
from brimcast_service.settings import Settings

_SEPARATOR = re.compile(r"\|\*\||;\*;")
_LEADING_COMMENTS = re.compile(r"(?:\s*+#[^\r\n]*+)*+")
_SAMPLE_CHARACTERS = 100_000
_SITE_KEYWORDS = ("SANR", "SNAME", "REXCHANGE", "TSPATH")
_DETAIL_KEYWORDS = ("RTYPE", "RTIMELVL", "REXCHANGE", "TSPATH", "CNR", "SNAME")
# Nothing parts a keyword from its value.
_FIELD = re.compile(
    r"(?:^#|\|\*\||;\*;)\s*"
    r"(ZRXPVERSION|SANR|SNAME|REXCHANGE|TSPATH|CNAME|CNR|CUNIT|RTYPE|RTIMELVL|RINVAL|LAYOUT|TZ)"
    r"(.*?)(?=\|\*|;\*|$)"
)
_CELL = re.compile(r'"[^"]*"|\S+')
_TIMESTAMP = re.compile(r"\d{8}(\d\d){0,3}", re.ASCII)
_USUAL_LAYOUT = "(timestamp,value)"
_USUAL_INVALID_VALUE = "-777"
_MOST_LAYOUT_CHARACTERS = 1000
_ZONE_HOURS = {"MEZ": 1, "CET": 1, "MESZ": 2, "CEST": 2}

Header = dict[str, str]
NumberedLines = list[tuple[int, str]]


def is_zrxp(text: str) -> bool:
    """True if one of the comments that the text begins with has ZRXP's separator and one of its keywords."""
    comments = _LEADING_COMMENTS.match(text, 0, _SAMPLE_CHARACTERS)
    lines = comments[0].splitlines() if comments else []
    return any(_SEPARATOR.search(line) and _FIELD.search(line.strip()) for line in lines)


def read_zrxp(text: str, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    """The series of all the blocks."""
    limits.enforce(settings, "max_file_rows", max(text.count("\n"), text.count("\r")), "The file's count of rows")
    blocks: list[Block] = []
    notices = []
    zone_name = ""
    for header, rows in _sections(text):
        limits.enforce(settings, "max_fleet_size", len(blocks) + 1, "The file's count of series, so far,")
        if zone_name and not header.get("TZ"):
            message = f"A block that states no time zone was taken to be in {quoted(zone_name)}, as the one before it."
            notices.append(Notice(code="zone_assumed", message=message))
        zone_name = header.get("TZ") or zone_name
        zone = _zone(zone_name) if zone_name else None
        if zone_name and zone is None:
            notices.append(zones.warn_of_unknown_zone(zone_name))
        blocks.append(_read_block(header, rows, zone, len(blocks) + 1))
    notices += settle_offsets(blocks, options)
    grid = join_blocks(blocks, "zrxp", options, names, settings)
    grid.notices += notices
    return grid


def _sections(text: str) -> Iterator[tuple[Header, NumberedLines]]:
    """Each header, with the rows under it."""
    header: Header = {}
    rows: NumberedLines = []
    for number, whole_line in enumerate(io.StringIO(text, newline=None), 1):
        line = whole_line.strip()
        if line.startswith("#"):
            fields = {field[1]: field[2].strip() for field in _FIELD.finditer(line)}
            # A keyword that comes again ends a block with no rows.
            if fields and (rows or fields.keys() & header.keys()):
                yield header, rows
                header, rows = {}, []
            header |= fields
        elif line:
            rows.append((number, line))
    yield header, rows


def _zone(name: str) -> tzinfo | None:
    if name in _ZONE_HOURS:
        return zones.zone_of_hours(_ZONE_HOURS[name])
    return zones.zone_of_name(name)


def _read_block(header: Header, rows: NumberedLines, zone: tzinfo | None, number: int) -> Block:
    block = Block(
        site=next((header[keyword] for keyword in _SITE_KEYWORDS if header.get(keyword)), f"block {number}"),
        variable=header.get("CNAME") or "value",
        unit=header.get("CUNIT", ""),
        details=[header.get(keyword, "") for keyword in _DETAIL_KEYWORDS],
    )
    if not rows:
        return block
    time_position, value_position = _positions(header.get("LAYOUT", _USUAL_LAYOUT), rows[0][0])
    width = max(time_position, value_position) + 1
    moments = []
    for line, row in rows:
        cells = [cell[0] for cell in islice(_CELL.finditer(row), width)]
        cells += [""] * (width - len(cells))
        moments.append(_moment(cells[time_position], line))
        block.values.append(reading(cells[value_position], header.get("RINVAL") or _USUAL_INVALID_VALUE))
        block.lines.append(line)
    block.times = zones.write_times(moments, zone)
    return block


def _positions(layout: str, line: int) -> tuple[int, int]:
    """Where a row has its time and its value."""
    columns = re.findall(r"\w+", layout[:_MOST_LAYOUT_CHARACTERS].lower())
    if "timestamp" not in columns or "value" not in columns or "forecast" in columns or "member" in columns:
        raise InputError(
            "unknown_layout",
            f"The ZRXP rows from line {line} have the layout {quoted(layout)}, which is not one series of readings."
            f" Export them with the layout {_USUAL_LAYOUT}.",
        )
    return columns.index("timestamp"), columns.index("value")


def _moment(digits: str, line: int) -> datetime:
    if _TIMESTAMP.fullmatch(digits):
        try:
            return datetime.fromisoformat(f"{digits[:8]}T{digits[8:]:0<6}")
        except ValueError:
            pass
    raise InputError(
        "invalid_date",
        f"Line {line}: {quoted(digits)} is not a ZRXP time such as 20240301140000. Correct it, or export the file again"
        " if it is cut short.",
    )
