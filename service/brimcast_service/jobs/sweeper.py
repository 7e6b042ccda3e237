"""The thread that wakes workers and takes back leases. Every API process runs one."""

from functools import partial
from typing import Protocol

import structlog

from brimcast_service.jobs.background import Background
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.store.backend import Backend
from brimcast_service.store.marks import REFRESH, UPKEEP

log = structlog.get_logger()
# Each worker that finishes a piece of work tops the messages up again, so a few keep any number of workers busy.
MOST_WAKES = 16
SWEEP_SECONDS = 1.0
# A stream of requests brings no more sweeps than one in this time.
_SHORTEST_SECONDS = 0.05


class Runner(Protocol):
    """What has work done: threads in this process, or a broker that reaches Celery workers."""

    def wake(self, ready: int) -> None:
        """Tell the workers that so many pieces of work are ready."""

    def broker_status(self) -> BrokerStatus: ...

    def stop(self) -> None: ...


def count_ready(backend: Backend) -> int:
    """The chunks and the marked assets that wait for a worker, counted no further than MOST_WAKES."""
    with backend.database.read() as connection:
        # One wake-up starts a refresher, and the others look by themselves.
        marked = REFRESH.count_due(connection, 1) + UPKEEP.count_due(connection, MOST_WAKES)
    return min(MOST_WAKES, marked + backend.queue.ready_count(MOST_WAKES))


def recover_jobs(backend: Backend, runner: Runner) -> None:
    """Take back the chunks of workers that went silent, and wake workers for what is ready."""
    for lease in backend.queue.release_lapsed():
        log.warning("lease_lapsed", job_id=str(lease.job_id), chunk=lease.position, attempt=lease.attempt)
    runner.wake(count_ready(backend))


class Sweeper:
    """Looks after the queue once a second, from the moment that it is made.

    Submission only nudges this thread, so it answers at once whatever state the broker is in.
    """

    def __init__(self, backend: Backend, runner: Runner) -> None:
        self.runner = runner
        sweep = partial(recover_jobs, backend, runner)
        self.thread = Background("sweep", sweep, SWEEP_SECONDS, shortest_seconds=_SHORTEST_SECONDS)

    def nudge(self) -> None:
        """Sweep now, without waiting for the next second."""
        self.thread.nudge()

    def stop(self) -> None:
        self.thread.stop()
        self.runner.stop()
