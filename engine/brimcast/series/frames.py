"""pandas objects in and out. pandas is optional, so it is imported only to make a DataFrame."""

import re
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from brimcast.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

ISO_MONTH = re.compile(r"\d{4}-\d\d(-\d\d|$)")
# Whole numbers can be ids or parts of a date. A level with such a name holds ids.
NAMES_IDS = re.compile(r"(.*[_ ])?(id|key|series|asset|site|station)", re.IGNORECASE)


def is_pandas(value: Any) -> bool:
    """Whether this is a pandas Series or DataFrame, told without importing pandas."""
    return hasattr(value, "iloc")


def timestamps_of(values: Any) -> list[Any] | None:
    """The index of a pandas object, where that holds dates or text. Otherwise None."""
    if not is_pandas(values):
        return None
    index = values.index
    if index.nlevels > 1:
        index = _time_level(index)
        if index is None:
            return None
    if hasattr(index, "to_timestamp"):
        # A PeriodIndex holds spans of time. Each is dated by its start.
        index = index.to_timestamp()
    labels = list(index)
    if not labels or not isinstance(labels[0], date | str):
        return None
    return [label.to_pydatetime() if hasattr(label, "to_pydatetime") else label for label in labels]


def _holds_time(level: Any) -> bool:
    """Whether a level of an index holds dates, as objects or as ISO 8601 text."""
    first = level[0]
    return isinstance(first, date) or hasattr(level, "to_timestamp") or bool(ISO_MONTH.match(str(first)))


def _time_level(index: Any) -> Any:
    """The dates of a MultiIndex that holds one series, or None. Raises InputError where it holds several."""
    if not len(index):
        return None
    levels = [index.get_level_values(position) for position in range(index.nlevels)]
    times = [position for position, level in enumerate(levels) if _holds_time(level)]
    for position, level in enumerate(levels):
        if position in times or level.nunique() <= 1:
            continue
        is_text = isinstance(level[0], str)
        # A year before a month, or an hour after a date, is a part of one series' time.
        comes_first = position < times[0] if times else (is_text and position == 0)
        is_named_as_ids = NAMES_IDS.fullmatch(str(level.name)) is not None
        if is_named_as_ids or (times and is_text) or (comes_first and not index.droplevel(position).is_unique):
            name = position if level.name is None else level.name
            raise InputError(
                "several_series",
                f"The index holds {level.nunique()} series, told apart by its level {name!r}. Pass one at a time, such"
                f" as values.xs({level.tolist()[0]!r}, level={name!r}).",
                "/series/values",
            )
    return levels[times[0]] if len(times) == 1 and levels[times[0]].is_unique else None


def aligned_column(column: Any, values: Any, what: str) -> Any:
    """The column in the order of the values, where both have an index."""
    if not (is_pandas(values) and is_pandas(column)) or column.index.equals(values.index):
        return column
    if not (column.index.is_unique and values.index.isin(column.index).all()):
        raise InputError(
            "covariate_mismatch",
            f"The index of {what} does not hold each reading's label once. Align them, or pass arrays.",
        )
    return column.reindex(values.index)


def aligned(columns: Mapping[str, Any] | None, values: Any) -> dict[str, Any]:
    """Covariates, each in the order of the values where both have an index."""
    if columns is None:
        return {}
    return {name: aligned_column(column, values, f"the covariate {name!r}") for name, column in columns.items()}


def data_frame(table: Any, index: Any = None) -> "DataFrame":
    """A DataFrame of the table. Without pandas, raises an ImportError that says how to install it."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(table, index=index)
