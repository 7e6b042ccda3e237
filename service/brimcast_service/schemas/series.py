"""A series as a request gives it."""

from typing import Annotated

from pydantic import Field

from brimcast.schema import Name, Number, Schema
from brimcast.series import OutOfBounds, Series

# Stopping at the first fault keeps a million bad values from making a million errors.
Values = Annotated[list[Number | None], Field(fail_fast=True)]
Timestamp = Annotated[str, Field(max_length=40)]
Timestamps = Annotated[list[Timestamp], Field(fail_fast=True)]
Covariates = Annotated[dict[Name, Values], Field(max_length=10_000)]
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
    frequency: Annotated[str, Field(max_length=40)] | None = None
    """An ISO 8601 step such as P1M, P1D or PT1H. Inferred from `timestamps` where absent."""
    timezone: Name | None = None
    """An IANA name. Timestamps without an offset are local to it, and forecasts follow its clock changes."""
    period: Periods | None = None
    """The seasonal cycle in steps, or several, where the frequency does not tell it."""
    bounds: Bounds | None = None
    """The floor and the ceiling. By default [0, 1], and none for the least-squares models."""
    covariates: Covariates = {}
    out_of_bounds: OutOfBounds = "refuse"
    """What becomes of values more than a quarter of the range past a bound."""

    def build(self) -> Series:
        """The engine's series. Raises InputError where the fields do not agree."""
        return Series(**{field: getattr(self, field) for field in SeriesInput.model_fields})
