"""Tables, warnings and progress bars. Users' text is printed as text, never as markup or escape codes."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from brimcast import warmup
from brimcast.printing import printable, printed_columns

_WIDE = 1000


def print_table(title: str, rows: Sequence[dict[str, Any]]) -> None:
    """Print rows under a title, leaving out the columns that are empty."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    columns = printed_columns(rows)
    for column in columns:
        heading = Text(column.heading.replace("_", " "))
        table.add_column(heading, justify="left" if column.is_text else "right", no_wrap=True)
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))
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


def compile_kernels() -> None:
    """Compile the kernels if that is still to do, and say why it takes so long."""
    if not warmup.is_compiled():
        note("Compiling the numerical kernels. This takes about a minute, and happens only once.")
        warmup.warm_up()
