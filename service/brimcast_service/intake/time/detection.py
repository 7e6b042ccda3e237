"""Finding the columns that give the time, when the caller names none."""

import re
from collections.abc import Callable
from itertools import groupby, pairwise

from brimcast.errors import InputError
from brimcast_service.intake import words
from brimcast_service.intake.columns import count_distinct_rows, list_names
from brimcast_service.intake.dates import YEARS, is_date
from brimcast_service.intake.grid import as_text
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.time.parts import (
    CALENDAR_FORMS,
    divides_days,
    divides_hours,
    is_mostly_between,
    part_number,
    part_of,
)
from brimcast_service.intake.time.reading import read_times

# A compact date, or a time since 1970 in seconds, milliseconds or nanoseconds.
_EVIDENT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(\d\d){0,4}|[12]?\d{7}00(\d{3}|\d{9})?")
_LIKELY_YEARS = (1800, 2100)
_COLUMNS_LISTED = 20
# A finer part of the time multiplies the number of different times by more than this.
_LEAST_SPLIT = 1.5


def find_time_columns(table: Table, taken: list[Column], options: FileOptions) -> list[Column]:
    """A column of dates or the parts of a date, with the hour and the minute if dates repeat. Empty if none is found.

    `taken` are the columns that already have another role.
    """
    unused = [column for column in table.columns if column not in taken and column.kind != "empty"]
    is_only_column = len(table.columns) == 1
    dated = _date_columns(unused, is_only_column)
    if len(dated) > 1 and not _hold_same_times(table, dated, options):
        raise InputError(
            "time_column_needed",
            f"Several columns hold dates: {list_names(dated, _COLUMNS_LISTED)}. Choose with time_column=NAME.",
        )

    parts = _first_column_of_each_part([column for column in unused if column not in dated])
    if "year" not in parts and unused and not is_only_column and _counts_years(unused[0]):
        parts["year"] = unused[0]
    if dated:
        chosen = [dated[0]]
    elif "year" in parts:
        finest_form = next(form for form in CALENDAR_FORMS if form <= set(parts))
        columns_of_form = [parts[part] for part in finest_form]
        chosen = [column for column in unused if column in columns_of_form]
    else:
        return []

    has_days = bool(dated) or any(parts.get(part) in chosen for part in ("day", "day_of_year"))
    if count_distinct_rows(chosen) == len(table.lines):
        return chosen
    others = [column for column in unused if column not in chosen]
    hours = parts.get("hour")
    if hours is None and has_days:
        hours = _first_that_parts_rows(others, chosen, divides_days)
    if hours is None:
        return chosen
    chosen.append(hours)
    others.remove(hours)

    if count_distinct_rows(chosen) == len(table.lines):
        return chosen
    finer = parts.get("minute") or _first_that_parts_rows(others, chosen, divides_hours)
    return [*chosen, finer] if finer else chosen


def _first_that_parts_rows(
    candidates: list[Column], chosen: list[Column], is_suitable: Callable[[Column], bool]
) -> Column | None:
    """The first suitable column that gives most times of the `chosen` columns several rows."""
    for column in filter(is_suitable, candidates):
        if count_distinct_rows([*chosen, column]) > _LEAST_SPLIT * count_distinct_rows(chosen):
            return column
    return None


def _date_columns(columns: list[Column], is_only_column: bool) -> list[Column]:
    """The columns of dates. Written dates are preferred to numbers, and dates that vary to a constant one."""
    dated = [column for column in columns if column.kind == "date"]
    if not dated:
        dated = [column for column in columns if _holds_dates_as_numbers(column, is_only_column)]
    varying = [column for column in dated if len(set(column.cells)) > 1]
    return varying if varying else dated


def _holds_dates_as_numbers(column: Column, is_only_column: bool) -> bool:
    if column.kind != "number" or not column.sample or is_mostly_between(column, 0, YEARS.stop):
        return False
    if not all(is_date(cell) for cell in column.sample[:-1]):
        return False
    # A volume can look like a spreadsheet's day, so numbers count only by their form or the column's name.
    has_evident_form = not is_only_column and all(_EVIDENT_DATE.fullmatch(as_text(cell)) for cell in column.sample)
    return has_evident_form or bool(words.DATE_NAME.search(column.words))


def _hold_same_times(table: Table, dated: list[Column], options: FileOptions) -> bool:
    as_written = options.model_copy(update={"timezone": None})
    try:
        versions = {tuple(read_times(table, [column], as_written).moments) for column in dated}
    except InputError:
        return False
    return len(versions) == 1


def _first_column_of_each_part(columns: list[Column]) -> dict[str, Column]:
    parts = {}
    for column in columns:
        part = part_of(column)
        if part is not None and part not in parts:
            parts[part] = column
    return parts


def _counts_years(column: Column) -> bool:
    """True if the column holds years that go up or down by one, each on one row or more."""
    years = [part_number(cell) for cell, _ in groupby(column.cells)]
    steps = {later - earlier for earlier, later in pairwise(years)}
    return is_mostly_between(column, *_LIKELY_YEARS) and steps in ({1}, {-1})
