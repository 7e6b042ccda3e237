"""Tables whose time runs across the header, turned so that it runs down."""

from dataclasses import replace
from itertools import zip_longest

from brimcast.errors import Notice
from brimcast_service.intake.grid import Grid, Row, as_text
from brimcast_service.intake.numbers import Markers
from brimcast_service.intake.table import kind_of
from brimcast_service.intake.words import MONTHS, plain

_HEADER_REACH = 30
_FEWEST_DATES = 6


def upright(grid: Grid, markers: Markers) -> Grid:
    for index, row in enumerate(grid.rows[:_HEADER_REACH]):
        if len(row) <= _FEWEST_DATES:
            continue
        months = {
            place: MONTHS[word]
            for place, cell in enumerate(row)
            if (word := plain(as_text(cell)).rstrip(".")) in MONTHS
        }
        if list(months.values()) == list(range(1, 13)) and min(months) > 0:
            return _from_months(grid, index, months)
        dated = [place for place, cell in enumerate(row) if kind_of(cell, markers) == "date"]
        if len(dated) >= max(_FEWEST_DATES, len(row) / 2):
            return _from_dates(grid, index, dated)
    return grid


def _turned(grid: Grid, rows: list[Row], lines: list[int], layout: str) -> Grid:
    return replace(
        grid,
        rows=rows,
        lines=lines,
        notices=[*grid.notices, Notice(code="reshaped", message=f"The table has {layout}, and was read so.")],
    )


def _from_months(grid: Grid, header: int, months: dict[int, int]) -> Grid:
    """The column just before January holds the year."""
    year = min(months) - 1
    rows: list[Row] = [[*grid.rows[header][:year], "year", "month", "value"]]
    lines = [grid.lines[header]]
    for row, line in zip(grid.rows[header + 1 :], grid.lines[header + 1 :], strict=True):
        for place, month in months.items() if len(row) > year and row[year] != "" else ():
            rows.append([*row[: year + 1], float(month), row[place] if place < len(row) else ""])
            lines.append(line)
    return _turned(grid, rows, lines, "a row for each year and a column for each month")


def _from_dates(grid: Grid, header: int, dated: list[int]) -> Grid:
    body = [row for row in grid.rows[header + 1 :] if any(cell != "" for cell in row[dated[0] :])]
    names: Row = ["date", *(" ".join(as_text(cell) for cell in row[: dated[0]]) for row in body)]
    columns = list(zip_longest(grid.rows[header], *body, fillvalue=""))
    rows = [names, *(list(columns[place]) for place in range(dated[0], dated[-1] + 1))]
    return _turned(grid, rows, [grid.lines[header]] * len(rows), "a row for each series and a column for each date")
