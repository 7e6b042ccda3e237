"""Telling the header and the rows of data from titles, notes, units and footers."""

import re
from collections import Counter
from itertools import zip_longest

from brimcast_service.intake.grid import Cell, Row, as_text, cell_at, is_blank
from brimcast_service.intake.numbers import Markers, is_numbers_and_statuses
from brimcast_service.intake.status_words import is_status_word
from brimcast_service.intake.table import Kind, kind_of
from brimcast_service.intake.words import DATE_NAME, UNIT, normalise

_SAMPLE_ROWS = 120
_MOST_PREAMBLE_ROWS = 500
# So many rows of data in a row are the table, and not metadata above it.
_CONSECUTIVE_DATA_ROWS = 3


class Layout:
    """The usual kind of each column in a grid, and by that the part that each row plays."""

    def __init__(self, rows: list[Row], markers: Markers) -> None:
        self.rows = rows
        self.markers = markers
        sample = zip_longest(*_sample_of_body(rows), fillvalue="")
        self.kinds = [self._usual_kind(position, cells) for position, cells in enumerate(sample)]
        if "number" not in self.kinds:
            # A gauge that failed early has its readings above the sample.
            self.kinds = [
                "number" if kind == "empty" and self._has_readings(position) else kind
                for position, kind in enumerate(self.kinds)
            ]
        # The column that every row of data fills: the dates, or failing that the first numbers.
        self.key_column: int | None = None
        if "date" in self.kinds:
            self.key_column = self.kinds.index("date")
        elif "number" in self.kinds:
            self.key_column = self.kinds.index("number")

    def _usual_kind(self, position: int, cells: tuple[Cell, ...]) -> Kind:
        """The kind of a column. Dates or numbers win unless there is more than twice as much text."""
        counts = Counter(kind_of(cell, self.markers) for cell in cells)
        date_or_number: Kind = "date" if counts["date"] > counts["number"] else "number"
        if counts[date_or_number] >= max(1, counts["text"] / 2):
            return date_or_number
        # A gauge may be iced for most of the file, so that only the whole column shows its readings.
        if counts["text"] and any(map(is_status_word, cells)):
            whole_column = [cell_at(row, position) for row in self.rows]
            if is_numbers_and_statuses(whole_column, self.markers):
                return "number"
        return "text" if counts["text"] else "empty"

    def _has_readings(self, position: int) -> bool:
        """True if the top of the file has a few numbers in this column."""
        kinds = [kind_of(cell_at(row, position), self.markers) for row in self.rows[:_MOST_PREAMBLE_ROWS]]
        return kinds.count("number") >= _CONSECUTIVE_DATA_ROWS

    def is_data(self, row: Row) -> bool:
        """True if the row's cell in the key column is of that column's kind, or marks a missing number."""
        key = self.key_column
        if key is None or key >= len(row):
            return False
        kind = kind_of(row[key], self.markers)
        wanted = self.kinds[key]
        if kind == "empty" and wanted == "number":
            if row[key] == "" or is_units(row[key + 1 :]):
                return False
            return not any(kind_of(cell, self.markers) == "text" for cell in self._cells_of_number_columns(row))
        if kind == wanted == "date" and len(row) < len(self.kinds) and "number" not in self.kinds[: len(row)]:
            # A lone date, such as the time of the export, holds no reading.
            return False
        return kind == wanted

    def _cells_of_number_columns(self, row: Row) -> list[Cell]:
        return [cell_at(row, position) for position, kind in enumerate(self.kinds) if kind == "number"]

    def find_start_of_data(self) -> int | None:
        """The first row that begins a run of data, or failing that the first row of data."""
        top = self.rows[: _MOST_PREAMBLE_ROWS + _SAMPLE_ROWS]
        filled = [index for index, row in enumerate(top) if not is_blank(row)]
        holds_data = [self.is_data(self.rows[index]) for index in filled]
        for position, index in enumerate(filled):
            if all(holds_data[position : position + _CONSECUTIVE_DATA_ROWS]):
                return index
        if True in holds_data:
            return filled[holds_data.index(True)]
        return None

    def find_header(self, start: int, names: list[str]) -> int | None:
        """The header among the rows above `start`, or None. A row that holds all of `names` is preferred."""
        # Both lists of rows run upwards, from the nearest to the data.
        above = []
        for index in reversed(range(start)):
            if not is_blank(self.rows[index]) and not self.is_data(self.rows[index]):
                above.append(index)
        if not above:
            return None
        if names:
            wanted = {normalise(name) for name in names}
            for index in above:
                if wanted <= {normalise(as_text(cell)) for cell in self.rows[index]}:
                    return index

        name_rows = [index for index in above if self._is_names(self.rows[index])]
        # Rows of units or codes may lie between the names and the data.
        while len(name_rows) > 1:
            lower, upper = name_rows[:2]
            is_subheader = _is_only_units(self.rows[lower]) or self._only_qualifies(lower, upper)
            if not is_subheader or above.index(upper) != above.index(lower) + 1:
                break
            name_rows.remove(lower)
            above.remove(lower)

        nearest = self.rows[above[0]]
        is_wide = sum(cell != "" for cell in nearest) > len(self.kinds) / 2
        if not name_rows:
            # Numbered stations have no row of words.
            return above[0] if is_wide else None
        if name_rows[0] in above[:2]:
            return name_rows[0]
        # A row whose date is misspelt is no header.
        if is_wide and not self._has_digit_in_key_column(nearest):
            return above[0]
        return name_rows[0]

    def _has_digit_in_key_column(self, row: Row) -> bool:
        return self.key_column is not None and bool(re.search(r"\d", as_text(cell_at(row, self.key_column))))

    def _is_names(self, row: Row) -> bool:
        """True if the row has words over at least half of the columns of numbers."""
        cells = self._cells_of_number_columns(row)
        named = sum(cell != "" and kind_of(cell, self.markers) in ("text", "empty") for cell in cells)
        return named >= max(1, len(cells) / 2)

    def _only_qualifies(self, lower: int, upper: int) -> bool:
        """True if the upper row names every column, and the lower leaves out the time and some of the numbers."""
        dates_and_numbers = {"date", "number"}
        if not dates_and_numbers <= self._kinds_left_blank(lower):
            return False
        return dates_and_numbers.isdisjoint(self._kinds_left_blank(upper))

    def _kinds_left_blank(self, index: int) -> set[Kind]:
        """The kinds of the columns in which this row has an empty cell."""
        return {kind for position, kind in enumerate(self.kinds) if cell_at(self.rows[index], position) == ""}


def _sample_of_body(rows: list[Row]) -> list[Row]:
    """Rows taken evenly from below the part of the file where titles and notes may be."""
    preamble = min(len(rows) // 3, _MOST_PREAMBLE_ROWS)
    body = [row for row in rows[preamble:] if not is_blank(row)]
    if not body:
        body = rows
    stride = max(1, len(body) // _SAMPLE_ROWS)
    return body[::stride]


def is_units(row: Row) -> bool:
    """True if at least half of the row's filled cells are units."""
    cells = [normalise(as_text(cell)) for cell in row if cell != ""]
    units = [cell for cell in cells if UNIT.fullmatch(cell)]
    return len(cells) > 0 and len(units) >= len(cells) / 2


def _is_only_units(row: Row) -> bool:
    """True for a row of units that names no time column. The row `date,%` is half units, but is a header."""
    names = [normalise(as_text(cell)) for cell in row]
    return is_units(row) and not any(DATE_NAME.fullmatch(name) and not UNIT.fullmatch(name) for name in names)
