"""What new rows change: the stored series, and what the asset's own row keeps of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.series import Series
from brimcast.series.gaps import last_step
from brimcast_service.operations.assets.history import usable_values
from brimcast_service.operations.assets.readings.staleness import reading_columns
from brimcast_service.operations.assets.rows import recent_columns, without_settings
from brimcast_service.store import assets, score_days
from brimcast_service.store.assets import MOST_JUDGED, AssetRecord, Revised, Start, Weather
from brimcast_service.store.blocks import Patch, Viewed, differs, first_patch, next_patch
from brimcast_service.store.score_days import day_of
from brimcast_service.store.series import write_patches


class Change(NamedTuple):
    """An asset's new rows, as they are written."""

    patch: Patch
    columns: Document
    # The first and the last day in which readings came late, or were corrected or withdrawn.
    revised_days: tuple[str, str] | None = None
    # Whether the patch has all the rows, and those that are stored are to go.
    replaces_all: bool = False

    @classmethod
    def anew(cls, asset: AssetRecord, rows: Series) -> "Change":
        """These rows in place of any that a portfolio has."""
        view, block = first_patch(asset.id, without_settings(rows))
        patch = Patch(view._replace(revision=1 + (0 if asset.view is None else asset.view.revision)), block)
        return cls(patch, row_columns(asset, rows, 0, None), replaces_all=True)

    @classmethod
    def of(
        cls,
        asset: AssetRecord,
        stored: Viewed | None,
        rows: Series,
        earlier_steps: int = 0,
        weather: Weather | None = None,
    ) -> "Change | None":
        """`rows` begin so many steps before the stored ones. None where they are the same."""
        bare = without_settings(rows)
        patch = first_patch(asset.id, bare) if stored is None else next_patch(stored, bare, earlier_steps)
        view, steps = patch.view, patch.block.steps
        has_same_runs = weather is None or weather == asset.weather
        if stored is not None and not len(steps) and has_same_runs and view.to_document() == stored.view.to_document():
            return None
        is_rewrite = asset.recent is not None and bool((steps <= asset.recent.step).any())
        first = view.first + view.length - len(rows)
        columns = row_columns(asset, rows, first, asset.recent if not is_rewrite else None)
        columns["rewrites"] = asset.rewrites + is_rewrite
        if not has_same_runs:
            columns["weather"] = weather
        if stored is None:
            return cls(patch, columns)

        after = rows.values[earlier_steps:][: last_step(stored.series.values) + 1]
        revised = earlier_steps + np.flatnonzero(differs(stored.series.values[: len(after)], after))
        if not len(revised):
            return cls(patch, columns)
        timestamps = asset.revised.timestamps + [rows.label(step) for step in revised[-MOST_JUDGED:]]
        columns["revised"] = Revised(count=asset.revised.count + len(revised), timestamps=timestamps[-MOST_JUDGED:])
        # Where the last reading is withdrawn, the gaps before it are no longer past.
        earliest = min(int(revised[0]), last_step(usable_values(rows, asset.settings)) + 1)
        return cls(patch, columns, (day_of(rows.label(earliest)), day_of(rows.label(int(revised[-1])))))


def row_columns(asset: AssetRecord, rows: Series, first: int, recent: Start | None) -> Document:
    """What an asset's row keeps of its rows, which begin at the step `first`."""
    last = last_step(usable_values(rows, asset.settings))
    return reading_columns(rows, last, asset.settings) | recent_columns(rows, asset.settings, first, last, recent)


def write_changes(connection: Connection, changes: Sequence[tuple[AssetRecord, Change]]) -> list[AssetRecord]:
    """Store the changes of locked assets, and return the assets with their new counts of changes."""
    write_patches(connection, [change.patch for _, change in changes])
    assets.set_columns(
        connection, {asset.id: change.columns | {"changes": asset.changes + 1} for asset, change in changes}
    )
    score_days.reopen(connection, {asset.id: change.revised_days for asset, change in changes if change.revised_days})
    return [asset._replace(changes=asset.changes + 1) for asset, _ in changes]
