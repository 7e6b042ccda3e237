"""Columns of covariates, which hold numbers, booleans or labels."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series.covariates import MOST_LABELS, as_given
from brimcast_service.intake import words
from brimcast_service.intake.decimal_marks import find_decimal_mark
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.numbers import (
    Markers,
    is_number,
    is_numbers_and_statuses,
    read_numbers,
    warn_of_unlisted_markers,
)
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.status_words import warn_of_status_words
from brimcast_service.intake.table import Column, Table

# As in a JSON request, so that a parsed series can be sent as one.
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Covariate:
    """A whole column, with a number for each row of the table."""

    name: str
    is_past_only: bool
    # Where there are `labels`, each number is a position among them.
    numbers: Floats
    labels: tuple[str, ...]

    def written(self, numbers: Floats) -> list[float | None] | list[str | None]:
        """Some of its numbers as the numbers or the labels that they stand for."""
        return as_given(numbers, self.labels)


def read_covariate(
    table: Table, column: Column, is_past_only: bool, delimiter: str | None, markers: Markers, options: FileOptions
) -> tuple[Covariate, list[Notice]]:
    """The column as booleans if all of its filled cells are, as numbers if it plainly is, and else as labels."""
    name = column.name[:_LONGEST_NAME]
    counts = Counter(cell for cell in column.cells if not _is_gap(cell, markers, options))
    if not counts:
        raise InputError(
            "no_data", f"The covariate {column.name!r} has no values. Fill the column in, or choose another."
        )

    truths = {cell: words.TRUTH_VALUES.get(words.normalise(as_text(cell))) for cell in counts}
    if None not in truths.values():
        flags = np.array([truths.get(cell, math.nan) for cell in column.cells], np.float64)
        return Covariate(name, is_past_only, flags, ()), []

    is_mostly_numbers = 2 * sum(count for cell, count in counts.items() if is_number(cell)) >= counts.total()
    if is_mostly_numbers or (column.kind == "number" and is_numbers_and_statuses(column.cells, markers)):
        # The ceiling is that of the readings, and says nothing of the size of a covariate.
        decimal, notices = find_decimal_mark(table, column, delimiter, options.model_copy(update={"upper": None}))
        numbers = read_numbers(column.name, column.cells, table.lines, decimal, markers)
        notices += warn_of_unlisted_markers(column.name, numbers)
        notices += warn_of_status_words(column.name, column.cells, numbers, markers)
        return Covariate(name, is_past_only, numbers, ()), notices

    label_of = {cell: " ".join(as_text(cell).split()) for cell in counts}
    labels = tuple(dict.fromkeys(label_of.values()))
    _check_labels(column, labels)
    positions = {cell: labels.index(label) for cell, label in label_of.items()}
    numbers = np.array([positions.get(cell, math.nan) for cell in column.cells], np.float64)
    return Covariate(name, is_past_only, numbers, labels), _warn_of_blank_labels(column)


def _is_gap(cell: Cell, markers: Markers, options: FileOptions) -> bool:
    """True for a marker of a missing value. "none" is a label, as among holidays, unless `missing` names it."""
    text = as_text(cell).casefold()
    if text in words.LABELS_FOR_NOTHING:
        return text in (marker.strip().casefold() for marker in options.missing)
    return cell in markers


def _check_labels(column: Column, labels: tuple[str, ...]) -> None:
    if len(labels) > MOST_LABELS:
        raise InputError(
            "too_many_labels",
            f"The covariate {column.name!r} has {len(labels)} different labels"
            f" ({some_of([quoted(label) for label in labels], 3)}), and the most is {MOST_LABELS}. Group them, or if"
            " they are numbers, write them with no unit in the cell.",
        )
    longest = max(labels, key=len)
    if len(longest) > _LONGEST_NAME:
        raise InputError(
            "invalid_values",
            f"The label {quoted(longest)} of {column.name!r} has over {_LONGEST_NAME} characters. Shorten it.",
        )


def _warn_of_blank_labels(column: Column) -> list[Notice]:
    blank = column.cells.count("")
    if blank <= len(column.cells) / 2:
        return []
    message = (
        f"{blank} of the {len(column.cells)} cells of {column.name!r} are blank, and were taken as unknown. If a blank"
        " means an ordinary step, write a label such as none in it."
    )
    return [Notice(code="blank_labels", message=message)]
