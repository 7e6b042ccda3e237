"""The first stage: an asset's rows, split once into the history that its model is put over and the rows that follow."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Document, Floats
from brimcast.errors import InputError
from brimcast.models.checkpoints import Checkpoint, make_checkpoint, with_earlier_covariates
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.issuing.forecast import draws_covariates
from brimcast_service.operations.assets.issuing.sources import Source, whole_of
from brimcast_service.operations.assets.rows import NeedsAllRowsError
from brimcast_service.store import checkpoints
from brimcast_service.store.assets import AssetRecord, Start
from brimcast_service.store.blocks import View, Viewed
from brimcast_service.store.versions import StoredFit, VersionWrite

# A tail grows with each reading. After so many steps it is cut anew, unless a refit has done that.
_MOST_GROWTH = 3000


class Prepared(NamedTuple):
    asset: AssetRecord
    rows: Viewed
    # The rows' usable values, and how many readings of the whole history a model can learn from.
    values: Floats
    readings: int
    # None where the asset has no model that can take its history.
    fitted: AssetModel | None = None
    # That model's version, moved on to these rows.
    version: VersionWrite | None = None
    # Whether the settings or the history call for another fit than the one that it has.
    has_changed: bool = False
    # A row that replaces the stored checkpoint.
    checkpoint: Document | None = None


def prepare(source: Source) -> Prepared:
    """From the asset's checkpoint where that serves, and otherwise from all its rows."""
    prepared = None if source.checkpoint is None else _from_checkpoint(source, source.checkpoint)
    if prepared is not None:
        return prepared
    if not source.is_whole:
        raise NeedsAllRowsError
    return from_all_rows(source, source.fit)


def prepared_to_reach(connection: Connection, source: Source, horizon: int) -> Prepared:
    """The same for a forecast of so many steps. It reads the rest of the rows if it needs them."""
    try:
        return prepare(source._replace(horizon=horizon))
    except NeedsAllRowsError:
        return prepare(whole_of(connection, source.asset)._replace(horizon=horizon))


def _from_checkpoint(source: Source, stored: checkpoints.StoredCheckpoint) -> Prepared | None:
    asset, checkpoint = source.asset, Checkpoint.from_bytes(stored.data)
    rows = source.tail_rows(Start(stored.first_step, checkpoint.capacity))
    tail = history.history_of(rows.series, asset.settings, stored.view)
    series = history.as_fitted(stored.view, tail)
    is_overgrown = stored.first_step + len(tail) > stored.made_at_step + _MOST_GROWTH
    if series is None or is_overgrown or not history.has_same_basis(stored.view, tail):
        return None
    model = checkpoint.resume(series)
    if model is None:
        return None
    fitted = AssetModel(model, 0)
    if draws_covariates(fitted, rows.series, source.steps_ahead):
        if not source.is_whole:
            raise NeedsAllRowsError
        whole = history.as_fitted(stored.view, history.history_of(source.whole_rows().series, asset.settings))
        if whole is None:
            return None
        fitted = AssetModel(with_earlier_covariates(model, whole), 0)
    view = rows.view.narrowed_to(model.given, rows.skipped).begun_earlier(model.given.steps_before, stored.view)
    return Prepared(
        asset,
        rows,
        history.usable_values(rows.series, asset.settings),
        model.readings,
        fitted,
        VersionWrite.of(model, stored.model_id, stored.version, view, has_new_fit=False),
        has_changed=checkpoint.spec != asset.settings.model,
    )


def from_all_rows(source: Source, fit: StoredFit | None, is_new_fit: bool = False) -> Prepared:
    """With this fit over the whole history, and a new checkpoint for it."""
    asset, rows = source.asset, source.whole_rows()
    values = history.usable_values(rows.series, asset.settings)
    no_checkpoint = None if source.checkpoint is None else checkpoints.no_checkpoint_row(asset.id)
    prepared = Prepared(asset, rows, values, int(np.count_nonzero(~np.isnan(values))), checkpoint=no_checkpoint)
    past = history.history_of(rows.series, asset.settings)
    try:
        fitted = None if fit is None else history.carried_over(fit, past)
    except InputError:
        # A fit is then due, and raises the error itself if the readings are at fault.
        fitted = None
    if fit is None or fitted is None:
        return prepared._replace(has_changed=True)

    model = fitted.model
    view = rows.view.narrowed_to(model.given, fitted.offset)
    version = VersionWrite.of(model, fit.model_id, fit.version, view, is_new_fit or model.state_grows)
    has_same_rows = not fitted.offset and history.has_same_basis(fit.view, past)
    has_changed = not has_same_rows or model.spec != asset.settings.model
    prepared = prepared._replace(readings=model.readings, fitted=fitted, version=version, has_changed=has_changed)
    return _with_checkpoint(prepared, fitted, view, source.steps_ahead) if has_same_rows else prepared


def _with_checkpoint(prepared: Prepared, fitted: AssetModel, view: View, horizon: int) -> Prepared:
    """The forecast is then from the checkpoint too, so that it is the same whichever rows were read."""
    asset, whole, stop = prepared.asset, fitted.model, view.first + view.length
    checkpoint = None if asset.recent is None else make_checkpoint(whole, open_steps=stop - asset.recent.step)
    if checkpoint is None:
        return prepared
    data, skipped = checkpoint.to_bytes(), checkpoint.earlier.steps
    model = Checkpoint.from_bytes(data).resume(whole.given.window(skipped, len(whole.given)))
    assert model is not None
    if draws_covariates(fitted, prepared.rows.series, horizon):
        model = with_earlier_covariates(model, whole.given)
    row = checkpoints.checkpoint_row(asset.id, asset.rewrites, view.first + skipped, stop, data)
    return prepared._replace(fitted=AssetModel(model, skipped), checkpoint=row)
