"""Results as flat tables, and as DataFrames where pandas is installed."""

from typing import TYPE_CHECKING, Any

from brimcast.arrays import Document
from brimcast.schema import Schema

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(table: Any, index: Any = None) -> "DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(table, index=index)


class Tabular(Schema):
    """A result whose heart is one table."""

    def rows(self) -> list[Document]:
        raise NotImplementedError

    def to_frame(self) -> "DataFrame":
        """Needs pandas."""
        return data_frame(self.rows())
