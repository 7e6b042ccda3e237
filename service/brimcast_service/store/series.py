"""Reading and writing the blocks of stored series, in the caller's transaction.

A writer holds the lock on the series' row. A reader holds that or a snapshot, since blocks are combined now and then.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from uuid import UUID

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select, update

from brimcast.arrays import Document
from brimcast_service.store.blocks import Block, Patch, View, Viewed, assemble, combine
from brimcast_service.store.tables import model_versions, models, reading_blocks, series

# Runs of so many revisions are combined, so a load reads few blocks, and a reading is written at most three times.
_RUNS = (256, 16)
_BLOCKS = select(reading_blocks).order_by(reading_blocks.c.series_id, reading_blocks.c.revision)
_OF_SERIES = _BLOCKS.where(reading_blocks.c.series_id.in_(bindparam("ids", expanding=True)))
_MOVE_HEAD = update(series).where(series.c.id == bindparam("series_id"))


def _row(series_id: UUID, revision: int, block: Block) -> Document:
    return {"series_id": series_id, "revision": revision, "names": list(block.columns), "data": block.to_bytes()}


def create_series(connection: Connection, ids: Iterable[UUID]) -> None:
    """Make series that have no readings yet."""
    connection.execute(insert(series), [{"id": series_id, "revision": 0} for series_id in ids])


def delete_series(connection: Connection, series_id: UUID) -> None:
    """Delete a series, and with it the model and the asset that have it."""
    connection.execute(delete(series).where(series.c.id == series_id))


def read_views(connection: Connection, views: Sequence[View]) -> dict[UUID, Viewed]:
    """What each view shows, by the id of its series."""
    revisions = {view.series_id: view.revision for view in views}
    blocks = defaultdict(list)
    for series_id, revision, names, data in connection.execute(_OF_SERIES, {"ids": list(revisions)}):
        if revision <= revisions[series_id]:
            blocks[series_id].append(Block.from_bytes(names, data))
    return {view.series_id: Viewed(view, assemble(view, blocks[view.series_id])) for view in views}


def write_patches(connection: Connection, patches: Sequence[Patch]) -> None:
    """Give each series its next revision."""
    if not patches:
        return
    connection.execute(insert(reading_blocks), [_row(view.series_id, view.revision, block) for view, block in patches])
    connection.execute(
        _MOVE_HEAD,
        [{"series_id": view.series_id, "revision": view.revision, "view": view.to_document()} for view, _ in patches],
    )


def combine_blocks(connection: Connection, series_id: UUID, left: int, reached: int) -> None:
    """Combine the latest blocks, if a run has ended as the series' model moved from one revision to another."""
    run = next((run for run in _RUNS if left // run != reached // run), None)
    if run is None:
        return
    revision = reading_blocks.c.revision
    in_run = (reading_blocks.c.series_id == series_id, revision > left // run * run, revision <= reached // run * run)
    rows = connection.execute(_BLOCKS.where(*in_run)).all()
    named = select(model_versions.c.series_revision).join_from(model_versions, models)
    # A version must still find the series as it was at its own revision.
    stops = np.sort(connection.scalars(named.where(models.c.series_id == series_id)).all())
    for _, group in groupby(rows, lambda row: int(stops.searchsorted(row.revision))):
        # The history came as one large block, which need not be written again.
        parts = [row for row in group if row.revision > 1]
        if len(parts) > 1:
            block = combine([Block.from_bytes(row.names, row.data) for row in parts])
            connection.execute(
                delete(reading_blocks).where(*in_run, revision.between(parts[0].revision, parts[-1].revision))
            )
            connection.execute(insert(reading_blocks), _row(series_id, parts[-1].revision, block))
