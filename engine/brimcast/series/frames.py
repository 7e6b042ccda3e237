"""pandas objects in and out. pandas is optional, so it is imported only to make a DataFrame."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from brimcast.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def is_pandas(value: Any) -> bool:
    """Whether this is a pandas Series or DataFrame, told without importing pandas."""
    return hasattr(value, "iloc")


def timestamps_of(values: Any) -> list[Any] | None:
    """The index of a pandas object, where that holds dates or text. Otherwise None."""
    if not is_pandas(values):
        return None
    index = values.index
    if hasattr(index, "to_timestamp"):
        # A PeriodIndex holds spans of time. Each is dated by its start.
        index = index.to_timestamp()
    labels = list(index)
    if not labels or not isinstance(labels[0], date | str):
        return None
    return [label.to_pydatetime() if hasattr(label, "to_pydatetime") else label for label in labels]


def aligned(columns: Mapping[str, Any] | None, values: Any) -> dict[str, Any]:
    """Covariates, each in the order of the values where both have an index."""
    if columns is None:
        return {}
    result = {}
    for name, column in columns.items():
        if is_pandas(values) and is_pandas(column) and not column.index.equals(values.index):
            if not (column.index.is_unique and values.index.isin(column.index).all()):
                raise InputError(
                    "covariate_mismatch",
                    f"The index of the covariate {name!r} does not hold each reading's label once. Align them, or pass"
                    " arrays.",
                )
            column = column.reindex(values.index)
        result[name] = column
    return result


def data_frame(table: Any, index: Any = None) -> "DataFrame":
    """A DataFrame of the table. Without pandas, raises an ImportError that says how to install it."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(table, index=index)
