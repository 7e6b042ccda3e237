"""Running one chunk. Threads and Celery workers both come through here."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import structlog

from brimcast.errors import InputError, Notice
from brimcast_service.jobs.kind import Done
from brimcast_service.jobs.kinds import KINDS
from brimcast_service.store.backend import Backend
from brimcast_service.store.database import UNAVAILABLE
from brimcast_service.store.queue import Claim

log = structlog.get_logger()
Result = TypeVar("Result")
_RENEWALS_PER_LEASE = 4
_RETRY_SECONDS = 0.5


def run_next_chunk(backend: Backend) -> bool:
    """Tells whether there was one. Raises only where the database stays away; the lease then brings the chunk back."""
    if (claim := backend.queue.claim()) is None:
        return False
    started = time.perf_counter()
    with structlog.contextvars.bound_contextvars(job_id=str(claim.job_id), chunk=claim.position, attempt=claim.attempt):
        try:
            with _lease_kept(backend, claim):
                done = _patiently(backend, lambda: _compute(backend, claim))
                _patiently(backend, lambda: backend.queue.finish(claim, done.result, done.save))
            log.info("chunk_done", kind=claim.kind, seconds=round(time.perf_counter() - started, 3))
        except UNAVAILABLE:
            raise
        except InputError as error:
            log.warning("job_failed", code=error.code)
            backend.queue.fail(claim, Notice(code=error.code, message=error.message))
        except Exception as error:
            # A job that was cancelled meanwhile has lost its input, and has nothing to release.
            if backend.queue.release(claim, f"it raised {type(error).__name__}; the worker's log has the details"):
                log.exception("chunk_crashed")
    return True


def _compute(backend: Backend, claim: Claim) -> Done:
    kind = KINDS[claim.kind]
    if claim.is_final:
        return kind.combine(backend, claim.job_id, backend.jobs.parts(claim.job_id))
    return kind.run(backend, claim.job_id, claim.task)


def _patiently(backend: Backend, action: Callable[[], Result]) -> Result:
    """Ride out a dropped connection, rather than spend one of the chunk's attempts on it."""
    deadline = time.monotonic() + backend.settings.lease_seconds
    while True:
        try:
            return action()
        except UNAVAILABLE:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_SECONDS)


@contextmanager
def _lease_kept(backend: Backend, claim: Claim) -> Iterator[None]:
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(backend.settings.lease_seconds / _RENEWALS_PER_LEASE):
            with suppress(*UNAVAILABLE):
                backend.queue.renew(claim)

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        finished.set()
