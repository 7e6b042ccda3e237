"""Reading and writing the blocks of stored series, in the caller's transaction.

A writer holds the lock on the series' row. A reader holds that or a snapshot, since blocks are combined now and then.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy import Column, Connection, Select, bindparam, delete, func, insert, select, update

from brimcast.arrays import Document
from brimcast_service.store.blocks import Block, Patch, View, Viewed, assemble, combine
from brimcast_service.store.database import IDS, AnyRow
from brimcast_service.store.tables import model_versions, models, reading_blocks, series

BlockQuery = Select[*tuple[Any, ...]]

# Runs of so many revisions are combined, so a load reads few blocks, and a reading is written at most three times.
_RUNS = (256, 16)
_BEFORE_ALL_STEPS = -(2**30)
_BLOCKS = select(*(reading_blocks.c[name] for name in ("series_id", "revision", "names", "data"))).execution_options(
    as_binary=True
)
ALL_BLOCKS: BlockQuery = _BLOCKS.where(reading_blocks.c.series_id.in_(IDS))
_ADD_BLOCKS = insert(reading_blocks)
_MOVE_HEAD = update(series).where(series.c.id == bindparam("series_id"))


def blocks_since(series_id: Column[Any], step: Column[Any]) -> BlockQuery:
    """A query for the blocks that reach a step, which another table has for each series. A null step is the first."""
    reach = reading_blocks.c.last_step >= func.coalesce(step, _BEFORE_ALL_STEPS)
    return _BLOCKS.where(series_id.in_(IDS), reading_blocks.c.series_id == series_id, reach)


def _rows(series_id: UUID, revision: int, block: Block) -> list[Document]:
    return [
        {"series_id": series_id, "revision": revision, "names": list(part.columns), "data": part.to_bytes()}
        | {"first_step": int(part.steps[0]), "last_step": int(part.steps[-1])}
        for part in block.parts()
    ]


def _as_blocks(rows: Iterable[AnyRow]) -> list[Block]:
    """Oldest first. Neighbours with the same columns are joined, which spares a pass for each."""
    alike = groupby(sorted(rows, key=itemgetter(1)), itemgetter(2))
    return [Block.from_bytes(names, *map(itemgetter(3), group)) for names, group in alike]


def create_series(connection: Connection, ids: Iterable[UUID]) -> None:
    """Make series that have no readings yet."""
    connection.execute(insert(series), [{"id": series_id, "revision": 0} for series_id in ids])


def delete_series(connection: Connection, series_id: UUID) -> None:
    """Delete a series, and with it the model and the asset that have it."""
    connection.execute(delete(series).where(series.c.id == series_id))


def read_blocks(
    connection: Connection, views: Sequence[View], query: BlockQuery = ALL_BLOCKS
) -> dict[UUID, list[Block]]:
    """Each view's blocks, oldest first, by the id of its series."""
    revisions = {view.series_id: view.revision for view in views}
    rows = defaultdict(list)
    for row in connection.execute(query, {"ids": list(revisions)}).all() if views else ():
        if row[1] <= revisions[row[0]]:
            rows[row[0]].append(row)
    return {series_id: _as_blocks(rows[series_id]) for series_id in revisions}


def read_view(connection: Connection, view: View) -> Viewed:
    return Viewed(view, assemble(view, read_blocks(connection, [view])[view.series_id]))


def write_patches(connection: Connection, patches: Sequence[Patch]) -> None:
    """Give each series its next revision."""
    if rows := [row for view, block in patches for row in _rows(view.series_id, view.revision, block)]:
        connection.execute(_ADD_BLOCKS, rows)
    if patches:
        heads = [
            {"series_id": view.series_id, "revision": view.revision, "view": view.to_document()} for view, _ in patches
        ]
        connection.execute(_MOVE_HEAD, heads)


def forget_blocks(connection: Connection, series_id: UUID) -> None:
    """Delete every revision of a series that no model has, before one that has all its rows is written."""
    connection.execute(delete(reading_blocks).where(reading_blocks.c.series_id == series_id))


def combine_blocks(connection: Connection, series_id: UUID, left: int, reached: int) -> None:
    """Combine the latest blocks, if a run has ended between two revisions. No later write may name an earlier one."""
    run = next((run for run in _RUNS if left // run != reached // run), None)
    if run is None:
        return
    revision = reading_blocks.c.revision
    # The history came as revision 1, which is large, and need not be written again.
    in_run = (
        reading_blocks.c.series_id == series_id,
        revision > max(1, left // run * run),
        revision <= reached // run * run,
    )
    rows = connection.execute(_BLOCKS.where(*in_run).order_by(revision)).all()
    named = select(model_versions.c.series_revision).join_from(model_versions, models)
    # A version must still find the series as it was at its own revision.
    stops = np.sort(connection.scalars(named.where(models.c.series_id == series_id)).all())
    for _, group in groupby(rows, lambda row: int(stops.searchsorted(row.revision))):
        parts = list(group)
        first, last = parts[0].revision, parts[-1].revision
        if first < last:
            connection.execute(delete(reading_blocks).where(*in_run, revision.between(first, last)))
            connection.execute(_ADD_BLOCKS, _rows(series_id, last, combine(_as_blocks(parts))))
