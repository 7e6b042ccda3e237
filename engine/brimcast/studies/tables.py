"""Results as flat tables, and as DataFrames where pandas is installed."""

from typing import TYPE_CHECKING

from brimcast.arrays import Document
from brimcast.schema import Schema
from brimcast.series.frames import data_frame

if TYPE_CHECKING:
    from pandas import DataFrame


class Tabular(Schema):
    """A result whose heart is one table."""

    def rows(self) -> list[Document]:
        raise NotImplementedError

    def to_frame(self) -> "DataFrame":
        """Needs pandas."""
        return data_frame(self.rows())
