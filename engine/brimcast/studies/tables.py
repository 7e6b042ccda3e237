"""Results as flat tables, and as DataFrames where pandas is installed."""

from typing import TYPE_CHECKING

from brimcast.arrays import Document
from brimcast.printing import Printed
from brimcast.schema import Schema
from brimcast.series.frames import data_frame

if TYPE_CHECKING:
    from pandas import DataFrame


class Tabular(Printed, Schema):
    """A result that can be given as one flat table."""

    def rows(self) -> list[Document]:
        """The table, as a dictionary for each row."""
        raise NotImplementedError

    def to_frame(self) -> "DataFrame":
        """The table as a DataFrame. Needs pandas."""
        return data_frame(self.rows())
