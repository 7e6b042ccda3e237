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


def _decimals(values: list[Any]) -> int:
    """Enough for four digits of the column's largest number."""
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0.0)
    return max(0, 3 - math.floor(math.log10(max(largest, 1.0))))


def print_table(title: str, rows: Sequence[dict[str, Any]]) -> None:
    """Print rows under a title, leaving out the columns that are empty."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    columns = []
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        if all(value is None for value in values):
            continue
        is_text = isinstance(values[0], str)
        table.add_column(Text(name.replace("_", " ")), justify="left" if is_text else "right", no_wrap=True)
        decimals = _decimals(values)
        columns.append([Text(_cell_text(value, decimals)) for value in values])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    # A table that is too wide should scroll, not lose digits.
    console = Console(width=_WIDE)
    console.print(Text(printable(title), style="bold"))
    console.print(table)


def note(text: str) -> None:
    """Print a line on standard error, apart from the results."""
    print(printable(text), file=sys.stderr)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on standard error. The block gets a function to call with the work done and the total."""
    with Progress(
        TextColumn(description), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), console=Console(stderr=True)
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
