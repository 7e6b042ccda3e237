"""What spans assets: counts, totals, events and gauges."""

from typing import Annotated

from fastapi import Body, Query, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from brimcast.schema import Name
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Limit
from brimcast_service.api.formats import ForecastFormat, also_as, as_csv, as_image, as_json
from brimcast_service.api.gauges import AssetGauges
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.operations import events, plots
from brimcast_service.operations.assets.queries import fleet, totals
from brimcast_service.schemas.csv_output import forecast_rows, in_unit
from brimcast_service.schemas.events import Events, EventType
from brimcast_service.schemas.issued import Total, TotalRequest
from brimcast_service.schemas.overview import FleetCounts
from brimcast_service.store.statuses import Choice

router = guarded_router("", "assets")


@router.get("/fleet", response_model=FleetCounts)
def count_fleet(backend: Backend) -> Response:
    """How many assets there are, in each condition and under each tag."""
    return as_json(fleet.counts(backend))


@router.post(
    "/totals",
    response_model=Total,
    responses=also_as("csv", "svg", "png") | documented(409),
    openapi_extra=STORES_NOTHING,
)
def forecast_total(
    request: Annotated[TotalRequest, Body(openapi_examples=examples.TOTALS)],
    backend: Backend,
    format: ForecastFormat = "json",
) -> Response:
    """Forecast the sum of some assets, with paths that are coupled as their past errors were."""
    result = totals.forecast_total(backend, request, with_history=format in ("svg", "png"))
    if format == "json":
        return as_json(result.total)
    if format == "csv":
        return as_csv(in_unit(forecast_rows(result.total.forecast), result.total.unit), "total")
    return as_image(plots.total_fan_chart(result, format), format)


@router.get("/events", response_model=Events)
def list_events(
    backend: Backend,
    after: Annotated[int, Query(ge=0, lt=2**63, description="The id of the last event that was read.")] = 0,
    type: Annotated[list[EventType], Query(max_length=20)] = [],  # noqa: B006
    asset: Name | None = None,
    limit: Limit = 100,
    latest: Annotated[bool, Query(description="Give the last `limit` events, and not the first.")] = False,
) -> Response:
    """Oldest first. A reader that goes on from `next_after` misses none."""
    return as_json(events.feed(backend, after, limit, type, asset, latest))


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def asset_metrics(backend: Backend, tag: Annotated[list[Name], Query(max_length=50)] = []) -> Response:  # noqa: B006
    """Each asset's level, risk and staleness as Prometheus gauges. Unlike /metrics, this needs a key."""
    gauges = AssetGauges(fleet.every_status(backend, Choice(tag)))
    return Response(generate_latest(gauges), media_type=CONTENT_TYPE_LATEST)
