"""A table: named columns of cells, each column of one kind."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

from brimcast.errors import Notice
from brimcast_service.intake.dates import is_date
from brimcast_service.intake.grid import Cell
from brimcast_service.intake.numbers import Markers, is_number
from brimcast_service.intake.words import normalise

Kind = Literal["date", "number", "text", "empty"]
_SAMPLE_CELLS = 1000
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")
# A month such as 2012-03, or a split year such as 2012/13.
_MONTH_OR_SPLIT_YEAR = re.compile(r"(19|20)\d\d[-/]\d\d")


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
        """The name and the unit as normalised words, to match patterns against: "fillLevel" is "fill level"."""
        return normalise(_CAMEL_CASE_BOUNDARY.sub(" ", f"{self.name} {self.unit}"))

    @cached_property
    def sample(self) -> list[Cell]:
        """Cells taken evenly from the whole column, without the empty ones."""
        stride = len(self.cells) // _SAMPLE_CELLS
        # An even stride would see only one of two series whose rows alternate.
        if stride % 2 == 0:
            stride += 1
        return [cell for cell in self.cells[::stride] if cell != ""]


@dataclass
class Table:
    """The data of a file, without its titles, notes and footers."""

    columns: list[Column]
    # Each row's line in the file.
    lines: list[int]
    header_line: int | None
    notices: list[Notice]
    # The rows with more cells than both the header and most other rows.
    overlong_rows: list[int]


def kind_of(cell: Cell, markers: Markers) -> Kind:
    """What a cell holds. A marker of a missing value counts as empty."""
    if cell in markers:
        return "empty"
    if is_number(cell):
        return "number"
    if isinstance(cell, str) and _MONTH_OR_SPLIT_YEAR.fullmatch(cell):
        return "date"
    if isinstance(cell, date) or is_date(cell):
        return "date"
    return "text"
