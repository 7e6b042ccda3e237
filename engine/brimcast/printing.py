"""Results as short tables, for a terminal and for a notebook. Users' text stays text in both."""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from brimcast.arrays import Document
from brimcast.errors import Notice

_MOST_ROWS = 20
_LONGEST_CELL = 60
_MOST_WARNINGS = 5


def printable(text: str) -> str:
    """The text with a space for each control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _cell_text(value: Any, decimals: int) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float):
        return f"{value:,.{decimals}f}"
    return printable(str(value))


class PrintedColumn(NamedTuple):
    heading: str
    cells: list[str]
    is_text: bool


def printed_columns(rows: Sequence[Document]) -> list[PrintedColumn]:
    """The columns that are not empty, each with enough decimals for four digits of its largest number."""
    columns = []
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        known = [value for value in values if value is not None]
        if not known:
            continue
        sizes = [abs(value) for value in known if isinstance(value, float) and math.isfinite(value)]
        decimals = max(0, 3 - math.floor(math.log10(max([1.0, *sizes]))))
        cells = [_cell_text(value, decimals) for value in values]
        columns.append(PrintedColumn(printable(name), cells, isinstance(known[0], str)))
    return columns


class Printout(NamedTuple):
    """A title, a table and the warnings. Only the first rows and warnings are shown."""

    title: str
    rows: Sequence[Document]
    warnings: Sequence[Notice] = ()

    def as_text(self) -> str:
        padded = []
        for column in self._columns():
            width = max(map(len, [column.heading, *column.cells]))
            pad = str.ljust if column.is_text else str.rjust
            padded.append([pad(cell, width) for cell in (column.heading, *column.cells)])
        lines = ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
        return "\n".join([printable(self.title), *lines, *self._notes()])

    def as_html(self) -> str:
        columns = self._columns()
        head = "".join(_tag("th", column.heading) for column in columns)
        rows = zip(*(column.cells for column in columns), strict=True)
        body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
        notes = "".join(_tag("p", note) for note in self._notes())
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        # These classes keep a notebook from reading text between two dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{_tag("strong", self.title)}{table}{notes}</div>'

    def _columns(self) -> list[PrintedColumn]:
        columns = printed_columns(self.rows[:_MOST_ROWS])
        return [column._replace(cells=list(map(_shortened, column.cells))) for column in columns]

    def _notes(self) -> list[str]:
        notes = []
        if len(self.rows) > _MOST_ROWS:
            notes.append(f"… and {len(self.rows) - _MOST_ROWS:,} more rows")
        notes += [printable(f"Warning: {notice.message}") for notice in self.warnings[:_MOST_WARNINGS]]
        if len(self.warnings) > _MOST_WARNINGS:
            notes.append(f"… and {len(self.warnings) - _MOST_WARNINGS} more in .warnings")
        return notes


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 1] + "…"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name}>"


class Printed:
    """Something that prints as its `_printout`. Among a class's bases, this comes before any pydantic model."""

    def _printout(self) -> Printout:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._printout().as_text()

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return self._printout().as_html()
