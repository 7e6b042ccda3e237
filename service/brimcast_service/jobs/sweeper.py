"""The thread that wakes workers, takes back lapsed leases and expires old jobs. Every API process runs one."""

import threading
import time
from datetime import timedelta
from typing import Protocol

import structlog

from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.store.backend import Backend
from brimcast_service.store.database import UNAVAILABLE, log_unavailable
from brimcast_service.store.replays import forget_answers
from brimcast_service.store.tables import now

log = structlog.get_logger()
# Each worker that finishes a chunk tops the messages up again, so a few keep any number of workers busy.
MOST_WAKES = 16
_SWEEP_SECONDS = 1.0
_EXPIRY_SECONDS = 60.0


class Runner(Protocol):
    """What has chunks run: threads in this process, or a broker that reaches Celery workers."""

    def wake(self, ready_chunks: int) -> None:
        """Tell the workers that so many chunks are ready."""

    def broker_status(self) -> BrokerStatus: ...

    def stop(self) -> None: ...


class Sweeper:
    """Looks after the queue once a second, from the moment that it is made.

    Submission only nudges this thread, so it answers at once whatever state the broker is in.
    """

    def __init__(self, backend: Backend, runner: Runner) -> None:
        self.runner = runner
        self._backend = backend
        self._nudged = threading.Event()
        self._stopping = False
        self._next_expiry = 0.0
        self._thread = threading.Thread(target=self._loop, name="sweeper", daemon=True)
        self._thread.start()

    def nudge(self) -> None:
        """Sweep now, without waiting for the next second."""
        self._nudged.set()

    def stop(self) -> None:
        self._stopping = True
        self.nudge()
        self._thread.join()
        self.runner.stop()

    def _loop(self) -> None:
        while not self._stopping:
            self._nudged.clear()
            try:
                self._sweep()
            except UNAVAILABLE as error:
                log_unavailable(error)
            except Exception:
                log.exception("sweep_failed")
            self._nudged.wait(_SWEEP_SECONDS)

    def _sweep(self) -> None:
        queue = self._backend.queue
        for lease in queue.release_lapsed():
            log.warning("lease_lapsed", job_id=str(lease.job_id), chunk=lease.position, attempt=lease.attempt)
        self.runner.wake(queue.ready_count(MOST_WAKES))
        if time.monotonic() >= self._next_expiry:
            self._expire()

    def _expire(self) -> None:
        """Delete finished jobs and kept answers that are past their retention."""
        settings = self._backend.settings
        with self._backend.database.write() as connection:
            self._backend.queue.forget_finished(connection, now() - timedelta(hours=settings.job_retention_hours))
            forget_answers(connection, now() - timedelta(hours=settings.idempotency_retention_hours))
        self._next_expiry = time.monotonic() + min(_EXPIRY_SECONDS, 3600 * settings.job_retention_hours)
