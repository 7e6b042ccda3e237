"""Finding the header and the rows of data among titles, notes, units and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import chain, repeat, zip_longest
from statistics import median_low
from typing import Literal

from brimcast.errors import InputError, Notice, some_of
from brimcast_service.intake.dates import ORDERS, read_date
from brimcast_service.intake.grid import Cell, Grid, Row, as_text, is_blank, quoted
from brimcast_service.intake.numbers import Markers, is_number
from brimcast_service.intake.words import DATE_NAME, UNIT, plain

Kind = Literal["date", "number", "text", "empty"]
_SAMPLE_ROWS = 120
_MOST_PREAMBLE = 500
_RUN = 3


@dataclass(eq=False)
class Column:
    name: str
    unit: str
    kind: Kind
    cells: list[Cell]

    @property
    def is_unnamed(self) -> bool:
        return bool(re.fullmatch(r"column \d+", self.name))

    @property
    def has_percent_signs(self) -> bool:
        return any(isinstance(cell, str) and "%" in cell for cell in self.sample)

    @cached_property
    def words(self) -> str:
        return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{self.name} {self.unit}"))

    @cached_property
    def sample(self) -> list[Cell]:
        return [cell for cell in self.cells[:: len(self.cells) // 1000 | 1] if cell != ""]


@dataclass
class Table:
    columns: list[Column]
    lines: list[int]
    header_line: int | None
    notices: list[Notice]
    # The rows with more cells than both the header and most other rows.
    overlong: list[int]


def kind_of(cell: Cell, markers: Markers) -> Kind:
    if cell in markers:
        return "empty"
    if is_number(cell):
        return "number"
    if isinstance(cell, str) and re.fullmatch(r"(19|20)\d\d[-/]\d\d", cell):
        # Also a split year, such as 2012/13.
        return "date"
    return "date" if isinstance(cell, date) or any(read_date(cell, order) for order in ORDERS) else "text"


class _Layout:
    def __init__(self, rows: list[Row], markers: Markers) -> None:
        self.rows, self.markers = rows, markers
        filled = [row for row in rows[min(len(rows) // 3, _MOST_PREAMBLE) :] if not is_blank(row)] or rows
        self.kinds = [
            self._usual_kind(cells)
            for cells in zip_longest(*filled[:: max(1, len(filled) // _SAMPLE_ROWS)], fillvalue="")
        ]
        numbers = [index for index, kind in enumerate(self.kinds) if kind == "number"]
        # The column that every row of data fills: the dates, or failing that the first numbers.
        self.anchor = self.kinds.index("date") if "date" in self.kinds else numbers[0] if numbers else None

    def _usual_kind(self, cells: tuple[Cell, ...]) -> Kind:
        counts = Counter(kind_of(cell, self.markers) for cell in cells)
        typed: Kind = "date" if counts["date"] > counts["number"] else "number"
        return typed if counts[typed] >= max(1, counts["text"] / 2) else "text" if counts["text"] else "empty"

    def is_data(self, row: Row) -> bool:
        if self.anchor is None or self.anchor >= len(row):
            return False
        kind, wanted = kind_of(row[self.anchor], self.markers), self.kinds[self.anchor]
        if kind == "empty" and wanted == "number":
            kinds = [
                kind_of(cell, self.markers) for cell, usual in zip(row, self.kinds, strict=False) if usual == "number"
            ]
            return row[self.anchor] != "" and not self.is_units(row[self.anchor + 1 :]) and "text" not in kinds
        if kind == wanted == "date" and len(row) < len(self.kinds) and "number" not in self.kinds[: len(row)]:
            # A lone date, such as the time of the export, holds no reading.
            return False
        return kind == wanted

    def is_units(self, row: Row) -> bool:
        cells = [plain(as_text(cell)) for cell in row if cell != ""]
        return bool(cells) and sum(bool(UNIT.fullmatch(cell)) for cell in cells) >= len(cells) / 2

    def _is_only_units(self, row: Row) -> bool:
        """The row `date,%` is half units, but it names its time column."""
        names = [plain(as_text(cell)) for cell in row]
        return self.is_units(row) and not any(DATE_NAME.fullmatch(name) and not UNIT.fullmatch(name) for name in names)

    def _only_qualifies(self, lower: int, upper: int) -> bool:
        """The upper row names every column, and the lower leaves out the time and some of the numbers."""

        def unnamed(index: int) -> set[Kind]:
            cells = chain(self.rows[index], repeat(""))
            return {kind for kind, cell in zip(self.kinds, cells, strict=False) if cell == ""} & {"date", "number"}

        return len(unnamed(lower)) == 2 and not unnamed(upper)

    def is_names(self, row: Row) -> bool:
        """Words over at least half of the columns of numbers."""
        over_numbers = [cell for cell, kind in zip_longest(row, self.kinds, fillvalue="") if kind == "number"]
        named = sum(cell != "" and kind_of(cell, self.markers) in ("text", "empty") for cell in over_numbers)
        return named >= max(1, len(over_numbers) / 2)

    def first_run(self) -> int | None:
        filled = [index for index, row in enumerate(self.rows[: _MOST_PREAMBLE + _SAMPLE_ROWS]) if not is_blank(row)]
        flags = [self.is_data(self.rows[index]) for index in filled]
        starts = [index for place, index in enumerate(filled) if all(flags[place : place + _RUN])]
        return next(iter(starts or [index for index, flag in zip(filled, flags, strict=True) if flag]), None)

    def header(self, start: int, names: list[str]) -> int | None:
        above = [index for index in reversed(range(start)) if not is_blank(self.rows[index])]
        above = [index for index in above if not self.is_data(self.rows[index])]
        for index in above if names else ():
            if {plain(name) for name in names} <= {plain(as_text(cell)) for cell in self.rows[index]}:
                return index
        worded = [index for index in above if self.is_names(self.rows[index])]
        # Rows of units or codes may lie between the names and the data.
        while (
            len(worded) > 1
            and (self._is_only_units(self.rows[worded[0]]) or self._only_qualifies(*worded[:2]))
            and above.index(worded[1]) == above.index(worded[0]) + 1
        ):
            above.remove(worded.pop(0))
        # Numbered stations have no row of words. A row whose date is misspelt is no header either.
        wide = [index for index in above[:1] if sum(cell != "" for cell in self.rows[index]) > len(self.kinds) / 2]
        if worded and wide and re.search(r"\d", "".join(map(as_text, self.rows[wide[0]][self.anchor :][:1]))):
            wide = []
        return next(iter(worded if worded and above.index(worded[0]) <= 1 else wide or worded), None)


def _names(rows: list[Row], header: int | None, first: int, width: int) -> list[str]:
    def texts(row: Row) -> list[str]:
        return [" ".join(as_text(cell).split()) for cell in row] + [""] * width

    names = texts(rows[header])[:width] if header is not None else [""] * width
    names[0] = names[0].lstrip("# ") or names[0]
    counts = Counter(names)
    repeated = [place for place, name in enumerate(names) if name and counts[name] > 1]
    if header is not None and repeated:
        # Repeated names lie under a row of groups, each written once at its left end, or over a row of qualifiers.
        groups = texts(rows[header - 1] if header else [])
        for place in range(1, width):
            groups[place] = groups[place] or groups[place - 1]
        below = texts(rows[header + 1] if header + 1 < first else [])
        fuller = max(
            [f"{groups[place]} {names[place]}".strip() for place in repeated],
            [f"{names[place]} {below[place]}".strip() for place in repeated],
            key=lambda choice: len(set(choice)),
        )
        for place, name in zip(repeated, fuller, strict=True):
            names[place] = name
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (column {index})" if name else f"column {index}"
        for index, name in enumerate(names, 1)
    ]


def find_table(grid: Grid, names: list[str], markers: Markers) -> Table:
    """`names` are the columns that the caller asked for."""
    rows, layout = grid.rows, _Layout(grid.rows, markers)
    start = layout.first_run()
    if start is None or "number" not in layout.kinds:
        example = next((cell for row in rows[len(rows) // 2 :] for cell in reversed(row) if cell != ""), "")
        raise InputError(
            "no_data",
            f"The file has no column of numbers (its cells look like {quoted(example)}). Send readings as plain"
            " numbers with no unit in the cell, in columns parted by commas, semicolons or tabs.",
        )
    header = layout.header(start, names)
    end = next(index for index in reversed(range(len(rows))) if layout.is_data(rows[index]))
    first = next(
        index for index in range(0 if header is None else header + 1, len(rows)) if layout.is_data(rows[index])
    )
    units = next((row for row in rows[header + 1 : first] if layout.is_units(row)), []) if header is not None else []

    kept = _data_rows(layout, first, end, header)
    width = max(len(rows[index]) for index in ([] if header is None else [header]) + kept)
    columns = [
        Column(
            name,
            as_text(units[place]) if place < len(units) else "",
            layout.kinds[place] if place < len(layout.kinds) else "empty",
            [rows[index][place] if place < len(rows[index]) else "" for index in kept],
        )
        for place, name in enumerate(_names(rows, header, first, width))
    ]
    if header is not None and grid.delimiter:
        _refuse_overflow(grid, kept, header)
    around = [*range(first if header is None else header + 1, first), *range(end + 1, len(rows))]
    skipped = [grid.lines[index] for index in around if not is_blank(rows[index]) and rows[index] is not units]
    notices = [
        Notice(
            code="rows_skipped",
            message=(f"These lines hold no reading in the form of the others, and were skipped: {some_of(skipped)}."),
        )
    ] * bool(skipped)
    for column in columns:
        if column.kind == "empty" and any(cell not in markers for cell in column.cells):
            column.kind = "number" if is_number(next(cell for cell in column.cells if cell not in markers)) else "text"
    usual = max(len(rows[header or 0]), median_low(len(rows[index]) for index in kept))
    return Table(
        columns,
        [grid.lines[index] for index in kept],
        None if header is None else grid.lines[header],
        notices,
        [place for place, index in enumerate(kept) if len(rows[index]) > usual],
    )


def _data_rows(layout: _Layout, first: int, end: int, header: int | None) -> list[int]:
    """Only blank rows, comments and repeats of the header are passed over. A bad row is an error later."""
    rows, span = layout.rows, range(first, end + 1)
    blank = {index for index in span if is_blank(rows[index])}
    # In a lone column a blank line is a missing reading, unless the file is double-spaced.
    if sum(kind != "empty" for kind in layout.kinds) == 1 and len(blank) < len(span) // 2:
        blank = set()

    def is_aside(row: Row) -> bool:
        is_comment = bool(row) and isinstance(row[0], str) and row[0].startswith("#") and not layout.is_data(row)
        is_lone_date = len(row) == 1 < len(layout.kinds) and kind_of(row[0], layout.markers) == "date"
        return is_comment or is_lone_date or (header is not None and row in rows[header:first])

    return [index for index in span if index not in blank and not is_aside(rows[index])]


def _refuse_overflow(grid: Grid, kept: list[int], header: int) -> None:
    named = len(grid.rows[header])
    for index in kept:
        if not is_blank(grid.rows[index][named:]):
            raise InputError(
                "ragged_rows",
                f"Line {grid.lines[index]} has more cells than the header on line {grid.lines[header]}. If"
                " its numbers hold a comma, quote them or save the file with semicolons; otherwise name"
                " every column.",
            )
