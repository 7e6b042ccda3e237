"""Tables whose time runs across the header, turned so that it runs down."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from brimcast.errors import InputError, Notice
from brimcast_service.intake.grid import Cell, Grid, Row, as_text, cell_at, is_blank
from brimcast_service.intake.numbers import Markers
from brimcast_service.intake.table import kind_of
from brimcast_service.intake.words import MONTHS, normalise

_ROWS_SEARCHED = 30
_FEWEST_DATES = 6
# A year must appear within this many rows under a header of months.
_ROWS_TO_FIRST_YEAR = 3
_JANUARY_TO_DECEMBER = list(range(1, 13))
_YEAR = re.compile(r"(18|19|20)\d\d")


def reshape_to_time_in_rows(grid: Grid, markers: Markers) -> Grid:
    """The grid with a row for each time, if its header holds months or dates. Any other grid is returned as it is."""
    for index, (row, below) in enumerate(pairwise(grid.rows[:_ROWS_SEARCHED])):
        if _consecutive_years(row) and _month_number(cell_at(below, 0)) is not None:
            raise _unknown_grid(grid.lines[index])
        if len(row) <= _FEWEST_DATES:
            continue

        months = _months_by_position(row)
        if len(set(months.values())) == len(_JANUARY_TO_DECEMBER):
            if list(months.values()) == _JANUARY_TO_DECEMBER and _has_years_before(grid, index, min(months)):
                return _from_months(grid, index, months)
            raise _unknown_grid(grid.lines[index])

        dated = [position for position, cell in enumerate(row) if kind_of(cell, markers) == "date"]
        if not dated:
            dated = _consecutive_years(row)
        if len(dated) >= max(_FEWEST_DATES, len(row) / 2):
            has_dates_below = any(kind_of(cell, markers) == "date" for cell in below[dated[0] :])
            if not has_dates_below:
                return _from_dates(grid, index, dated)
    return grid


def _month_number(cell: Cell) -> int | None:
    return MONTHS.get(normalise(as_text(cell)).rstrip("."))


def _months_by_position(row: Row) -> dict[int, int]:
    """The number of the month, for each position in the row that names one."""
    months = {}
    for position, cell in enumerate(row):
        month = _month_number(cell)
        if month is not None:
            months[position] = month
    return months


def _has_years_before(grid: Grid, header: int, january: int) -> bool:
    """True if the column just before January has a year in its first rows."""
    if january == 0:
        return False
    first_rows = grid.rows[header + 1 : header + 1 + _ROWS_TO_FIRST_YEAR]
    return any(_YEAR.fullmatch(as_text(cell_at(row, january - 1))) for row in first_rows)


def _consecutive_years(row: Row) -> list[int]:
    """The positions of the years in a row, if they count up by one."""
    positions = [position for position, cell in enumerate(row) if _YEAR.fullmatch(as_text(cell))]
    years = [int(as_text(row[position])) for position in positions]
    steps = {later - earlier for earlier, later in pairwise(years)}
    return positions if steps == {1} else []


def _unknown_grid(line: int) -> InputError:
    return InputError(
        "unknown_layout",
        f"Line {line} heads a grid that is not calendar years by January to December. Rearrange it into a column of"
        " dates and a column of values.",
    )


def _reshaped(grid: Grid, rows: list[Row], lines: list[int], layout: str) -> Grid:
    """The grid with new rows, and a warning that describes the `layout` that it had."""
    notice = Notice(code="reshaped", message=f"The table has {layout}, and was read so.")
    return replace(grid, rows=rows, lines=lines, notices=[*grid.notices, notice])


def _from_months(grid: Grid, header: int, months: dict[int, int]) -> Grid:
    """Turn a table of years by months into rows of year, month and value."""
    # The column just before January holds the year.
    year_position = min(months) - 1
    rows: list[Row] = [[*grid.rows[header][:year_position], "year", "month", "value"]]
    lines = [grid.lines[header]]
    for row, line in zip(grid.rows[header + 1 :], grid.lines[header + 1 :], strict=True):
        if cell_at(row, year_position) == "":
            continue
        for position, month in months.items():
            rows.append([*row[: year_position + 1], float(month), cell_at(row, position)])
            lines.append(line)
    return _reshaped(grid, rows, lines, "a row for each year and a column for each month")


def _from_dates(grid: Grid, header: int, dated: list[int]) -> Grid:
    """Transpose a table with dates at the `dated` positions of its header. The cells to their left name each series."""
    first, last = dated[0], dated[-1]
    body = [row for row in grid.rows[header + 1 :] if not is_blank(row[first:])]
    names: Row = ["year" if _consecutive_years(grid.rows[header]) else "date"]
    for row in body:
        names.append(" ".join(as_text(cell) for cell in row[:first]))
    columns = list(zip_longest(grid.rows[header], *body, fillvalue=""))
    rows = [names] + [list(column) for column in columns[first : last + 1]]
    return _reshaped(grid, rows, [grid.lines[header]] * len(rows), "a row for each series and a column for each date")
