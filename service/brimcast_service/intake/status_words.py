"""Words that stand in place of a reading, such as Ice or unavailable."""

import re
from collections import Counter
from collections.abc import Container

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice, some_of
from brimcast_service.intake.grid import LONGEST_VALUE, Cell, as_text, quoted
from brimcast_service.intake.words import normalise

# A digit may be of a malformed number, and a control character of a damaged file.
_WORD = re.compile(r"[^\d\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]+")
# Normalised. As gaps, these would hide just the times at the floor or the ceiling.
_MEANS_A_VALUE = re.compile(
    r"\b(full|spill\w*|overflow\w*|max(imum)?|min(imum)?|empty|dry|zfl|no flow|zero|off|on|open|closed|shut|stop(ped)?"
    r"|idle|calm|trace|chei[oa]|llen[oa]|plein|pien[oa]|voll?|va[zc]i[oa]|vide|vuot[oa]|leer|leeg|secc?[oa]|(as)?sec"
    r"|trocken|droog|aus)\b"
)
_WORDS_LISTED = 20


def is_status_word(cell: Cell) -> bool:
    """True for text with no digit. It is a gap only among numbers: among ids or labels it is text like any other."""
    return isinstance(cell, str) and len(cell) <= LONGEST_VALUE and bool(_WORD.fullmatch(cell))


def warn_of_status_words(name: str, cells: list[Cell], numbers: Floats, markers: Container[Cell]) -> list[Notice]:
    """A warning if some gaps among the `numbers` of the column `name` were status words other than `markers`."""
    gaps = Counter(cells[row] for row in np.flatnonzero(np.isnan(numbers)))
    counts = {
        as_text(cell): count for cell, count in gaps.most_common() if is_status_word(cell) and cell not in markers
    }
    if not counts:
        return []
    listed = some_of([f"{quoted(word)} ({count})" for word, count in counts.items()], _WORDS_LISTED)
    message = f"The column {name!r} has a word in {sum(counts.values())} of its rows, taken as gaps: {listed}."
    if valued := [quoted(word) for word in counts if _MEANS_A_VALUE.search(normalise(word))]:
        message += f" {some_of(valued, _WORDS_LISTED)} may mean a value. If so, write that number instead."
    return [Notice(code="status_words", message=message)]
