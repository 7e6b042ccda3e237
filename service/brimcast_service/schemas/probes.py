"""What the health checks answer."""

from typing import Literal

from brimcast.schema import Schema

BrokerStatus = Literal["none", "up", "down", "unknown"]


class Health(Schema):
    status: Literal["ok"]


class Readiness(Schema):
    status: Literal["ready", "degraded"]
    """`degraded`: forecasts work, but jobs wait for the broker, or the database has no room to store anything."""
    database: Literal["up", "full"]
    broker: BrokerStatus
    oldest_queued_seconds: float
    """The longest that an unfinished job has been without a worker. If this keeps growing, no worker is running."""
