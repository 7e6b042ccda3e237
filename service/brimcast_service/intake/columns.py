"""Finding the columns that hold the ids and the readings."""

import difflib
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from brimcast.errors import InputError, Notice, some_of
from brimcast.series.scaling import far_out
from brimcast_service.intake import words
from brimcast_service.intake.numbers import read_number
from brimcast_service.intake.table import Column, Table

_LISTED = 30
_FEWEST_ORDERED = 8


def listing(columns: Sequence[Column]) -> str:
    return some_of([repr(column.name) for column in columns], _LISTED)


def named_column(table: Table, name: str, option: str) -> Column:
    """Case, accents and spacing matter only where they tell two columns apart."""
    wanted = words.plain(name)
    exact = [column for column in table.columns if column.name == name]
    matches = exact or [column for column in table.columns if words.plain(column.name) == wanted]
    if len(matches) == 1:
        return matches[0]
    if matches := matches or [column for column in table.columns if wanted and wanted in words.plain(column.name)]:
        raise InputError(
            "ambiguous_column",
            f"No single column is named {name!r}, but these hold that name: {listing(matches)}. Set {option}"
            " to one of them.",
        )
    close = difflib.get_close_matches(name, [column.name[:200] for column in table.columns], 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(
        "unknown_column",
        f"The file has no column {name!r} for {option}.{hint} Its columns are {listing(table.columns)}.",
    )


def find_id_column(free: list[Column], moments: list[datetime] | None) -> Column | None:
    """A column that tells apart the rows of one time, or that is plainly named as an id."""
    labels = [
        column
        for column in free
        if column.kind == "text"
        or (column.kind == "number" and words.ID_NAME.search(column.words) and _is_whole(column))
    ]
    labels = [column for column in labels if 1 < len(set(column.cells)) <= len(column.cells) / 2]
    repeats = len(moments) - len(set(moments)) if moments else 0
    if moments and repeats > 0.1 * len(moments):
        left = [len(moments) - len(set(zip(column.cells, moments, strict=True))) for column in labels]
        fitting = [
            column for column, count in zip(labels, left, strict=True) if count == min(left) and count < repeats / 2
        ]
    else:
        fitting = [column for column in labels if _is_plainly_id(column)]
    # A code and a name for the same series are one choice.
    combinations = len(set(zip(*(column.cells for column in fitting), strict=True)))
    if any(len(set(column.cells)) != combinations for column in fitting):
        raise InputError(
            "id_column_needed",
            f"Several columns could tell the series apart: {listing(fitting)}. Choose with id_column=NAME.",
        )
    return next(iter(fitting), None)


def _is_plainly_id(column: Column) -> bool:
    """Named as one, and with each id's rows together. "reservoir_storage" is named like one too, but holds numbers."""
    name = words.ID_NAME.search if column.kind == "text" else words.ID_NAME.fullmatch
    return (
        bool(name(column.words))
        and not words.FLAG_NAME.search(column.words)
        and len(list(groupby(column.cells))) == len(set(column.cells))
    )


def _numbers(column: Column) -> list[float]:
    read = (
        read_number(cell, "comma" if isinstance(cell, str) and cell.rfind(",") > cell.rfind(".") else "point")
        for cell in column.sample
    )
    return [number for number in read if number is not None and number not in words.SENTINELS]


def _is_whole(column: Column) -> bool:
    return all(number.is_integer() for number in _numbers(column))


def _steps(column: Column) -> set[float]:
    return {later - earlier for earlier, later in pairwise(_numbers(column))}


def _is_counter(column: Column) -> bool:
    is_even = len(column.cells) > 3 and len(steps := _steps(column)) == 1 and steps != {0}
    return _is_whole(column) and (is_even or (column.name == "column 1" and min(_steps(column), default=0) > 0))


def _is_bookkeeping(column: Column) -> bool:
    name = words.plain(column.name).split(":")[0]
    is_capacity = bool(words.CAPACITY_NAME.fullmatch(name)) and len(set(column.sample)) <= len(column.sample) / 10
    is_flag = bool(words.FLAG_NAME.search(name)) and _is_whole(column)
    is_label = any(pattern.fullmatch(name) for pattern in (words.NOT_A_READING, *words.PART_NAMES.values()))
    is_code = len(set(column.sample)) == 1 and bool(words.CODE_NAME.search(column.words))
    return is_code or is_capacity or is_flag or is_label or _is_counter(column)


def refuse_unread_time(free: list[Column]) -> None:
    """Rows are about to be taken as oldest first. A column that only rises or only falls may say otherwise."""
    for column in free:
        steps = _steps(column) if column.kind == "number" and len(column.cells) > _FEWEST_ORDERED else set()
        is_ordered = bool(steps) and (
            max(steps) < 0 or (min(steps) > 0 and not (_is_counter(column) and _numbers(column)[0] < 1000))
        )
        if is_ordered or (words.DATE_NAME.search(column.words) and not _is_counter(column)):
            raise InputError(
                "time_column_needed",
                f"The column {column.name!r} looks like a time, but not in a known form. Write it as dates and name it"
                " with time_column=NAME; or, if the rows are equal steps with the oldest first, set time_column=none.",
            )


def reading_columns(free: list[Column]) -> list[Column]:
    numeric = [column for column in free if column.kind == "number"]
    return [column for column in numeric if not _is_bookkeeping(column)] or numeric


def _lies_within(column: Column, ceiling: float) -> bool:
    numbers = _numbers(column)
    return bool(far_out(np.array(numbers), 0.0, ceiling).sum() <= 0.1 * len(numbers))


def find_value_columns(free: list[Column], is_long: bool) -> tuple[list[Column], list[Notice]]:
    numeric = reading_columns(free)
    if not numeric:
        raise InputError(
            "no_data", "Besides the time, the file has no column of numbers. Check time_column and value_column."
        )
    shares = [column for column in numeric if words.SHARE_NAME.search(column.words) or column.has_percent_signs]
    if len(numeric) == 1:
        return numeric, []
    if len(shares) == 1 and _lies_within(shares[0], 100) and not words.CHANGE_NAME.search(shares[0].words):
        others = [column for column in numeric if column not in shares and _lies_within(column, 100)]
        message = (
            f"{shares[0].name!r} was read, as the only column named as a share. For {listing(others)}, set"
            " value_column=NAME."
        )
        return shares, [Notice(code="columns_ignored", message=message)] * bool(others)
    if not is_long and all(_lies_within(column, 1) and not _is_whole(column) for column in numeric):
        return numeric, []
    candidates = shares + [column for column in numeric if column not in shares]
    raise InputError(
        "value_column_needed",
        f"Several columns could hold the readings: {listing(candidates)}. Choose with value_column=NAME, or take all"
        " with value_column=*.",
    )
