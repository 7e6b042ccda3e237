"""What orchestrators and Prometheus ask. These need no key."""

from functools import partial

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
async def readiness(request: Request, backend: Backend, sweeper: Sweeper) -> Response:
    """200 once the service can forecast: the kernels are loaded, and the database has this release's schema."""
    dead_threads = [thread.name for thread in request.app.state.threads if not thread.is_alive]
    check = partial(check_readiness, backend, sweeper.runner.broker_status(), dead_threads)
    return as_json(await request.app.state.prober.readiness(check))


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(request: Request) -> Response:
    state = request.app.state
    text = await state.prober.run(partial(generate_latest, state.metrics.registry))
    return Response(text, media_type=CONTENT_TYPE_LATEST)
