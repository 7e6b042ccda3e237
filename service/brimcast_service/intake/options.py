"""What a caller can tell the reader, and what it answers."""

from typing import Annotated, Literal

from pydantic import Field

from brimcast.errors import Notice
from brimcast.schema import LARGEST_NUMBER, Name, Schema
from brimcast.series import Clock

ColumnName = Annotated[str, Field(max_length=500)]
Bound = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
# Numbers, with booleans as 1 and 0, or labels. None is a gap.
CovariateColumns = dict[str, list[float | None] | list[str | None]]
# Any other step is accepted too. These are the ones that the OpenAPI document offers.
UsualResampling = Literal[
    "hourly", "daily", "weekly", "monthly", "daily_mean", "weekly_mean", "monthly_mean", "daily_last", "weekly_last",
    "monthly_last", "P1D", "P1W", "P1M", "mean", "last",
]  # fmt: skip
ALL_COLUMNS = "*"
NO_COLUMN = "none"


class FileOptions(Schema):
    time_column: Annotated[list[ColumnName], Field(max_length=5)] = []
    """Repeat it for date and hour, year and week, or year, month and day. `none` reads no time."""
    value_column: Annotated[list[ColumnName], Field(max_length=2000)] = []
    """Repeat it for several series. * takes every numeric column."""
    id_column: ColumnName | None = None
    """In a long table, the column that says which series a row belongs to. `none` makes it one series."""
    covariate_column: Annotated[list[ColumnName], Field(max_length=2000)] = []
    """A covariate that is known ahead, in the rows after the last reading. Repeatable. * takes all other numbers."""
    past_covariate_column: Annotated[list[ColumnName], Field(max_length=2000)] = []
    """A covariate that is known only up to now, such as measured rain. Repeatable. * takes all other numbers."""
    missing: Annotated[list[ColumnName], Field(max_length=50)] = []
    """Your own markers of a missing value."""
    capacity_column: ColumnName | None = None
    lower: Bound | None = None
    upper: Bound | None = None
    frequency: Name | None = None
    """An ISO 8601 step such as P1D, or business_day, semi_monthly or dekad."""
    sheet: Name | None = None
    day_first: bool | None = None
    timezone: Name | None = None
    """The zone of local times. Unix times, and times with a zone of their own, are converted to it."""
    clock: Clock | None = None
    """What the daily cycle follows across a clock change: `elapsed` (the sun) or `wall` (people)."""
    duplicates: Literal["refuse", "first", "last", "mean"] = "refuse"
    resample: Name | UsualResampling | None = None
    """A step, as `hourly`, `monthly` or `PT15M` for means, with `_last` for ends. `mean` and `last` use `frequency`."""
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None
    mixed_units: Literal["refuse", "percent", "fraction", "keep"] = "refuse"
    """For a column that switches between fractions and percentages: the unit to bring it to, or `keep`."""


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
