"""The thread that wakes workers, takes back leases, finds stale assets and expires what is old.

Every API process runs one. A Celery worker runs only `recover_jobs`, since its settings of retention may differ.
"""

import time
from collections.abc import Collection
from datetime import timedelta
from functools import partial
from typing import Protocol

import structlog

from brimcast_service.jobs.background import Background
from brimcast_service.operations.assets.staleness import report_stale
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.store import retention
from brimcast_service.store.backend import Backend
from brimcast_service.store.replays import forget_answers
from brimcast_service.store.tables import now

log = structlog.get_logger()
# Each worker that finishes a chunk tops the messages up again, so a few keep any number of workers busy.
MOST_WAKES = 16
SWEEP_SECONDS = 1.0
_EXPIRY_SECONDS = 60.0
# A longer one would reach back before the calendar.
_LONGEST_RETENTION_DAYS = 500_000


class Runner(Protocol):
    """What has chunks run: threads in this process, or a broker that reaches Celery workers."""

    def wake(self, ready_chunks: int) -> None:
        """Tell the workers that so many chunks are ready."""

    def broker_status(self) -> BrokerStatus: ...

    def stop(self) -> None: ...


def recover_jobs(backend: Backend, runner: Runner) -> None:
    """Take back the chunks of workers that went silent, and wake workers for those that are ready."""
    for lease in backend.queue.release_lapsed():
        log.warning("lease_lapsed", job_id=str(lease.job_id), chunk=lease.position, attempt=lease.attempt)
    runner.wake(backend.queue.ready_count(MOST_WAKES))


class Sweeper:
    """Looks after the queue once a second, from the moment that it is made.

    Submission only nudges this thread, so it answers at once whatever state the broker is in.
    """

    def __init__(self, backend: Backend, runner: Runner, webhook_types: Collection[str] = ()) -> None:
        self.runner = runner
        self._webhook_types = webhook_types
        self._backend = backend
        self._next_expiry = 0.0
        self.thread = Background("sweep", self._sweep, SWEEP_SECONDS)

    def nudge(self) -> None:
        """Sweep now, without waiting for the next second."""
        self.thread.nudge()

    def stop(self) -> None:
        self.thread.stop()
        self.runner.stop()

    def _sweep(self) -> None:
        recover_jobs(self._backend, self.runner)
        report_stale(self._backend)
        if time.monotonic() >= self._next_expiry:
            self._expire()

    def _expire(self) -> None:
        """Delete whatever is past its retention."""
        settings = self._backend.settings
        with self._backend.database.write() as connection:
            self._backend.queue.forget_finished(connection, now() - timedelta(hours=settings.job_retention_hours))
            forget_answers(connection, now() - timedelta(hours=settings.idempotency_retention_hours))
        has_more = False
        for days, forget in (
            (settings.event_retention_days, partial(retention.forget_events, awaited_types=self._webhook_types)),
            (settings.forecast_retention_days, retention.forget_forecasts),
            (settings.version_retention_days, retention.forget_versions),
        ):
            if days is not None:
                with self._backend.database.write() as connection:
                    has_more |= forget(connection, now() - timedelta(days=min(days, _LONGEST_RETENTION_DAYS)))
        self._next_expiry = time.monotonic() + (0 if has_more else self._expiry_seconds())

    def _expiry_seconds(self) -> float:
        """A minute, or the shortest retention if that is less."""
        settings = self._backend.settings
        days = (settings.event_retention_days, settings.forecast_retention_days, settings.version_retention_days)
        hours = [settings.job_retention_hours, *(24 * count for count in days if count is not None)]
        return min(_EXPIRY_SECONDS, 3600 * min(hours))
