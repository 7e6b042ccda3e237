"""Whether the service can do its work."""

from brimcast_service.errors import RETRY_SOON, NotReadyError
from brimcast_service.schemas.probes import BrokerStatus, Readiness
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import REVISIONS, revision_of


def check_readiness(backend: Backend, broker: BrokerStatus, dead_threads: list[str]) -> Readiness:
    """Report on the broker and the queue. Raises NotReadyError for a dead thread, or another release's schema."""
    if dead_threads:
        raise NotReadyError("thread_died", f"The thread {dead_threads[0]!r} has ended. Restart the server.", RETRY_SOON)
    with backend.database.read() as connection:
        revision = revision_of(connection)
    if revision != REVISIONS[-1]:
        message = f"The database has schema {revision}, not {REVISIONS[-1]}. Restart with the matching release."
        raise NotReadyError("wrong_schema", message, RETRY_SOON)
    is_full = backend.database.is_full
    return Readiness(
        status="degraded" if broker == "down" or is_full else "ready",
        database="full" if is_full else "up",
        broker=broker,
        oldest_queued_seconds=backend.jobs.state().oldest_queued_seconds,
    )
