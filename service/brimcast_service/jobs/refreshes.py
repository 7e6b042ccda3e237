"""The `refresh` job kind.

A refresh is idempotent, so a chunk stores its assets a group at a time, and not in `Done.save`. It stores an asset
only if nothing else has refreshed it or edited its model since it was read. Otherwise it looks at the asset again.
"""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import Failure
from brimcast_service import limits
from brimcast_service.jobs import members
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.operations.assets.refresh import Inputs, Refresh, refresh
from brimcast_service.operations.assets.refreshes import chunks_for, subject_of
from brimcast_service.schemas.jobs import Outcome, RefreshJob
from brimcast_service.store import archive, assets, versions
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import add_events

_DELETED = Failure(code="asset_not_found", message="The asset was deleted before its refresh.")


class RefreshKind:
    def split(self, backend: Backend, request: RefreshJob) -> Plan:
        limits.enforce(backend.settings, "max_fleet_size", len(request.assets or []), "The number of assets", "/assets")
        with backend.database.read() as connection:
            due = (
                assets.behind(connection) if request.assets is None else assets.all_by_keys(connection, request.assets)
            )
        return Plan({"retries": True}, chunks_for(due), subject_of(due))

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        retries = backend.jobs.payload(job_id).get("retries", False)
        wanted = {UUID(entry["id"]): entry["changes"] for entry in task["assets"]}
        errors = bring_up_to_date(backend, wanted, retries)
        outcomes = []
        for index, entry in enumerate(task["assets"], task["first"]):
            error = errors.get(UUID(entry["id"]), _DELETED)
            status = "succeeded" if error is None else "failed"
            outcomes.append(Outcome(index=index, id=entry["key"], status=status, error=error))
        return members.with_outcomes(job_id, outcomes)

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        return members.combined(backend, job_id, parts)


def bring_up_to_date(backend: Backend, wanted: dict[UUID, int], retries: bool) -> dict[UUID, Failure | None]:
    """Refresh each asset until it has seen so many changes. Returns the error, or None, of those that still exist."""
    errors: dict[UUID, Failure | None] = {}
    for ids in assets.in_groups(list(wanted), assets.LOADED_AT_ONCE):
        while ids:
            records, inputs = _load(backend, {asset_id: wanted[asset_id] for asset_id in ids}, retries)
            refreshes = [refresh(backend.settings, one) for one in inputs]
            errors |= {asset.id: asset.error for asset in records}
            errors |= {done.asset.id: done.columns["error"] for done in refreshes}
            with backend.database.write() as connection:
                ids = _store(connection, refreshes)
    return errors


def _load(backend: Backend, wanted: dict[UUID, int], retries: bool) -> tuple[list[AssetRecord], list[Inputs]]:
    """The assets that still exist, and the inputs of those that no other refresh has brought far enough."""
    with backend.database.snapshot() as connection:
        records = assets.by_ids(connection, wanted)
        due = [asset for asset in records if asset.refreshed < wanted[asset.id] or (retries and asset.error)]
        rows = assets.read_rows(connection, due)
        fits = versions.latest_fits(connection, list(rows))
        issued = archive.deciles_by_asset(connection, [asset.forecast_id for asset in due if asset.forecast_id])
    return records, [Inputs(asset, rows[asset.id], fits.get(asset.id), issued.get(asset.id)) for asset in due]


def _store(connection: Connection, refreshes: Sequence[Refresh]) -> list[UUID]:
    """Store the refreshes that nothing has overtaken, and return the ids of the other assets."""
    locked = assets.lock(connection, [done.asset.key for done in refreshes])
    revisions = {counts.id: counts.revision for counts in locked.values()}
    current = [done for done in refreshes if revisions.get(done.asset.id) == done.asset.revision]
    for done in current:
        if done.added is not None:
            versions.add_version(connection, done.added, done.asset.key)
    versions.move_versions(connection, [done.moved for done in current if done.moved is not None])
    archive.add_forecasts(connection, [done.archived for done in current if done.archived is not None])
    assets.set_columns(
        connection,
        {
            asset.id: columns | {"refreshed": asset.changes, "revision": asset.revision + 1}
            for asset, columns, *_ in current
        },
    )
    add_events(connection, [event for done in current for event in done.events])
    return [done.asset.id for done in refreshes if revisions.get(done.asset.id) != done.asset.revision]
