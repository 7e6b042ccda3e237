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

_COLUMNS_LISTED = 30
_LONGEST_NAME_COMPARED = 200
# If more than this share of the rows repeat a time, the table probably holds several series.
_REPEATED_TIME_SHARE = 0.1
# A short column may rise or fall all the way by chance.
_MOST_ROWS_ORDERED_BY_CHANCE = 8
_MOST_ROWS_EVEN_BY_CHANCE = 3
# A counter that starts this high may be a year or a date.
_ROW_NUMBER_LIMIT = 1000
# A capacity seldom changes: it has at most one value for this many rows.
_ROWS_PER_CAPACITY = 10
# A column lies within a range if at most this share of it is far outside.
_MOST_OUTSIDE_SHARE = 0.1


def list_names(columns: Sequence[Column], most: int = _COLUMNS_LISTED) -> str:
    """The columns' names, for a message."""
    return some_of([repr(column.name) for column in columns], most)


def named_column(table: Table, name: str, option: str) -> Column:
    """The column that the caller named in `option`. Case, accents and spacing matter only to tell two apart."""
    wanted = words.normalise(name)
    matches = [column for column in table.columns if column.name == name]
    if not matches:
        matches = [column for column in table.columns if words.normalise(column.name) == wanted]
    if len(matches) == 1:
        return matches[0]
    if not matches and wanted:
        matches = [column for column in table.columns if wanted in words.normalise(column.name)]
    if matches:
        raise InputError(
            "ambiguous_column",
            f"No single column is named {name!r}, but these hold that name: {list_names(matches)}. Set {option}"
            " to one of them.",
        )
    close = difflib.get_close_matches(name, [column.name[:_LONGEST_NAME_COMPARED] for column in table.columns], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(
        "unknown_column",
        f"The file has no column {name!r} for {option}.{hint} Its columns are {list_names(table.columns)}.",
    )


def find_id_column(unused: list[Column], moments: list[datetime] | None) -> Column | None:
    """A column that tells apart the rows of one time, or that is plainly named as an id."""
    candidates = [column for column in unused if _could_hold_ids(column)]
    repeats = len(moments) - len(set(moments)) if moments else 0
    if moments and repeats > _REPEATED_TIME_SHARE * len(moments):
        fitting = _best_at_explaining_repeats(candidates, moments, repeats)
    else:
        fitting = [column for column in candidates if _is_plainly_id(column)]
    return _one_id_column(fitting)


def find_key_column(unused: list[Column], moments: list[datetime] | None) -> Column | None:
    """The same in a delivery of readings for assets, which may have one row for each id, or one id."""
    texts = [column for column in unused if column.kind == "text" and not words.FLAG_NAME.search(column.words)]
    keys = [column for column in unused if words.KEY_NAME.fullmatch(column.words)]
    named = [column for column in unused if column.kind != "empty" and words.ID_NAME.fullmatch(column.words)]
    named += [column for column in texts if column not in named and words.ID_NAME.search(column.words)]
    if keys or named:
        return _one_id_column(keys[:1] if keys else named)
    if moments and len(moments) > 1 and len(set(moments)) == 1:
        return _one_id_column(_best_at_explaining_repeats(texts, moments, repeats=len(moments) - 1))
    return find_id_column(unused, moments)


def _one_id_column(fitting: list[Column]) -> Column | None:
    if not fitting:
        return None
    # A code and a name for the same series are one choice.
    combinations = count_distinct_rows(fitting)
    if any(len(set(column.cells)) != combinations for column in fitting):
        raise InputError(
            "id_column_needed",
            f"Several columns could tell the series apart: {list_names(fitting)}. Choose with id_column=NAME.",
        )
    return fitting[0]


def count_distinct_rows(columns: list[Column]) -> int:
    """How many different combinations of cells these columns hold."""
    return len(set(zip(*(column.cells for column in columns), strict=True)))


def _could_hold_ids(column: Column) -> bool:
    """True for text, or whole numbers named as an id, with several values that have two rows or more on average."""
    is_numbered_id = column.kind == "number" and bool(words.ID_NAME.search(column.words)) and _is_whole(column)
    if column.kind != "text" and not is_numbered_id:
        return False
    return 1 < len(set(column.cells)) <= len(column.cells) / 2


def _best_at_explaining_repeats(candidates: list[Column], moments: list[datetime], repeats: int) -> list[Column]:
    """The columns that, taken as the id, leave the fewest repeated times, if that is under half of `repeats`."""
    remaining = {}
    for column in candidates:
        ids_and_times = set(zip(column.cells, moments, strict=True))
        remaining[column] = len(moments) - len(ids_and_times)
    fewest = min(remaining.values(), default=repeats)
    if fewest >= repeats / 2:
        return []
    return [column for column in candidates if remaining[column] == fewest]


def _is_plainly_id(column: Column) -> bool:
    """True if the column is named as an id, and each id's rows lie together."""
    # Numbers need the whole name to match: "reservoir_storage" is named like an id too, but holds readings.
    match_name = words.ID_NAME.search if column.kind == "text" else words.ID_NAME.fullmatch
    if not match_name(column.words) or words.FLAG_NAME.search(column.words):
        return False
    runs = len(list(groupby(column.cells)))
    return runs == len(set(column.cells))


def _sample_numbers(column: Column) -> list[float]:
    """The numbers of the column's sample, read roughly: in each cell, the last mark is taken as the decimal one."""
    numbers = []
    for cell in column.sample:
        has_comma_last = isinstance(cell, str) and cell.rfind(",") > cell.rfind(".")
        number = read_number(cell, "comma" if has_comma_last else "point")
        if number is not None and number not in words.SENTINELS:
            numbers.append(number)
    return numbers


def _is_whole(column: Column) -> bool:
    return all(number.is_integer() for number in _sample_numbers(column))


def _steps(column: Column) -> set[float]:
    """The differences between each number of the sample and the next."""
    return {later - earlier for earlier, later in pairwise(_sample_numbers(column))}


def _is_counter(column: Column) -> bool:
    """True for whole numbers in equal steps, or ones that only rise in an unnamed first column."""
    if not _is_whole(column):
        return False
    steps = _steps(column)
    has_equal_steps = len(column.cells) > _MOST_ROWS_EVEN_BY_CHANCE and len(steps) == 1 and steps != {0}
    is_rising_index = column.name == "column 1" and min(steps, default=0) > 0
    return has_equal_steps or is_rising_index


def _is_metadata(column: Column) -> bool:
    """True for numbers that are not readings: codes, capacities, flags, coordinates, parts of a date and counters."""
    name = words.normalise(column.name).split(":")[0]
    distinct = len(set(column.sample))
    is_capacity = bool(words.CAPACITY_NAME.fullmatch(name)) and distinct <= len(column.sample) / _ROWS_PER_CAPACITY
    is_flag = bool(words.FLAG_NAME.search(name)) and _is_whole(column)
    is_label = any(pattern.fullmatch(name) for pattern in (words.NOT_A_READING, *words.PART_NAMES.values()))
    is_code = distinct == 1 and bool(words.CODE_NAME.search(column.words))
    return is_code or is_capacity or is_flag or is_label or _is_counter(column)


def _is_ordered_like_time(column: Column) -> bool:
    """True for numbers that only fall, or that only rise and are not row numbers."""
    if column.kind != "number" or len(column.cells) <= _MOST_ROWS_ORDERED_BY_CHANCE:
        return False
    steps = _steps(column)
    if not steps:
        return False
    if min(steps) > 0:
        is_row_number = _is_counter(column) and _sample_numbers(column)[0] < _ROW_NUMBER_LIMIT
        return not is_row_number
    return max(steps) < 0


def refuse_unread_time(unused: list[Column]) -> None:
    """Raise if a column looks like a time, by its order or its name, although no time was read."""
    # The rows are about to be taken as oldest first, and such a column may say otherwise.
    for column in unused:
        if _is_ordered_like_time(column) or (words.DATE_NAME.search(column.words) and not _is_counter(column)):
            raise InputError(
                "time_column_needed",
                f"The column {column.name!r} looks like a time, but not in a known form. Write it as dates and name it"
                " with time_column=NAME; or, if the rows are equal steps with the oldest first, set time_column=none.",
            )


def reading_columns(unused: list[Column]) -> list[Column]:
    """The columns of numbers that are not metadata, or all of them if every one looks like metadata."""
    numeric = [column for column in unused if column.kind == "number"]
    readings = [column for column in numeric if not _is_metadata(column)]
    return readings if readings else numeric


def _lies_within(column: Column, ceiling: float) -> bool:
    """True if nearly all of the column lies between zero and about `ceiling`."""
    numbers = _sample_numbers(column)
    return bool(far_out(np.array(numbers), 0.0, ceiling).sum() <= _MOST_OUTSIDE_SHARE * len(numbers))


def find_blank_readings(unused: list[Column], has_covariates: bool, rows: int) -> list[Column]:
    """In a delivery of covariates alone, a column of blanks that stands for the readings. Otherwise none.

    Raises where a blank column could be the readings and another would be taken for them.
    """
    numeric = reading_columns(unused)
    if has_covariates and not numeric:
        blank = [column for column in unused if column.kind == "empty"]
        return blank[:1] if blank else [Column("value", "", "empty", [""] * rows)]
    blank = [
        column
        for column in unused
        if column.kind == "empty" and not column.is_unnamed and not words.FLAG_NAME.search(column.words)
    ]
    if blank and numeric:
        raise InputError(
            "value_column_needed",
            f"{list_names(blank)} is blank, so the readings could be there or in {list_names(numeric)}. Choose with"
            " value_column=NAME.",
        )
    return []


def find_value_columns(unused: list[Column], has_id_column: bool) -> tuple[list[Column], list[Notice]]:
    """The columns to read when the caller names none.

    They are the only column of readings, or the only one named as a share, or all of them if all hold fractions.
    """
    numeric = reading_columns(unused)
    if not numeric:
        raise InputError(
            "no_data", "Besides the time, the file has no column of numbers. Check time_column and value_column."
        )
    if len(numeric) == 1:
        return numeric, []
    shares = [column for column in numeric if words.SHARE_NAME.search(column.words) or column.has_percent_signs]
    others = [column for column in numeric if column not in shares]
    if len(shares) == 1 and _lies_within(shares[0], 100) and not words.CHANGE_NAME.search(shares[0].words):
        ignored = [column for column in others if _lies_within(column, 100)]
        if not ignored:
            return shares, []
        message = (
            f"{shares[0].name!r} was read, as the only column named as a share. For {list_names(ignored)}, set"
            " value_column=NAME."
        )
        return shares, [Notice(code="columns_ignored", message=message)]
    if not has_id_column and all(_lies_within(column, 1) and not _is_whole(column) for column in numeric):
        return numeric, []
    raise InputError(
        "value_column_needed",
        f"Several columns could hold the readings: {list_names(shares + others)}. Choose with value_column=NAME, or"
        " take all with value_column=*.",
    )
