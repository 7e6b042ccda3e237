"""Events, as the feed and the webhooks give them."""

from datetime import datetime
from typing import Any, Literal

from brimcast.schema import Schema

EventType = Literal[
    "forecast.issued",
    "alert.raised",
    "alert.cleared",
    "reading.suspect",
    "asset.stale",
    "asset.failed",
    "job.succeeded",
    "job.failed",
]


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
