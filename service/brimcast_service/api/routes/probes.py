"""What orchestrators and Prometheus ask. These need no key."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from brimcast_service.api.dependencies import Backend, Sweeper
from brimcast_service.api.formats import as_json
from brimcast_service.api.problems import documented
from brimcast_service.operations.health import check_readiness
from brimcast_service.schemas.probes import Health, Readiness

router = APIRouter(tags=["operations"], responses=documented(403))


@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.get("/readyz", response_model=Readiness, responses=documented(503))
def readiness(backend: Backend, sweeper: Sweeper) -> Response:
    """200 once the service can forecast: the kernels are loaded, and the database has this release's schema."""
    return as_json(check_readiness(backend, sweeper.runner.broker_status()))


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
