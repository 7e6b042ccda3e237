"""Each asset's checkpoint, from which a refresh goes on without the earlier rows. It can always be made again."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, select

from brimcast.arrays import Document
from brimcast_service.store.blocks import View
from brimcast_service.store.database import IDS, replace_rows
from brimcast_service.store.series import blocks_since
from brimcast_service.store.tables import assets, checkpoints, model_versions, models
from brimcast_service.store.versions import IS_LATEST

TAIL_BLOCKS = blocks_since(checkpoints.c.asset_id, checkpoints.c.first_step)
_VALID = (
    select(
        *(checkpoints.c[name] for name in ("asset_id", "first_step", "made_at_step", "data")),
        *(model_versions.c[name] for name in ("model_id", "version", "series_revision", "view")),
    )
    .where(
        checkpoints.c.asset_id.in_(IDS),
        assets.c.id == checkpoints.c.asset_id,
        assets.c.rewrites == checkpoints.c.rewrites,
        models.c.series_id == checkpoints.c.asset_id,
        model_versions.c.model_id == models.c.id,
        IS_LATEST,
    )
    .execution_options(as_binary=True)
)


class StoredCheckpoint(NamedTuple):
    first_step: int
    made_at_step: int
    data: bytes
    # Of the model's latest version.
    model_id: UUID
    version: int
    view: View


def valid(connection: Connection, ids: Collection[UUID]) -> dict[UUID, StoredCheckpoint]:
    """The checkpoints of these assets that no change has ended."""
    rows = connection.execute(_VALID, {"ids": list(ids)})
    return {
        asset_id: StoredCheckpoint(first_step, made_at_step, data, model_id, version, View(asset_id, revision, **view))
        for asset_id, first_step, made_at_step, data, model_id, version, revision, view in rows
    }


def checkpoint_row(asset_id: UUID, rewrites: int, first_step: int, made_at_step: int, data: bytes) -> Document:
    return {
        "asset_id": asset_id,
        "rewrites": rewrites,
        "first_step": first_step,
        "made_at_step": made_at_step,
        "data": data,
    }


def no_checkpoint_row(asset_id: UUID) -> Document:
    """In place of one that no longer serves. No asset has this count of rewrites."""
    return checkpoint_row(asset_id, -1, 0, 0, b"")


def write(connection: Connection, rows: Sequence[Document]) -> None:
    replace_rows(connection, checkpoints, rows)
