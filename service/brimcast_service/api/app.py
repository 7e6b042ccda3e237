"""The application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from anyio import to_thread
from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from brimcast_service.api import openapi
from brimcast_service.api.methods import Methods
from brimcast_service.api.metrics import Metrics
from brimcast_service.api.middleware import RequestMiddleware
from brimcast_service.api.probing import Prober
from brimcast_service.api.problems import handle_errors
from brimcast_service.api.routes import (
    assets,
    console,
    files,
    fleet,
    forecasts,
    jobs,
    keys,
    models,
    probes,
    readings,
    restrictions,
)
from brimcast_service.jobs.housekeeping import Housekeeper
from brimcast_service.jobs.sweeper import Runner, Sweeper
from brimcast_service.jobs.webhooks import WebhookSender, read_destination
from brimcast_service.store.backend import Backend

_DESCRIPTION = (
    "Forecasts for quantities with a floor and a ceiling. Errors are application/problem+json, with a stable `code`."
)
# An answer that fits in one packet gains nothing. The fastest level does nearly as well on digits as the slowest.
_SMALLEST_COMPRESSED = 1400
_COMPRESSION_LEVEL = 1


def create_app(backend: Backend, runner: Runner, threads: int) -> FastAPI:
    """Assemble the routes and the middleware. A sweeper drives `runner` for as long as the app is served."""
    destination = read_destination(backend.settings)
    webhook_types = [] if destination is None else destination.types

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        to_thread.current_default_thread_limiter().total_tokens = threads
        app.state.sweeper = Sweeper(backend, runner)
        housekeeper = Housekeeper(backend, webhook_types)
        sender = None if destination is None else WebhookSender(backend, destination)
        app.state.threads = [app.state.sweeper.thread, housekeeper.thread] + ([] if sender is None else [sender.thread])
        yield
        if sender is not None:
            await to_thread.run_sync(sender.stop)
        await to_thread.run_sync(housekeeper.thread.stop)
        await to_thread.run_sync(app.state.sweeper.stop)
        backend.database.close()

    app: FastAPI = FastAPIOffline(
        title="Brimcast",
        version=version("brimcast"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.backend = backend
    app.state.prober = Prober()
    app.state.metrics = Metrics(backend, webhook_types)
    modules = (assets, restrictions, readings, fleet, forecasts, models, jobs, files, keys, probes, console)
    routers = [module.router for module in modules]
    for router in routers:
        app.include_router(router)
    app.mount("/console", console.Files(directory=console.FOLDER))
    app.add_middleware(GZipMiddleware, minimum_size=_SMALLEST_COMPRESSED, compresslevel=_COMPRESSION_LEVEL)
    app.add_middleware(
        RequestMiddleware, backend=backend, metrics=app.state.metrics, prober=app.state.prober, methods=Methods(routers)
    )
    handle_errors(app)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def completed() -> dict[str, Any]:
        if app.openapi_schema is None:
            openapi.complete(generate())
        return generate()

    app.openapi = completed  # type: ignore[method-assign]
