"""Starting the jobs that bring assets up to date."""

from collections.abc import Collection, Sequence
from uuid import UUID

from sqlalchemy import Connection

from brimcast.studies.protocol import Chunk, uneven_spans
from brimcast_service.schemas.jobs import Subject
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend

_SECONDS_PER_ASSET, _SECONDS_PER_STEP = 4e-3, 1e-6
# The share of refreshes that are taken to refit a model.
_SHARE_OF_REFITS = 0.1


def _seconds(asset: AssetRecord) -> float:
    spec, horizon = asset.settings.model, asset.settings.horizon
    length, covariates = (0, 0) if asset.view is None else (asset.view.length, len(asset.view.covariates))
    fit_seconds = spec.chunk_seconds(length, covariates) * (1 if asset.model_id is None else _SHARE_OF_REFITS)
    path_seconds = spec.path_seconds(horizon, spec.default_paths(horizon))
    return _SECONDS_PER_ASSET + _SECONDS_PER_STEP * length + fit_seconds + path_seconds


def chunks_for(due: Sequence[AssetRecord]) -> list[Chunk]:
    """Each chunk names some assets, and for each the count of changes that its refresh must have seen."""
    entries = [{"id": asset.id, "key": asset.key, "changes": asset.changes} for asset in due]
    spans = uneven_spans([_seconds(asset) for asset in due])
    return [Chunk({"first": first, "assets": entries[first:stop]}, stop - first) for first, stop in spans]


def subject_of(due: Sequence[AssetRecord]) -> Subject:
    if len(due) != 1:
        return Subject(count=len(due))
    (asset,) = due
    name = asset.key if asset.settings.name is None else asset.settings.name
    return Subject(name=name, model_id=asset.model_id, asset=asset.key)


def start(backend: Backend, connection: Connection, changed: Sequence[AssetRecord]) -> UUID | None:
    """Queue one refresh for assets that this transaction has changed, and return its id."""
    if not changed:
        return None
    return backend.queue.submit(connection, "refresh", {}, chunks_for(changed), subject_of(changed)).id


def follow_models(backend: Backend, connection: Connection, model_ids: Collection[UUID]) -> None:
    """Refresh any assets that have these models, which this transaction has locked and changed."""
    owners = [asset._replace(changes=asset.changes + 1) for asset in assets.of_models(connection, model_ids)]
    assets.set_columns(
        connection, {asset.id: {"changes": asset.changes, "revision": asset.revision + 1} for asset in owners}
    )
    start(backend, connection, owners)
