"""What the routes of stored models do where the model is an asset's."""

from uuid import UUID

from sqlalchemy import Connection

from brimcast.errors import InputError
from brimcast.models.base import AnyModel
from brimcast.series.appending import Merge
from brimcast.series.regridding import timeline_of
from brimcast_service import limits
from brimcast_service.errors import WrongStateError
from brimcast_service.operations.assets import history, refreshes
from brimcast_service.operations.assets.batches import Change, write_changes
from brimcast_service.operations.assets.merging import merge_readings
from brimcast_service.schemas.models import AppendRequest
from brimcast_service.schemas.readings import AssetReadings
from brimcast_service.store import assets, versions
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.references import StoredModelRef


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
    first = history.last_step(rows.series.values) + 1
    return timeline_of(rows.series).labels(first, first + len(request.values))


def append(
    backend: Backend, connection: Connection, asset: AssetRecord, locked: StoredModelRef, request: AppendRequest
) -> tuple[AnyModel, Merge]:
    """Add the readings to the asset, move its model over them, and start a refresh."""
    stored = assets.read_rows(connection, [asset])[asset.id]
    entry = AssetReadings(
        asset=asset.key,
        timestamps=_timestamps(request, locked.model, stored),
        **{name: getattr(request, name) for name in ("values", "covariates", "past_covariates", "capacity")},
    )
    merged = merge_readings(stored.series, asset.settings, entry, request.correction)
    limits.check_series(backend.settings, merged.rows)
    fit = versions.latest_fits(connection, [asset.id])[asset.id]
    carried = history.carried_over(fit, history.history_of(merged.rows, asset.settings))
    if carried is None:
        message = f"The asset {asset.key!r} has changed, and needs a new fit. Send its readings to POST /v1/readings."
        raise WrongStateError("asset_not_ready", message)

    change = Change.of(asset, stored, merged.rows, merged.earlier_steps)
    if change is not None:
        write_changes(connection, [(asset, change)])
        backend.models.move(connection, locked, carried.model, carried.view_of(Viewed(change.patch.view, merged.rows)))
        refreshes.follow_models(backend, connection, [locked.id])
    return carried.model, Merge(carried.model.given, merged.positions - carried.offset, merged.outcomes)


def delete_model(backend: Backend, connection: Connection, asset: AssetRecord, model_id: UUID) -> None:
    """The asset keeps its readings and forecasts, and its next refresh fits a new model."""
    refreshes.follow_models(backend, connection, [model_id])
    backend.models.delete(connection, model_id)
    assets.set_columns(connection, {asset.id: {"model_id": None, "state": "waiting"}})
