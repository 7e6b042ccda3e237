"""Tables whose time runs across the header, turned so that it runs down."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from brimcast.errors import InputError, Notice
from brimcast_service.intake.grid import Grid, Row, as_text, is_blank
from brimcast_service.intake.numbers import Markers
from brimcast_service.intake.table import kind_of
from brimcast_service.intake.words import MONTHS, plain

_HEADER_REACH = 30
_FEWEST_DATES = 6
_YEAR = re.compile(r"(18|19|20)\d\d")


def upright(grid: Grid, markers: Markers) -> Grid:
    for index, (row, below) in enumerate(pairwise(grid.rows[:_HEADER_REACH])):
        if _run_of_years(row) and plain(as_text(next(iter(below), ""))).rstrip(".") in MONTHS:
            raise _unknown_grid(grid.lines[index])
        if len(row) <= _FEWEST_DATES:
            continue
        months = {
            place: MONTHS[word]
            for place, cell in enumerate(row)
            if (word := plain(as_text(cell)).rstrip(".")) in MONTHS
        }
        dated = [place for place, cell in enumerate(row) if kind_of(cell, markers) == "date"] or _run_of_years(row)
        if len(set(months.values())) == 12:
            years = [
                as_text(cell)
                for later in grid.rows[index + 1 : index + 4]
                for cell in later[min(months) - 1 : min(months)]
            ]
            if list(months.values()) == list(range(1, 13)) and any(map(_YEAR.fullmatch, years)):
                return _from_months(grid, index, months)
            raise _unknown_grid(grid.lines[index])
        if len(dated) >= max(_FEWEST_DATES, len(row) / 2) and not any(
            kind_of(cell, markers) == "date" for cell in below[dated[0] :]
        ):
            return _from_dates(grid, index, dated)
    return grid


def _run_of_years(row: Row) -> list[int]:
    years = {place: int(text) for place, cell in enumerate(row) if _YEAR.fullmatch(text := as_text(cell))}
    return list(years) if {later - earlier for earlier, later in pairwise(years.values())} == {1} else []


def _unknown_grid(line: int) -> InputError:
    return InputError(
        "unknown_layout",
        f"Line {line} heads a grid that is not calendar years by January to December. Rearrange it into a column of"
        " dates and a column of values.",
    )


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
    body = [row for row in grid.rows[header + 1 :] if not is_blank(row[dated[0] :])]
    names: Row = [
        "year" if _run_of_years(grid.rows[header]) else "date",
        *(" ".join(as_text(cell) for cell in row[: dated[0]]) for row in body),
    ]
    columns = list(zip_longest(grid.rows[header], *body, fillvalue=""))
    rows = [names, *(list(columns[place]) for place in range(dated[0], dated[-1] + 1))]
    return _turned(grid, rows, [grid.lines[header]] * len(rows), "a row for each series and a column for each date")
