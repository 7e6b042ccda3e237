"""RDB, the tab-separated text of the USGS. A download of several sites has a table for each."""

import re
from collections import Counter
from dataclasses import replace

from brimcast.errors import Notice, some_of
from brimcast_service import limits
from brimcast_service.intake.grid import Grid, Row, as_text, is_blank, quoted
from brimcast_service.intake.words import normalise
from brimcast_service.settings import Settings

_SITE = "site_no"
# Under the header each column has its width and type, such as 15s, 20d or 14n.
_DEFINITION = re.compile(r"\d*[sdn]", re.IGNORECASE)
# The site's own id for the series, then the codes of the parameter and of any statistic: 1001_00054_32400.
_SERIES_COLUMN = re.compile(r"\d+_(\d{5}(?:_.*)?)")
_MOST_ROWS_TO_HEADER = 50_000


def is_rdb(grid: Grid) -> bool:
    """True if the first row that is no comment names `site_no`, and has the columns' definitions under it."""
    for index, row in enumerate(grid.rows[:_MOST_ROWS_TO_HEADER]):
        if not _is_comment(row):
            return _is_header(grid.rows, index)
    return False


def read_rdb(grid: Grid, names: list[str], settings: Settings) -> Grid:
    """The grid with one header for all its sites. `names` are the columns that the caller asked for."""
    grid = replace(grid, site_column=_SITE)
    headers = [index for index in range(len(grid.rows)) if _is_header(grid.rows, index)]
    ends = [*headers[1:], len(grid.rows)]
    # Each table's header, and the rows of data under it and its definitions.
    tables = {
        header: [index for index in range(header + 2, end) if not _is_comment(grid.rows[index])]
        for header, end in zip(headers, ends, strict=True)
    }
    first = grid.rows[headers[0]]
    if all(grid.rows[header] == first for header, body in tables.items() if body):
        return grid
    return _join_tables(grid, tables, names, settings)


def _is_comment(row: Row) -> bool:
    return is_blank(row) or as_text(row[0]).startswith("#")


def _is_header(rows: list[Row], index: int) -> bool:
    if _SITE not in rows[index] or index + 1 == len(rows) or is_blank(rows[index + 1]):
        return False
    return all(_DEFINITION.fullmatch(as_text(cell)) for cell in rows[index + 1] if cell != "")


def _shared_names(header: Row, wanted: set[str]) -> list[str]:
    """The names without the site's own ids. One keeps its id if it is `wanted`, or if it would not be distinct."""
    own_names = [as_text(cell) for cell in header]
    short_names = []
    for name in own_names:
        match = _SERIES_COLUMN.fullmatch(name)
        short_names.append(match[1] if match and normalise(name) not in wanted else name)
    counts = Counter(short_names)
    return [short if counts[short] == 1 else own for own, short in zip(own_names, short_names, strict=True)]


def _join_tables(grid: Grid, tables: dict[int, list[int]], names: list[str], settings: Settings) -> Grid:
    """One table with every site's rows, and a column for each parameter."""
    wanted = {normalise(name) for name in names}
    names_by_table = [_shared_names(grid.rows[header], wanted) for header in tables]
    columns = list(dict.fromkeys(name for table in names_by_table for name in table))
    limits.enforce(settings, "max_file_columns", len(columns), "The file's count of columns")
    limits.enforce(settings, "max_file_cells", len(columns) * len(grid.rows), "The file's count of cells")

    rows: list[Row] = [list(columns)]
    lines = [grid.lines[min(tables)]]
    for body, own_names in zip(tables.values(), names_by_table, strict=True):
        for index in body:
            row = grid.rows[index]
            cells = dict(zip(own_names, row, strict=False))
            # Cells past the header stay at the end, where they are refused as in any table.
            rows.append([cells.get(name, "") for name in columns] + row[len(own_names) :])
            lines.append(grid.lines[index])

    parameters = [quoted(name) for name in columns if name[:1].isdigit() and not name.endswith("_cd")]
    message = f"The file has a table for each site. They were joined, with the columns {some_of(parameters)}."
    notices = [*grid.notices, Notice(code="reshaped", message=message)]
    return replace(grid, rows=rows, lines=lines, notices=notices, id_column=_SITE)
