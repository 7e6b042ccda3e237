"""Assets: their settings and their state."""

import re
from typing import Annotated, Literal, Self
from uuid import UUID

from pydantic import Field, field_validator, model_validator

from brimcast.errors import Failure, Notice
from brimcast.forecasting import DEFAULT_LEVELS, Crossing, Side
from brimcast.forecasting.curves import Curve, Threshold
from brimcast.models.auto.model import Auto
from brimcast.models.registry import ModelSpec
from brimcast.schema import Level, Name, Number, Schema, only_if_given
from brimcast.series import Clock, OutOfBounds
from brimcast.series.feeds.findings import CovariateFault, ReadingFault
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.schemas.forecasts import DEFAULT_HORIZON, Count
from brimcast_service.schemas.series import Bounds, FrequencyName, Periods

AssetState = Literal["waiting", "ok", "failed"]
RefitCause = Literal["first", "changed", "schedule", "drift"]


class Alert(Schema):
    """Give `below` or `above`: a level or a curve, in the asset's unit."""

    id: Name | None = only_if_given()
    """Yours, or else given by the service. An alert that is sent back with it is the same alert, whatever is edited."""
    below: Threshold | None = only_if_given()
    above: Threshold | None = only_if_given()
    probability: Annotated[float, Field(gt=0, le=1)] = 0.5
    """It is raised when the chance of crossing within the horizon reaches this, and cleared under half of this."""

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.below is None) == (self.above is None):
            raise ValueError('Give either "below" or "above". For both, make two alerts')
        return self

    @property
    def threshold(self) -> float | Curve:
        threshold = self.above if self.below is None else self.below
        assert threshold is not None
        return threshold

    @property
    def side(self) -> Side:
        return "above" if self.below is None else "below"


class AlertCrossing(Crossing):
    """When an alert's level is likely to be crossed."""

    alert_id: str | None
    text: str
    """Such as "probably under Rule curve from 12 August; 1 in 10 by 28 July"."""


class Delivery(Schema):
    """Each day by the gate, a forecast is due for the next so many whole days."""

    gate: Annotated[str, Field(max_length=40, examples=["12:00"])]
    """A local time of day."""
    days: Annotated[int, Field(ge=1, le=366)] = 1

    @field_validator("gate")
    @classmethod
    def _time_of_day(cls, gate: str) -> str:
        if not re.fullmatch(r"([01]\d|2[0-3]):[0-5]\d", gate, re.ASCII):
            raise ValueError("Write the gate as a time of day from 00:00 to 23:59, such as 09:30, with no offset")
        return gate


class Members(Schema):
    """Give `assets` or `tag`."""

    assets: Annotated[list[Name], Field(min_length=1, fail_fast=True)] | None = only_if_given()
    tag: Name | None = only_if_given()
    weights: dict[Name, Annotated[Number, Field(gt=0)]] = {}
    """By key, and 1 for any other. A weight may be a share, a size or a change of unit."""

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if (self.assets is None) == (self.tag is None):
            raise ValueError('Give either "assets" or "tag"')
        strangers = set() if self.assets is None else self.weights.keys() - set(self.assets)
        if strangers:
            raise ValueError(f'"weights" names {min(strangers)!r}, which is not in "assets". Add or remove it')
        return self


class AssetSettings(Schema):
    """A PUT replaces the settings: one that is left out returns to its default."""

    name: Name | None = None
    unit: Name | None = None
    bounds: Bounds | None = None
    """The floor and the ceiling. By default [0, 1]. A `capacity` sent with the readings replaces the ceiling."""
    frequency: FrequencyName | None = None
    """By default inferred from the first readings."""
    timezone: Name | None = None
    clock: Clock | None = None
    period: Periods | None = None
    out_of_bounds: OutOfBounds = "refuse"
    horizon: Count = DEFAULT_HORIZON
    """In steps after the last reading."""
    members: Members | None = None
    """Makes it a portfolio, whose readings, bounds and steps come from its members."""
    delivery: Delivery | None = None
    """Its forecasts then also reach the end of the delivery days."""
    model: ModelSpec = Auto()
    levels: Annotated[list[Level], Field(max_length=100)] = list(DEFAULT_LEVELS)
    tags: Annotated[list[Name], Field(fail_fast=True)] = []
    alerts: Annotated[list[Alert], Field(fail_fast=True)] = []
    ignored_covariates: Annotated[list[Name], Field(max_length=200)] = []
    """Covariates that are stored, but that the model leaves out."""
    refit_every: Count | None = None
    """In new or corrected readings. By default those of 30 days, or a tenth of the history if that is fewer."""
    stale_after: FrequencyName | None = None
    """How old the last reading may be, as an ISO 8601 duration such as P2D. By default three steps."""
    file_options: KeptOptions | None = None
    """How its files are read, where the query does not say. A PUT that leaves this out keeps it."""


class Reading(Schema):
    timestamp: str
    value: float


class Episode(Schema):
    """A fault that the checks have found in the readings, or else in the covariate that it names."""

    reason: ReadingFault | CovariateFault
    covariate: str | None
    since: str
    until: str
    """The last step that is known to have it."""
    ongoing: bool
    available: float | None
    """For an outage or a shortfall, the share of the expected output that came. Null for a store's dead gauge."""
    factor: float | None = None
    """For another unit, about how many times the earlier size the values have."""
    message: str


class AssetStatus(Schema):
    key: str
    name: str | None
    unit: str | None
    bounds: Bounds | None
    tags: list[str]
    is_portfolio: bool = False
    state: AssetState
    """`waiting` for enough readings, `ok`, or `failed` where the last refresh could issue no forecast."""
    last: Reading | None
    risk: float | None
    """The greatest chance among its alerts."""
    crossing: AlertCrossing | None = None
    """Of the alert that has that chance."""
    alerting: bool
    raised_alerts: list[Alert]
    stale: bool
    episodes: list[Episode] = []
    """The faults of its feed that go on, or ended in the last two weeks. A restriction removes one that it explains."""
    up_to_date: bool
    """False while readings or settings wait for a refresh."""
    refit_due: RefitCause | None = None
    """Why its model waits to be fitted, if it does. The present one goes on meanwhile."""
    model_id: UUID | None
    forecast_id: UUID | None
    error: Failure | None
    """Why the last forecast or refit failed."""


class Asset(AssetStatus, AssetSettings):
    """The settings and the state."""

    warnings: list[Notice]
    """Those of its alerts, and of the last refresh."""


class SavedAsset(Asset):
    job_id: UUID | None
    """The refresh that the change started, if any."""
