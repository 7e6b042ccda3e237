"""What orchestrators and Prometheus ask. These need no key."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from brimcast.schema import Schema
from brimcast_service.api.dependencies import Backend
from brimcast_service.api.formats import as_json
from brimcast_service.api.problems import RETRY_SOON, documented, problem
from brimcast_service.store.migrate import REVISIONS, revision_of

router = APIRouter(tags=["operations"], responses=documented(403))


class Health(Schema):
    status: Literal["ok"]


class Readiness(Schema):
    status: Literal["ready", "degraded"]
    """`degraded`: forecasts work and jobs are accepted, but none can start until the broker is back."""
    broker: Literal["none", "up", "down", "unknown"]
    oldest_queued_seconds: float
    """If this keeps growing, no worker is running."""


@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.get("/readyz", response_model=Readiness, responses=documented(503))
def readiness(request: Request, backend: Backend) -> Response:
    """200 once the service can forecast: the kernels are loaded, and the database has this release's schema."""
    with backend.database.read() as connection:
        if (revision := revision_of(connection)) != REVISIONS[-1]:
            return problem(
                503,
                "wrong_schema",
                f"The database has schema {revision}, not {REVISIONS[-1]}. Restart with the matching release.",
                headers=RETRY_SOON,
            )
    broker = request.app.state.sweeper.runner.broker_status()
    return as_json(
        Readiness(
            status="degraded" if broker == "down" else "ready",
            broker=broker,
            oldest_queued_seconds=backend.jobs.state().oldest_queued_seconds,
        )
    )


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
