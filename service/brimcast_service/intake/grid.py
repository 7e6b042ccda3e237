"""A file's cells, before any meaning is given to them."""

import unicodedata
from dataclasses import dataclass, field
from datetime import date, time

from brimcast.errors import InputError, Notice

# Text is stripped, and an empty cell is "".
Cell = str | float | date | time
Row = list[Cell]

# In characters. A longer cell is neither a number nor a date, and is shortened in messages.
LONGEST_VALUE = 60


@dataclass
class Grid:
    """Every row of a file, titles and notes included. Rows may differ in length."""

    rows: list[Row]
    # Each row's line in the file, counted from 1. JSON and Parquet have none, and number their rows from 0.
    lines: list[int]
    format: str
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    notices: list[Notice] = field(default_factory=list)
    # The column that the format keeps for the codes of sites.
    site_column: str | None = None
    # The column that tells the series apart, where the format itself says that the file holds several.
    id_column: str | None = None


def as_text(cell: Cell) -> str:
    """The cell as text. A whole number has no ".0"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def cell_at(row: Row, index: int) -> Cell:
    """The cell at `index`, or an empty one if the row is too short."""
    return row[index] if index < len(row) else ""


def is_blank(row: Row) -> bool:
    return all(cell == "" for cell in row)


def quoted(cell: Cell) -> str:
    """The cell in quotes, shortened for a message."""
    text = as_text(cell)
    # A damaged file must not put a megabyte into a message.
    if len(text) > LONGEST_VALUE:
        text = text[: LONGEST_VALUE - len("...")] + "..."
    return repr(text)


def describe_character(character: str) -> str:
    """An invisible character, for a message."""
    code = f"U+{ord(character):04X}"
    if unicodedata.category(character) == "Cc":
        return f"the control character {code}"
    return f"the invisible character {code}"


def unreadable(reason: str) -> InputError:
    return InputError(
        "unreadable_file",
        f"The file cannot be read: {reason}. Send CSV, TSV, xlsx, xls, ods, Parquet, JSON records,"
        " Delft-FEWS PI XML or ZRXP, which may be in a gzip or a zip.",
    )


class SheetError(InputError):
    """The file has several tables, or not the one that was asked for. `sheets` names those that it has."""

    def __init__(self, message: str, sheets: list[str]) -> None:
        super().__init__("sheet_needed", f"{message}. Choose one with sheet=NAME.")
        self.sheets = sheets
