"""A file's cells, before any meaning is given to them."""

from dataclasses import dataclass, field
from datetime import date, time

from brimcast.errors import InputError, Notice

# Text is stripped, and an empty cell is "".
Cell = str | float | date | time
Row = list[Cell]


@dataclass
class Grid:
    rows: list[Row]
    # Each row's line in the file, counted from 1.
    lines: list[int]
    format: str
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    notices: list[Notice] = field(default_factory=list)


def as_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_blank(row: Row) -> bool:
    return all(cell == "" for cell in row)


def quoted(cell: Cell) -> str:
    """A cell for a message, where a damaged file must not put a megabyte."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def unreadable(reason: str) -> InputError:
    return InputError(
        "unreadable_file", f"The file cannot be read: {reason}. Send CSV, TSV, xlsx, xls, ods or JSON records."
    )
