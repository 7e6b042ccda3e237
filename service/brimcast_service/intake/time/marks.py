"""Marks that tell apart the two rows of a time when the clocks go back."""

from typing import Literal

from brimcast_service.intake import words
from brimcast_service.intake.grid import as_text
from brimcast_service.intake.table import Column

# A "flag" or a "dst" is on the repeated hour in some files, and on all of summer time in others.
Mark = Literal["first", "second", "flag", "dst"] | None

_MARKS_IN_CELLS: dict[str, Mark] = {"A": "first", "B": "second", "*": "second", "X": "second", "DST": "dst"}
_RAISED = frozenset({"y", "yes", "true", "t", "1", "*", "dst"})
_LOWERED = frozenset({"n", "no", "false", "f", "0", ""})


def is_flag_column(column: Column) -> bool:
    """True for a column such as DSTFlag or Repeated Hour Flag."""
    if not words.REPEATED_HOUR_NAME.search(column.words):
        return False
    return {as_text(cell).casefold() for cell in set(column.cells)} <= _RAISED | _LOWERED


def read_marks(notes: list[str], flags: Column | None) -> list[Mark]:
    """Each row's mark, from the note in its time's cell or from the column of flags."""
    marks = [_MARKS_IN_CELLS.get(note) for note in notes]
    if flags is not None:
        for row, cell in enumerate(flags.cells):
            if marks[row] is None and as_text(cell).casefold() in _RAISED:
                marks[row] = "flag"
    return marks
