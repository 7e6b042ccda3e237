"""Starting the server and the worker."""

import gc
import os
import time

import structlog

from brimcast import warmup
from brimcast.studies.cores import core_count
from brimcast_service.errors import SetupError
from brimcast_service.jobs.sweeper import Runner
from brimcast_service.logs import configure_logging
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import migrate

log = structlog.get_logger()
_DRAIN_SECONDS = 30


def _open_backend(settings: Settings) -> Backend:
    """Set up logging, connect to the database and migrate it."""
    configure_logging(settings.log_level)
    backend = Backend(settings)
    if migrate(backend.database):
        log.info("migrated", database=str(backend.database))
    return backend


def _load_kernels() -> None:
    started = time.perf_counter()
    if not warmup.is_compiled():
        log.info(
            "compiling", message="Compiling the numerical kernels. This takes about a minute, and happens only once."
        )
    warmup.warm_up()
    log.info("kernels_ready", seconds=round(time.perf_counter() - started, 1))


def _runner(backend: Backend) -> Runner:
    """Threads in this process, or Celery where there is a broker. Only the one in use is imported."""
    if backend.settings.broker_url is None:
        from brimcast_service.jobs.embedded import EmbeddedRunner

        return EmbeddedRunner(backend)
    from brimcast_service.jobs.broker import Broker, celery_app

    return Broker(celery_app(backend.settings.broker_url.get_secret_value()))


def serve(settings: Settings, host: str, port: int) -> None:
    """Serve the API until the process is told to stop."""
    import uvicorn

    from brimcast_service.api.access import is_loopback
    from brimcast_service.api.app import create_app

    backend = _open_backend(settings)
    if not (is_loopback(host) or settings.allow_anonymous or backend.keys.any_exist()):
        raise SetupError(
            f"Listening on {host} would let anyone on the network in, since there is no API key. Create one"
            " with `brimcast keys create`, or pass --allow-anonymous behind a proxy that checks callers."
        )
    runner = _runner(backend)
    # Before the port opens, so that no request waits on the compiler.
    _load_kernels()
    app = create_app(backend, runner)
    _freeze_heap()
    uvicorn.run(
        app,
        host=host,
        port=port,
        # Otherwise uvicorn would obey a WEB_CONCURRENCY meant for another program.
        workers=1,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
    )


def work(settings: Settings, concurrency: int | None) -> int:
    """Run jobs through Celery until the process is told to stop, and return the exit code."""
    if settings.broker_url is None:
        raise SetupError(
            "A worker needs BRIMCAST_BROKER_URL, such as redis://localhost:6379/0. Without it, `brimcast"
            " serve` runs jobs itself."
        )
    # Messages are JSON, so Celery's fear of pickles under root does not apply.
    os.environ.setdefault("C_FORCE_ROOT", "1")
    from brimcast_service.jobs.celery_worker import run_worker

    _open_backend(settings).database.close()
    _load_kernels()
    _freeze_heap()
    return run_worker(settings, settings.broker_url.get_secret_value(), concurrency or core_count())


def _freeze_heap() -> None:
    """Hide every existing object from the garbage collector, and turn the collector on."""
    # What exists by now lasts for ever. Unfrozen, it would slow every collection and be copied into each child.
    gc.freeze()
    gc.enable()
