"""Readings for a whole fleet."""

from typing import Annotated

from fastapi import Body, Response

from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Idempotency, Sweeper
from brimcast_service.api.formats import as_written
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import guarded_router
from brimcast_service.operations.assets.batches import Batch
from brimcast_service.schemas.readings import ReadingsRequest, ReadingsResponse

router = guarded_router("/readings", "assets")


@router.post("", response_model=ReadingsResponse, responses=documented(429))
def send_readings(
    request: Annotated[ReadingsRequest, Body(openapi_examples=examples.READINGS)],
    backend: Backend,
    sweeper: Sweeper,
    idempotency: Idempotency,
) -> Response:
    """Store readings for any number of assets, and start their refresh. Sending them again changes nothing."""
    receipt = Batch(backend, request).store(idempotency)
    sweeper.nudge()
    return as_written(receipt)
