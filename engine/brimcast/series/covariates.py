"""Covariates as users give them, which may be labels, and as the numbers that models take."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.errors import InputError, some_of
from brimcast.series.frames import is_pandas
from brimcast.series.numbers import Readings, read_numbers

# Numbers, booleans or labels. None is a gap.
Column = Readings | Sequence[str | None]
Columns = Mapping[str, Column]
# The labels of each covariate that has them. Its values are then positions in that list.
Categories = Mapping[str, tuple[str, ...]]

MOST_LABELS = 50


def _cells(column: Column) -> list[Any]:
    """The column's entries, with None for every kind of gap."""
    if is_pandas(column):
        column = column.to_numpy(dtype=object, na_value=None)  # type: ignore[union-attr]
    cells = np.asarray(column, dtype=object).ravel().tolist()
    return [None if cell != cell or cell == "" else cell for cell in cells]


def _read_labels(name: str, column: Column, known: tuple[str, ...], pointer: str) -> tuple[Floats, tuple[str, ...]]:
    """The position of each label, and the known labels followed by the new ones, the commonest first."""
    cells = _cells(column)
    for index, cell in enumerate(cells):
        if not (cell is None or isinstance(cell, str)):
            example = known[0] if known else next(cell for cell in cells if isinstance(cell, str))
            raise InputError(
                "invalid_values",
                f"The covariate {name!r} has labels, such as {example!r}, but {cell!r} at index {index}. Send only"
                " labels or only numbers, and null for a missing value.",
                pointer,
            )
    counts = Counter(str(cell) for cell in cells if cell is not None and cell not in known)
    labels = known + tuple(label for label, _ in counts.most_common())
    if len(labels) > MOST_LABELS:
        raise InputError(
            "too_many_labels",
            f"The covariate {name!r} has {len(labels)} different labels ({some_of(list(map(repr, labels)), 3)}), and"
            f" the most is {MOST_LABELS}. Group them, or if they are numbers, send them as numbers.",
            pointer,
        )
    positions: dict[str | None, float] = {label: position for position, label in enumerate(labels)}
    return np.array([positions.get(cell, np.nan) for cell in cells], np.float64), labels


def read_column(
    name: str, column: Column, labels: tuple[str, ...] | None, pointer: str
) -> tuple[Floats, tuple[str, ...]]:
    """A covariate's values and its labels. `labels` are those that it has so far: none for numbers, None if unknown."""
    if not labels:
        try:
            return read_numbers(cast(Readings, column), pointer), ()
        except InputError:
            text = next((cell for cell in _cells(column) if isinstance(cell, str)), None)
            if text is None:
                raise
        if labels is not None:
            raise InputError(
                "invalid_values",
                f"The covariate {name!r} holds numbers, but has the text {text!r} here. Send numbers, and null for a"
                " missing value.",
                pointer,
            )
    return _read_labels(name, column, () if labels is None else labels, pointer)


def as_given(values: Floats, labels: tuple[str, ...] | None) -> list[float | None] | list[str | None]:
    """The reverse of `read_column`, as JSON data."""
    numbers = to_nullable(values)
    if not labels:
        return numbers
    return [None if position is None else labels[int(position)] for position in numbers]


def drop_unused_labels(values: Floats, labels: tuple[str, ...]) -> tuple[Floats, tuple[str, ...]]:
    """The labels that the covariate holds, and its values as positions among those."""
    is_known = ~np.isnan(values)
    used, positions = np.unique(values[is_known].astype(int), return_inverse=True)
    renumbered = values.copy()
    renumbered[is_known] = positions
    return renumbered, tuple(labels[position] for position in used)


def as_numbers(name: str, values: Floats, labels: tuple[str, ...] | None) -> dict[str, Floats]:
    """The covariate itself, or a flag named `name=label` for each label but the first, which is the baseline."""
    if not labels:
        return {name: values}
    # A lone label keeps its flag, so that it is treated as any constant covariate is.
    first = min(1, len(labels) - 1)
    return {
        f"{name}={labels[position]}": np.where(np.isnan(values), np.nan, values == position)
        for position in range(first, len(labels))
    }


def require_length(name: str, values: Floats, length: int, pointer: str) -> None:
    """Raise InputError unless the covariate has a value for each of `length` readings."""
    if len(values) != length:
        raise InputError(
            "length_mismatch",
            f"The covariate {name!r} has {len(values)} values for {length} readings. Send one for each.",
            pointer,
        )
