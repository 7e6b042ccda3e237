"""`brimcast worker`."""

import os

from brimcast.studies.cores import core_count
from brimcast_service.errors import SetupError
from brimcast_service.serving import startup
from brimcast_service.settings import Settings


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

    startup.open_backend(settings).database.close()
    startup.load_kernels()
    startup.freeze_heap()
    return run_worker(settings.broker_url.get_secret_value(), concurrency or core_count())
