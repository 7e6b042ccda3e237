"""Starting a job."""

from functools import partial

from sqlalchemy import Connection

from brimcast_service.jobs.kind import Plan
from brimcast_service.jobs.kinds import KINDS
from brimcast_service.jobs.sweeper import Sweeper
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.jobs import Job, JobRequest
from brimcast_service.store.backend import Backend


def submit(backend: Backend, sweeper: Sweeper, request: JobRequest, idempotency: Idempotency) -> Receipt:
    """Check a job, split it into chunks, store it and have the workers woken."""
    receipt = idempotency.replay()
    if receipt is None:
        plan = KINDS[request.kind].split(backend, request)
        store = partial(_store, backend, request.kind, plan)
        receipt = idempotency.commit(store, status=202, collection="/v1/jobs")
    sweeper.nudge()
    return receipt


def _store(backend: Backend, kind: str, plan: Plan, connection: Connection) -> Job:
    backend.queue.require_room(connection)
    return backend.queue.submit(connection, kind, plan.payload, plan.chunks, plan.subject)
