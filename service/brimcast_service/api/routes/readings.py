"""Readings for a whole fleet."""

from typing import Annotated

from fastapi import Body, Query, Request, Response

from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, FileIdempotency, Idempotency, Sweeper
from brimcast_service.api.formats import as_json, as_written
from brimcast_service.api.routing import guarded_router
from brimcast_service.api.uploads import TAKES_FILE, File
from brimcast_service.operations.assets.readings import batches, from_file
from brimcast_service.operations.assets.readings.from_file import DeliveryOptions
from brimcast_service.schemas.readings import DRY_RUN, ReadingsRequest, ReadingsResponse

router = guarded_router("/readings", "assets")


@router.post("", response_model=ReadingsResponse)
def send_readings(
    request: Annotated[ReadingsRequest, Body(openapi_examples=examples.READINGS)],
    backend: Backend,
    sweeper: Sweeper,
    idempotency: Idempotency,
    dry_run: Annotated[bool, Query(description=DRY_RUN)] = False,
) -> Response:
    """Store readings for any number of assets, and start their refresh. Sending them again changes nothing."""
    if dry_run:
        return as_json(batches.batch_of(backend, request).dry_run())
    receipt = batches.store_readings(backend, request, idempotency)
    sweeper.nudge()
    return as_written(receipt)


@router.post("/file", response_model=ReadingsResponse, openapi_extra=TAKES_FILE)
def send_readings_file(
    request: Request,
    content: File,
    options: Annotated[DeliveryOptions, Query()],
    backend: Backend,
    sweeper: Sweeper,
    idempotency: FileIdempotency,
) -> Response:
    """The same from a file, in which each series' id is an asset's key."""
    # The options themselves do not tell a default that was given from one that was left out.
    given = set(request.query_params)
    if options.dry_run:
        return as_json(from_file.batch_of(backend, content, options, given).dry_run())
    receipt = from_file.store_file(backend, content, options, given, idempotency)
    sweeper.nudge()
    return as_written(receipt)
