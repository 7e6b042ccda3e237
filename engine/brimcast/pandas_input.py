"""Taking pandas objects by their index, without importing pandas."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from brimcast.errors import InputError


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def timestamps_of(values: Any) -> list[Any] | None:
    """The index of a pandas object, where that holds dates or text."""
    if not is_pandas(values):
        return None
    labels = list(values.index.to_timestamp() if hasattr(values.index, "to_timestamp") else values.index)
    if not (labels and isinstance(labels[0], date | str)):
        return None
    return [label.to_pydatetime() if hasattr(label, "to_pydatetime") else label for label in labels]


def aligned(columns: Mapping[str, Any] | None, values: Any) -> dict[str, Any]:
    """Covariates, each in the order of the values where both have an index."""
    result = {}
    for name, column in ({} if columns is None else columns).items():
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
