"""Starting a job."""

from brimcast_service.jobs.kinds import KINDS
from brimcast_service.jobs.sweeper import Sweeper
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.jobs import JobRequest
from brimcast_service.store.backend import Backend


def submit(backend: Backend, sweeper: Sweeper, request: JobRequest, idempotency: Idempotency) -> Receipt:
    """Check a job, split it into chunks, store it and have the workers woken."""
    receipt = idempotency.replay()
    if receipt is None:
        plan = KINDS[request.kind].split(backend, request)
        receipt = idempotency.commit(
            lambda connection: backend.queue.submit(connection, request.kind, plan.payload, plan.chunks),
            status=202,
            collection="/v1/jobs",
        )
    sweeper.nudge()
    return receipt
