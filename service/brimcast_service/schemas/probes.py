"""What the health checks answer."""

from typing import Literal

from brimcast.schema import Schema

BrokerStatus = Literal["none", "up", "down", "unknown"]


class Health(Schema):
    status: Literal["ok"]


class Readiness(Schema):
    status: Literal["ready", "degraded"]
    """`degraded`: forecasts work and jobs are accepted, but none can start until the broker is back."""
    broker: BrokerStatus
    oldest_queued_seconds: float
    """If this keeps growing, no worker is running."""
