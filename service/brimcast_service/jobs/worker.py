"""Running a job's chunk or an asset's upkeep. Threads and Celery workers both come through here."""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar
from uuid import UUID

import structlog

from brimcast.errors import Failure, InputError
from brimcast_service.jobs.kind import Done
from brimcast_service.jobs.kinds import KINDS
from brimcast_service.operations.assets.issuing.loop import keep_up_next
from brimcast_service.store.backend import Backend
from brimcast_service.store.leases import kept_alive
from brimcast_service.store.outages import UNAVAILABLE
from brimcast_service.store.queue import Claim

log = structlog.get_logger()
Result = TypeVar("Result")
_RETRY_SECONDS = 0.5


def take_turn(backend: Backend) -> bool:
    """Run a chunk and keep up an asset, so that neither kind of work starves the other. False if there was neither."""
    has_run_chunk = run_next_chunk(backend)
    return keep_up_next(backend) or has_run_chunk


def run_next_chunk(backend: Backend, job_id: UUID | None = None) -> bool:
    """Take one chunk, of this job or else of any, and run it. Returns False if none was ready.

    It raises only where the database stays away. The lease then lapses, which brings the chunk back.
    """
    claim = backend.queue.claim(job_id)
    if claim is None:
        return False
    lease = claim.lease
    started = time.perf_counter()
    with structlog.contextvars.bound_contextvars(job_id=str(lease.job_id), chunk=lease.position, attempt=lease.attempt):
        try:
            with kept_alive(partial(backend.queue.renew, lease), backend.settings.lease_seconds):
                done = _with_retries(backend, lambda: _compute(backend, claim))
                _with_retries(backend, lambda: backend.queue.finish(claim, done.result, done.save))
            log.info("chunk_done", kind=claim.kind, seconds=round(time.perf_counter() - started, 3))
        except UNAVAILABLE:
            raise
        except InputError as error:
            log.warning("job_failed", code=error.code)
            backend.queue.fail(lease.job_id, Failure(code=error.code, message=error.message))
        except Exception as error:
            # A job that was cancelled meanwhile has lost its input, and has nothing to release.
            if backend.queue.release(lease, f"it raised {type(error).__name__}; the worker's log has the details"):
                log.exception("chunk_crashed")
    return True


def _compute(backend: Backend, claim: Claim) -> Done:
    kind = KINDS[claim.kind]
    job_id = claim.lease.job_id
    if claim.is_final:
        return kind.combine(backend, job_id, backend.jobs.parts(job_id))
    return kind.run(backend, job_id, claim.task)


def _with_retries(backend: Backend, action: Callable[[], Result]) -> Result:
    """Repeat an action while the database is away, so that a dropped connection costs the chunk no attempt."""
    deadline = time.monotonic() + backend.settings.lease_seconds
    while True:
        try:
            return action()
        except UNAVAILABLE:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_SECONDS)
