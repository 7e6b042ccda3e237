"""What the routes of stored models do where the model is an asset's."""

from collections.abc import Callable
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection

from brimcast.errors import InputError
from brimcast.models.base import AnyModel
from brimcast.series.appending import Merge
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast_service.errors import WrongStateError
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.drafts import confirm
from brimcast_service.operations.assets.marking import follow_models
from brimcast_service.operations.assets.readings.changes import Change, write_changes
from brimcast_service.operations.assets.readings.merging import merge_readings
from brimcast_service.operations.assets.rows import read_whole
from brimcast_service.schemas.models import AppendRequest
from brimcast_service.schemas.readings import AssetReadings
from brimcast_service.store import assets, versions
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.models import moved_version
from brimcast_service.store.references import StoredModelRef


class Owner(NamedTuple):
    """A model's asset, with what was stored of it at one moment."""

    asset: AssetRecord
    rows: Viewed
    fit: versions.StoredFit

    def holds_for(self, locked: assets.Counts | None) -> bool:
        return locked is not None and locked[:3] == (self.asset.id, self.asset.changes, self.asset.turn)


class Appended(NamedTuple):
    """A model over its new readings."""

    model: AnyModel
    merged: Merge
    # Stores them, under the model's lock. None where nothing has changed.
    write: Callable[[Connection], None] | None


def _timestamps(request: AppendRequest, model: AnyModel, rows: Viewed) -> list[str]:
    if request.timestamps is not None:
        if request.start_index is not None:
            raise InputError("invalid_time", 'Give either "timestamps" or "start_index".', "/timestamps")
        return request.timestamps
    if request.start_index is not None:
        return timeline_of(model.given).labels(request.start_index, request.start_index + len(request.values))
    if request.values[-1] is None:
        message = (
            'An asset goes on after its last reading, so a null at the end would hold no place. Give "timestamps".'
        )
        raise InputError("invalid_time", message, "/timestamps")
    first = last_step(rows.series.values) + 1
    return timeline_of(rows.series).labels(first, first + len(request.values))


def load_owner(connection: Connection, model_id: UUID) -> Owner | None:
    """The asset whose model this is, if any. It needs a snapshot, or the model's lock."""
    for asset in assets.of_models(connection, [model_id]):
        rows = read_whole(connection, asset, with_covariates=True)
        assert rows is not None
        return Owner(asset, rows, versions.latest_fits(connection, [asset.id])[asset.id])
    return None


def is_unchanged(connection: Connection, owner: Owner) -> bool:
    return owner.asset.key in confirm(connection, {owner.asset.key: owner}).drafts


def append(backend: Backend, owner: Owner, current: StoredModelRef, request: AppendRequest) -> Appended:
    """Work out the asset's new rows and its model over them. Writing those starts a refresh."""
    asset, stored, fit = owner
    entry = AssetReadings(
        asset=asset.key,
        timestamps=_timestamps(request, current.model, stored),
        **{name: getattr(request, name) for name in ("values", "covariates", "past_covariates", "capacity")},
    )
    merged = merge_readings(backend.settings, stored.series, asset, entry, request.correction)
    carried = history.carried_over(fit, history.history_of(merged.rows, asset.settings))
    if carried is None:
        message = f"The asset {asset.key!r} has changed, and needs a new fit. Send its readings to POST /v1/readings."
        raise WrongStateError("asset_not_ready", message)

    placed = Merge(carried.model.given, merged.positions - carried.offset, merged.outcomes)
    change = Change.of(asset, stored, merged.rows, merged.earlier_steps, merged.weather)
    if change is None:
        return Appended(carried.model, placed, None)
    moved = moved_version(current, carried.model, change.patch.view.narrowed_to(carried.model.given, carried.offset))

    def write(connection: Connection) -> None:
        write_changes(connection, [(asset, change)])
        versions.move_versions(connection, [moved])
        follow_models(connection, [current.id])

    return Appended(carried.model, placed, write)


def delete_model(backend: Backend, connection: Connection, asset: AssetRecord, model_id: UUID) -> None:
    """The asset keeps its readings and forecasts, and its next refresh fits a new model."""
    follow_models(connection, [model_id])
    backend.models.delete(connection, model_id)
    assets.set_columns(connection, {asset.id: {"model_id": None, "state": "waiting"}})
