"""Events, as the feed and the webhooks give them."""

from datetime import date, datetime
from typing import Any, ClassVar, Literal
from uuid import UUID

from brimcast.errors import Failure
from brimcast.schema import Schema, only_if_given
from brimcast.series.feeds.findings import CovariateFault, ReadingFault
from brimcast_service.schemas.assets import Alert, AlertCrossing, Reading, RefitCause

EventType = Literal[
    "forecast.issued",
    "alert.raised",
    "alert.cleared",
    "reading.suspect",
    "covariate.suspect",
    "asset.stale",
    "asset.failed",
    "delivery.at_risk",
    "portfolio.changed",
    "job.succeeded",
    "job.failed",
]


SuspectReason = Literal["improbable", "out_of_bounds", "stuck"] | ReadingFault
DeliveryFault = Literal["weather_missing", "meter_behind", "no_forecast"]


class EventData(Schema):
    """The `data` of one type of event."""

    type: ClassVar[EventType]


class AssetEventData(EventData):
    asset: str


class ForecastIssued(AssetEventData):
    type = "forecast.issued"

    forecast_id: UUID
    origin: str
    risk: float | None
    refit: RefitCause | None


class Suspect(Schema):
    """The suspect reading that a forecast sets out from, or where a suspect covariate's fault begins."""

    timestamp: str
    reason: SuspectReason | CovariateFault
    value: float | None = only_if_given()
    covariate: str | None = only_if_given()


class JudgedAlert(AssetEventData):
    alert: Alert
    risk: float
    crossing: AlertCrossing
    forecast_id: UUID
    origin: str
    suspect: Suspect | None = only_if_given()
    """Present only where the risk rests on something suspect."""


class AlertRaised(JudgedAlert):
    type = "alert.raised"


class AlertSubsided(JudgedAlert):
    type = "alert.cleared"

    reason: Literal["risk_fell"] = "risk_fell"


class AlertRemoved(AssetEventData):
    type = "alert.cleared"

    alert: Alert
    reason: Literal["alert_removed", "asset_deleted"]


class ReadingSuspect(AssetEventData):
    type = "reading.suspect"

    timestamp: str
    value: float
    reason: SuspectReason
    message: str | None = only_if_given()
    """Only for an episode, whose first reading this is."""
    available: float | None = only_if_given()


class CovariateSuspect(AssetEventData):
    type = "covariate.suspect"

    covariate: str
    timestamp: str
    reason: CovariateFault
    message: str


class AssetStale(AssetEventData):
    type = "asset.stale"

    last: Reading


class AssetFailed(AssetEventData):
    type = "asset.failed"

    error: Failure


class DeliveryAtRisk(AssetEventData):
    type = "delivery.at_risk"

    reason: DeliveryFault
    gate: str
    first_day: date
    last_day: date
    message: str


class PortfolioChanged(AssetEventData):
    type = "portfolio.changed"

    added: list[str]
    removed: list[str]
    message: str


class JobSucceeded(EventData):
    type = "job.succeeded"

    job_id: UUID
    kind: str


class JobFailed(EventData):
    type = "job.failed"

    job_id: UUID
    kind: str
    error: Failure


class Event(Schema):
    id: int
    """Rises in the order in which events become visible, and is never used again."""
    type: EventType
    timestamp: datetime
    data: dict[str, Any]
    """It has `asset` or `job_id`."""


class Events(Schema):
    items: list[Event]
    """Oldest first."""
    next_after: int
    """The `after` of the next request. An empty page means that there is no more for now."""
