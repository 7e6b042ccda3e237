"""How a file is read: what a caller can tell the reader, and what an asset keeps of that."""

from typing import Annotated, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from brimcast.schema import Name, Schema
from brimcast.series import Clock

ColumnName = Annotated[str, Field(max_length=500)]
# Any other step is accepted too. These are the ones that the OpenAPI document offers.
UsualResampling = Literal[
    "hourly", "daily", "weekly", "monthly", "daily_mean", "weekly_mean", "monthly_mean", "daily_last", "weekly_last",
    "monthly_last", "P1D", "P1W", "P1M", "mean", "last",
]  # fmt: skip


class ReadingOptions(Schema):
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
    resample_by: Literal["mean", "sum", "last", "min", "max"] | None = None
    """What `resample` takes of each period's readings. By default their mean."""
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None
    mixed_units: Literal["refuse", "percent", "fraction", "keep"] = "refuse"
    """For a column that switches between fractions and percentages: the unit to bring it to, or `keep`."""


class KeptOptions(ReadingOptions):
    """The options with which an asset's files are read. Those at their defaults are left out."""

    # An annotation of the result would replace the fields in the OpenAPI document.
    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]  # noqa: ANN202
        fields = KeptOptions.model_fields
        return {name: value for name, value in dump(self).items() if value != fields[name].default}
