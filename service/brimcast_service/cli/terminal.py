"""Tables, warnings and progress bars. Users' text is printed as text, never as markup or escape codes."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

_WIDE = 1000


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _shown(value: Any, decimals: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    return "" if value is None else f"{value:,.{decimals}f}" if isinstance(value, float) else printable(str(value))


def _decimals(values: list[Any]) -> int:
    """Enough for four digits of the column's largest number."""
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0.0)
    return max(0, 3 - math.floor(math.log10(max(largest, 1.0))))


def print_table(title: str, rows: Sequence[dict[str, Any]]) -> None:
    table, cells = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True), []
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        if any(value is not None for value in values):
            table.add_column(
                Text(name.replace("_", " ")), justify="left" if isinstance(values[0], str) else "right", no_wrap=True
            )
            decimals = _decimals(values)
            cells.append([Text(_shown(value, decimals)) for value in values])
    for row in zip(*cells, strict=True):
        table.add_row(*row)
    # A table that is too wide should scroll, not lose digits.
    console = Console(width=_WIDE)
    console.print(Text(printable(title), style="bold"))
    console.print(table)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    with Progress(
        TextColumn(description), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), console=Console(stderr=True)
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
