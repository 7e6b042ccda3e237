"""What the server and the worker both do first."""

import gc
import time

import structlog

from brimcast import warmup
from brimcast_service.logs import configure_logging
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import migrate

log = structlog.get_logger()


def open_backend(settings: Settings) -> Backend:
    """Set up logging, connect to the database and migrate it."""
    configure_logging(settings.log_level)
    backend = Backend(settings)
    if migrate(backend.database):
        log.info("migrated", database=str(backend.database))
    return backend


def load_kernels() -> None:
    started = time.perf_counter()
    if not warmup.is_compiled():
        log.info(
            "compiling", message="Compiling the numerical kernels. This takes about a minute, and happens only once."
        )
    warmup.warm_up()
    log.info("kernels_ready", seconds=round(time.perf_counter() - started, 1))


def freeze_heap() -> None:
    """Hide every existing object from the garbage collector, and turn it back on after `cli.service.serve`."""
    # What exists by now lasts for ever. Unfrozen, it would slow every collection and be copied into each child.
    gc.freeze()
    gc.enable()
