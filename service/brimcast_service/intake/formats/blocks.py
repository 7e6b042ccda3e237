"""One table from a file that lists its series one after another, each under a header of its own."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

from brimcast.errors import InputError, Notice, some_of
from brimcast_service import limits
from brimcast_service.intake.formats.zones import drop_shared_offset
from brimcast_service.intake.grid import Cell, Grid, Row, quoted
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.words import normalise
from brimcast_service.settings import Settings

_STACKED_HEADER = ("time", "series", "value")
_LONGEST_NAME = 200
_VARIABLES_LISTED = 30


@dataclass
class Block:
    """The readings of one variable at one site."""

    site: str
    variable: str
    unit: str
    # What else could tell it from another block of this variable and site, the most readable first.
    details: list[str]
    # In ISO 8601.
    times: list[str] = field(default_factory=list)
    values: list[Cell] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def reading(text: str, no_data: str) -> Cell:
    """A value as a number, or as an empty cell if it is the file's mark for `no_data`. Other text stays as it is."""
    number = _number(text)
    if text == no_data or (number is not None and number == _number(no_data)):
        return ""
    # The column settles what a comma means.
    return text if number is None or "," in text else number


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def join_blocks(
    blocks: list[Block], file_format: str, options: FileOptions, names: list[str], settings: Settings
) -> Grid:
    """A table of time, site and a column for each variable. If none of several is chosen: of time, series and value."""
    blocks = _with_distinct_variables(blocks)
    filled = [block for block in blocks if block.times]
    if not filled:
        raise InputError("no_data", "The file's series hold no readings. Export it again, for a period that has some.")
    notices = []
    empty = [quoted(f"{block.site}/{block.variable}") for block in blocks if not block.times]
    if empty:
        message = f"These have no readings and were left out: {some_of(empty)}."
        notices.append(Notice(code="empty_series", message=message))

    has_several_sites = len({block.site for block in blocks}) > 1
    variables = list(dict.fromkeys(block.variable for block in filled))
    wanted = {normalise(name) for name in names}
    if len(variables) > 1 and wanted <= set(_STACKED_HEADER) and wanted.isdisjoint(map(normalise, variables)):
        rows, lines = _stacked(filled, has_several_sites)
        id_column: str | None = "series"
        message = (
            f"The file holds several variables: {some_of(list(map(repr, variables)), _VARIABLES_LISTED)}. All were"
            " read, with the same bounds. Choose one with value_column=NAME."
        )
        notices.append(Notice(code="several_variables", message=message))
    else:
        chosen = [variable for variable in variables if normalise(variable) in wanted]
        # A variable that nobody asked for must not add its times to the others'.
        timed = chosen if chosen and options.value_column else variables
        rows, lines = _side_by_side(filled, variables, set(timed), settings)
        id_column = "site" if has_several_sites else None
    return Grid(rows, lines, file_format, notices=notices, site_column="site", id_column=id_column)


def settle_offsets(blocks: list[Block], options: FileOptions) -> list[Notice]:
    """Take off an offset that all the times share, unless there is a zone to convert them to."""
    if options.timezone:
        return []
    times, notices = drop_shared_offset([time for block in blocks for time in block.times])
    start = 0
    for block in blocks:
        end = start + len(block.times)
        block.times = times[start:end]
        start = end
    return notices


def _with_distinct_variables(blocks: list[Block]) -> list[Block]:
    """The blocks, with as many details in the names of their variables as it takes to tell them apart."""
    units = defaultdict(set)
    alike = defaultdict(list)
    for block in blocks:
        units[block.variable].add(block.unit)
        alike[block.site, block.variable].append(block.details)
    telling = {key: _telling_details(details) for key, details in alike.items()}

    named = []
    for block in blocks:
        parts = [block.variable, *(block.details[position] for position in telling[block.site, block.variable])]
        if len(units[block.variable]) > 1:
            parts.append(block.unit)
        variable = " ".join(" ".join(part[:_LONGEST_NAME] for part in parts).split())
        named.append(replace(block, site=block.site[:_LONGEST_NAME], variable=variable))
    return named


def _telling_details(details: list[list[str]]) -> list[int]:
    """The positions of the details that tell more blocks apart than those before them do."""
    positions = []
    distinct = 1
    for position in range(len(details[0])):
        count = len({tuple(detail[: position + 1]) for detail in details})
        if count > distinct:
            positions.append(position)
            distinct = count
    return positions


def _stacked(blocks: list[Block], has_several_sites: bool) -> tuple[list[Row], list[int]]:
    """A row for each reading, under the name of its series."""
    rows: list[Row] = [list(_STACKED_HEADER)]
    lines = [0]
    for block in blocks:
        series = f"{block.site}/{block.variable}" if has_several_sites else block.variable
        rows += [[time, series, value] for time, value in zip(block.times, block.values, strict=True)]
        lines += block.lines
    return rows, lines


def _side_by_side(
    blocks: list[Block], variables: list[str], timed: set[str], settings: Settings
) -> tuple[list[Row], list[int]]:
    """A row for each site and each time of the `timed` variables."""
    header: Row = ["time", "site", *variables]
    limits.enforce(settings, "max_file_columns", len(header), "The file's count of columns")
    units = {block.variable: f"({block.unit})" if block.unit else "" for block in blocks}
    rows: list[Row] = [header, ["", "", *(units[variable] for variable in variables)]]
    lines = [0, 0]

    row_at: dict[tuple[str, str, int], Row] = {}
    # A time that repeats gets another row, so that it is reported or merged as in any table.
    repeats: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for block in sorted(blocks, key=lambda block: block.variable not in timed):
        position = 2 + variables.index(block.variable)
        seen = repeats[block.site, block.variable]
        for time, value, line in zip(block.times, block.values, block.lines, strict=True):
            seen[time] += 1
            key = (block.site, time, seen[time])
            if key not in row_at and block.variable in timed:
                limits.enforce(
                    settings, "max_file_cells", len(rows) * len(header), "The file's count of cells, so far,"
                )
                row_at[key] = [time, block.site, *[""] * len(variables)]
                rows.append(row_at[key])
                lines.append(line)
            if key in row_at:
                row_at[key][position] = value
    return rows, lines
