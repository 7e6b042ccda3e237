"""Whether the service can do its work."""

from brimcast_service.errors import RETRY_SOON, NotReadyError
from brimcast_service.schemas.probes import BrokerStatus, Readiness
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import REVISIONS, revision_of


def check_readiness(backend: Backend, broker: BrokerStatus) -> Readiness:
    """Report on the broker and the queue. Raises NotReadyError unless the database has this release's schema."""
    with backend.database.read() as connection:
        revision = revision_of(connection)
    if revision != REVISIONS[-1]:
        message = f"The database has schema {revision}, not {REVISIONS[-1]}. Restart with the matching release."
        raise NotReadyError("wrong_schema", message, RETRY_SOON)
    return Readiness(
        status="degraded" if broker == "down" else "ready",
        broker=broker,
        oldest_queued_seconds=backend.jobs.state().oldest_queued_seconds,
    )
