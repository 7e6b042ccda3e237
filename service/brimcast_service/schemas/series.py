"""A series as a request gives it."""

from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, StrictBool, Tag

from brimcast.schema import Name, Number, Schema
from brimcast.series import Clock, OutOfBounds, Series
from brimcast.series.covariates import MOST_LABELS
from brimcast.series.restrictions import Restriction


def _kind_of_column(column: Any) -> str:
    first = next((cell for cell in column if cell is not None), None) if isinstance(column, list) else None
    if isinstance(first, bool):
        return "flags"
    return "labels" if isinstance(first, str) else "numbers"


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _refuse_quoted_numbers(labels: list[str | None]) -> list[str | None]:
    distinct = {label for label in labels if label is not None}
    numbers = [label for label in distinct if _is_number(label)]
    # A few words among many numbers mark missing values.
    if len(numbers) == len(distinct) or len(numbers) > MOST_LABELS / 5:
        raise ValueError("Send a number without quotes, or null for a missing reading. A label needs a letter in it")
    return labels


# Stopping at the first fault keeps a million bad values from making a million errors.
Values = Annotated[list[Number | None], Field(fail_fast=True)]
Flags = Annotated[list[StrictBool | None], Field(fail_fast=True)]
Labels = Annotated[list[Name | None], Field(fail_fast=True), AfterValidator(_refuse_quoted_numbers)]
Column = Annotated[
    Annotated[Values, Tag("numbers")] | Annotated[Flags, Tag("flags")] | Annotated[Labels, Tag("labels")],
    Discriminator(_kind_of_column),
    # A list of nulls is all three, so the schema must not say that just one holds.
    Field(json_schema_extra=lambda schema: schema.update(anyOf=schema.pop("oneOf"))),
]
Covariates = Annotated[dict[Name, Column], Field(max_length=10_000)]
Capacity = Values | Number
Timestamp = Annotated[str, Field(max_length=40)]
Timestamps = Annotated[list[Timestamp], Field(fail_fast=True)]
FrequencyName = Annotated[str, Field(max_length=40)]
Period = Annotated[float, Field(ge=2, le=1e9)]
Periods = Period | Annotated[list[Period], Field(max_length=5)]
Bounds = Annotated[list[Number], Field(min_length=2, max_length=2)]


class SeriesInput(Schema):
    """Time is `timestamps`, or `start` with `frequency`, or absent."""

    id: Name | None = None
    values: Values
    """null is a gap."""
    timestamps: Timestamps | None = None
    """ISO 8601, in any order. Absent steps are gaps."""
    start: Timestamp | None = None
    frequency: FrequencyName | None = None
    """An ISO 8601 step such as P1M, P1D or PT1H, or business_day, semi_monthly or dekad. Inferred where absent."""
    timezone: Name | None = None
    """An IANA name. Timestamps without an offset are local to it, and forecasts follow its clock changes."""
    clock: Clock | None = None
    """What the daily cycle follows across a clock change: `elapsed` (the sun) or `wall` (people)."""
    period: Periods | None = None
    """The seasonal cycle in steps, or several, where the frequency does not tell it."""
    bounds: Bounds | None = None
    """The floor and the ceiling. By default [0, 1], and none for the least-squares models."""
    capacity: Capacity | None = None
    """A ceiling for each step, in place of the upper bound. After a null, the one before it holds."""
    covariates: Covariates = {}
    """Columns of numbers, booleans or labels. A forecast needs their future values."""
    past_covariates: Covariates = {}
    """Columns known only up to now, such as measured rain. They need no future values."""
    out_of_bounds: OutOfBounds = "refuse"
    """What becomes of values more than a quarter of the range past a bound."""
    restrictions: Annotated[list[Restriction], Field(fail_fast=True)] = []
    """Outages, export limits and stretches to exclude, past and future. They need a series with dates."""

    def build(self) -> Series:
        """The engine's series. Raises InputError where the fields do not agree."""
        return Series(**{field: getattr(self, field) for field in SeriesInput.model_fields})
