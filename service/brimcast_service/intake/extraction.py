"""Cutting the table out of a grid of cells."""

from statistics import median_low

from brimcast.errors import InputError, Notice, some_of
from brimcast_service.intake.column_names import name_columns
from brimcast_service.intake.grid import Cell, Grid, Row, as_text, cell_at, is_blank, quoted
from brimcast_service.intake.layout import Layout, is_units
from brimcast_service.intake.numbers import Markers, is_number, is_numbers_and_statuses
from brimcast_service.intake.table import Column, Kind, Table, kind_of
from brimcast_service.intake.words import FLAG_NAME, ID_NAME, NOTE_NAME


def extract_table(grid: Grid, names: list[str], markers: Markers) -> Table:
    """The grid's rows of data, as named columns. `names` are the columns that the caller asked for."""
    rows = grid.rows
    layout = Layout(rows, markers)
    start = layout.find_start_of_data()
    if start is None or "number" not in layout.kinds:
        raise InputError(
            "no_data",
            f"The file has no column of numbers (its cells look like {quoted(_example_cell(rows))}). Send readings as"
            " plain numbers with no unit in the cell, in columns parted by commas, semicolons or tabs. If a"
            " word marks a missing reading, add missing=WORD.",
        )
    header = layout.find_header(start, names)
    below_header = 0 if header is None else header + 1
    first = next(index for index in range(below_header, len(rows)) if layout.is_data(rows[index]))
    last = next(index for index in reversed(range(len(rows))) if layout.is_data(rows[index]))
    kept = _data_rows(layout, first, last, header)
    body = [rows[index] for index in kept]

    lengths = [len(row) for row in body]
    units: Row = []
    left_out = list(range(last + 1, len(rows)))
    if header is None:
        width = max(lengths)
    else:
        width = max([len(rows[header]), *lengths])
        units = next((row for row in rows[below_header:first] if is_units(row)), [])
        left_out = [*range(below_header, first), *left_out]
        if grid.delimiter:
            _refuse_cells_past_header(grid, kept, header)

    columns = []
    for position, name in enumerate(name_columns(rows, header, first, width)):
        cells = [row[position] if position < len(row) else "" for row in body]
        unit = as_text(cell_at(units, position))
        # The codes of sites may look like numbers.
        kind = "text" if name == grid.site_column else _column_kind(layout, position, cells)
        column = Column(name, unit, kind, cells)
        if kind == "number" and _is_named_and_filled_as_text(column, markers):
            column.kind = "text"
        columns.append(column)

    notices = []
    skipped = [grid.lines[index] for index in left_out if not is_blank(rows[index]) and rows[index] is not units]
    if skipped:
        message = f"These lines hold no reading in the form of the others, and were skipped: {some_of(skipped)}."
        notices.append(Notice(code="rows_skipped", message=message))

    top_row = rows[0] if header is None else rows[header]
    usual_length = max(len(top_row), median_low(lengths))
    return Table(
        columns=columns,
        lines=[grid.lines[index] for index in kept],
        header_line=None if header is None else grid.lines[header],
        notices=notices,
        overlong_rows=[row for row, length in enumerate(lengths) if length > usual_length],
    )


def _example_cell(rows: list[Row]) -> Cell:
    """A cell from where a reading should be: the end of a row in the middle of the file."""
    for row in rows[len(rows) // 2 :]:
        for cell in reversed(row):
            if cell != "":
                return cell
    return ""


def _column_kind(layout: Layout, position: int, cells: list[Cell]) -> Kind:
    """The kind that the layout found. If its sample of rows had nothing here, the first filled cell decides."""
    # In a short file the sample holds the header, which makes a blank column look like text.
    if position < len(layout.kinds) and layout.kinds[position] != "empty" and not is_blank(cells):
        return layout.kinds[position]
    for cell in cells:
        if cell not in layout.markers:
            return "number" if is_number(cell) or is_numbers_and_statuses(cells, layout.markers) else "text"
    return "empty"


def _is_named_and_filled_as_text(column: Column, markers: Markers) -> bool:
    """True for ids, flags or notes that are mostly words, although some of them are numbers."""
    is_named = ID_NAME.fullmatch(column.words) or FLAG_NAME.search(column.words) or NOTE_NAME.search(column.words)
    kinds = [kind_of(cell, markers) for cell in column.sample] if is_named else []
    return kinds.count("text") > kinds.count("number")


def _data_rows(layout: Layout, first: int, last: int, header: int | None) -> list[int]:
    """The rows from `first` to `last`, without blank rows, comments, lone dates and repeats of the header.

    A bad row is kept, so that it is an error later.
    """
    rows = layout.rows
    span = range(first, last + 1)
    blank = {index for index in span if is_blank(rows[index])}
    # In a lone column a blank line is a missing reading, unless the file is double-spaced.
    is_lone_column = sum(kind != "empty" for kind in layout.kinds) == 1
    if is_lone_column and len(blank) < len(span) // 2:
        blank = set()
    header_rows = [] if header is None else rows[header:first]

    def is_clutter(row: Row) -> bool:
        is_comment = bool(row) and isinstance(row[0], str) and row[0].startswith("#") and not layout.is_data(row)
        is_lone_date = len(row) == 1 and len(layout.kinds) > 1 and kind_of(row[0], layout.markers) == "date"
        return is_comment or is_lone_date or row in header_rows

    return [index for index in span if index not in blank and not is_clutter(rows[index])]


def _refuse_cells_past_header(grid: Grid, kept: list[int], header: int) -> None:
    named = len(grid.rows[header])
    for index in kept:
        if not is_blank(grid.rows[index][named:]):
            raise InputError(
                "ragged_rows",
                f"Line {grid.lines[index]} has more cells than the header on line {grid.lines[header]}. If"
                " its numbers hold a comma, quote them or save the file with semicolons; otherwise name"
                " every column.",
            )
