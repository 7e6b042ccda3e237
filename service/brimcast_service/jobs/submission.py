"""Starting a job."""

from functools import partial

from sqlalchemy import Connection

from brimcast_service import limits
from brimcast_service.jobs.kind import Plan
from brimcast_service.jobs.kinds import KINDS
from brimcast_service.jobs.sweeper import Sweeper
from brimcast_service.operations.assets.marking import catch_up
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.jobs import Job, JobRequest, RefreshJob
from brimcast_service.store.backend import Backend
from brimcast_service.store.jobs import read_job


def submit(backend: Backend, sweeper: Sweeper, request: JobRequest, idempotency: Idempotency) -> Receipt:
    """Check a job, split it into chunks, store it and have the workers woken."""
    receipt = idempotency.replay()
    if receipt is None:
        if isinstance(request, RefreshJob):
            limits.enforce(
                backend.settings, "max_fleet_size", len(request.assets or []), "The number of assets", "/assets"
            )
            store = partial(_catch_up, request)
        else:
            store = partial(_store, backend, request.kind, KINDS[request.kind].split(backend, request))
        receipt = idempotency.commit(store, status=202, collection="/v1/jobs")
    sweeper.nudge()
    return receipt


def _catch_up(request: RefreshJob, connection: Connection) -> Job:
    return read_job(connection, catch_up(connection, request.assets))


def _store(backend: Backend, kind: str, plan: Plan, connection: Connection) -> Job:
    backend.queue.require_room(connection)
    return backend.queue.submit(connection, kind, plan.payload, plan.chunks, plan.subject)
