"""What a caller can tell the reader, and what it answers."""

from typing import Annotated

from pydantic import Field

from brimcast.errors import Notice
from brimcast.schema import LARGEST_NUMBER, Schema
from brimcast.series import Clock
from brimcast_service.schemas.file_options import ReadingOptions

Bound = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
# Numbers, with booleans as 1 and 0, or labels. None is a gap.
CovariateColumns = dict[str, list[float | None] | list[str | None]]
ALL_COLUMNS = "*"
NO_COLUMN = "none"


class FileOptions(ReadingOptions):
    lower: Bound | None = None
    upper: Bound | None = None


class FutureRows(Schema):
    """The steps of a series after its last reading."""

    id: str
    timestamps: list[str] | None
    covariates: CovariateColumns
    """Those that are known ahead."""
    horizon: int | None
    """The steps up to the last one that has all those covariates. Null if there is no such step."""


class ParsedSeries(Schema):
    """Ready to send as a `series`. It has a step for every row, those after the last reading included."""

    id: str
    timestamps: list[str] | None
    values: list[float | None]
    frequency: str | None
    timezone: str | None
    clock: Clock | None
    bounds: list[float] | None
    covariates: CovariateColumns
    past_covariates: CovariateColumns

    @property
    def future(self) -> FutureRows:
        """The steps after the last reading."""
        start = 1 + max(step for step, value in enumerate(self.values) if value is not None)
        covariates = {name: column[start:] for name, column in self.covariates.items()}
        steps = range(len(self.values) - start)
        complete = [step for step in steps if all(column[step] is not None for column in covariates.values())]
        return FutureRows(
            id=self.id,
            timestamps=None if self.timestamps is None else self.timestamps[start:],
            covariates=covariates,
            horizon=complete[-1] + 1 if complete else None,
        )


class Detected(Schema):
    """How the file was read."""

    format: str
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_line: int | None
    columns: list[str]
    time_column: list[str]
    value_column: list[str]
    id_column: str | None
    covariate_column: list[str]
    past_covariate_column: list[str]
    day_first: bool | None
    """Null where the dates leave no doubt."""
    decimal: str | None
    frequency: str | None
    bounds: list[float] | None
    """Null where the series differ in them, or have none."""


class ParsedFile(Schema):
    series: list[ParsedSeries]
    futures: list[FutureRows]
    """One for each series, in the same order, if any column is a covariate."""
    detected: Detected
    warnings: list[Notice]
