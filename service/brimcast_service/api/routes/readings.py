"""Readings for a whole fleet."""

from typing import Annotated

from fastapi import Body, Query, Response

from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, FileIdempotency, Idempotency, Sweeper
from brimcast_service.api.formats import as_written
from brimcast_service.api.routing import guarded_router
from brimcast_service.api.uploads import TAKES_FILE, File
from brimcast_service.operations.assets import batches, files
from brimcast_service.operations.assets.files import DeliveryOptions
from brimcast_service.schemas.readings import ReadingsRequest, ReadingsResponse

router = guarded_router("/readings", "assets")


@router.post("", response_model=ReadingsResponse)
def send_readings(
    request: Annotated[ReadingsRequest, Body(openapi_examples=examples.READINGS)],
    backend: Backend,
    sweeper: Sweeper,
    idempotency: Idempotency,
) -> Response:
    """Store readings for any number of assets, and start their refresh. Sending them again changes nothing."""
    receipt = batches.store_readings(backend, request, idempotency)
    sweeper.nudge()
    return as_written(receipt)


@router.post("/file", response_model=ReadingsResponse, openapi_extra=TAKES_FILE)
def send_readings_file(
    content: File,
    options: Annotated[DeliveryOptions, Query()],
    backend: Backend,
    sweeper: Sweeper,
    idempotency: FileIdempotency,
) -> Response:
    """The same from a file, in which each series' id is an asset's key."""
    receipt = files.store_file(backend, content, options, idempotency)
    sweeper.nudge()
    return as_written(receipt)
