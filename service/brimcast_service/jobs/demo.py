"""The `demo` job kind. Each chunk makes one simulated asset, and replays its deliveries as they would have come."""

from datetime import datetime
from itertools import pairwise
from uuid import UUID

from brimcast.arrays import Document
from brimcast.errors import Failure
from brimcast.studies.protocol import Chunk
from brimcast_service.errors import NotFoundError
from brimcast_service.jobs import members
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.operations.assets import simulated
from brimcast_service.operations.assets.issuing.loop import keep_up
from brimcast_service.operations.assets.readings.changes import Change, write_changes
from brimcast_service.operations.assets.readings.merging import merge_readings
from brimcast_service.operations.assets.register import removal, restrictions
from brimcast_service.operations.assets.register import settings as register
from brimcast_service.operations.assets.register.alerts import with_alert_ids
from brimcast_service.operations.assets.rows import no_rows, read_whole
from brimcast_service.schemas.jobs import DemoJob, Outcome, Subject
from brimcast_service.schemas.readings import AssetReadings
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.tables import now

_KEY_TAKEN = Failure(
    code="key_taken", message=f"An asset has this key but not the tag {simulated.TAG!r}, so it was left as it is."
)


class DemoKind:
    def split(self, backend: Backend, request: DemoJob) -> Plan:
        chunks = [Chunk({"index": index, "key": key}, 1) for index, key in enumerate(simulated.KEYS)]
        return Plan({"now": now()}, chunks, Subject(count=len(chunks)))

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        until = datetime.fromisoformat(backend.jobs.payload(job_id)["now"])
        error = _replay(backend, simulated.simulate(task["key"], until))
        status = "succeeded" if error is None else "failed"
        return members.with_outcomes(job_id, [Outcome(index=task["index"], id=task["key"], status=status, error=error)])

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        return members.combined(backend, job_id, parts)


def remove(backend: Backend, key: str) -> bool:
    """Delete one of the demo's assets, and say whether there was one. An asset without the demo's tag stays."""
    try:
        is_simulated = simulated.TAG in register.read(backend, key).asset.tags
    except NotFoundError:
        return False
    if is_simulated:
        removal.delete(backend, key)
    return is_simulated


def _replay(backend: Backend, simulation: simulated.Simulation) -> Failure | None:
    """Make the asset anew, with a forecast at each of its origins. Returns the error, if there is one."""
    remove(backend, simulation.key)
    with backend.database.write() as connection:
        if not assets.create(connection, assets.unsaved(simulation.key, with_alert_ids(simulation.settings))):
            return _KEY_TAKEN
    for restriction in simulation.restrictions:
        restrictions.put(backend, simulation.key, str(restriction.id), restriction)
    error = None
    for start, stop in pairwise([0, *simulation.origins]):
        asset = _deliver(backend, simulation.readings(start, stop), is_last=stop == simulation.origins[-1])
        error = keep_up(backend, asset.id)
    return error


def _deliver(backend: Backend, readings: AssetReadings, is_last: bool) -> AssetRecord:
    """Store readings as a batch does, but leave no mark."""
    with backend.database.write() as connection:
        assets.lock(connection, [readings.asset])
        asset = assets.by_key(connection, readings.asset)
        stored = read_whole(connection, asset, with_covariates=True)
        rows = no_rows(asset.key, asset.settings) if stored is None else stored.series
        change = Change.of(asset, stored, merge_readings(backend.settings, rows, asset, readings, False, False).rows)
        if change is None:
            return asset
        if not is_last:
            # The replay's past is not a silent meter.
            change.columns["stale_at"] = None
        return write_changes(connection, [(asset, change)])[0]
