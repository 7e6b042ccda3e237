"""Reading an asset's rows, under its present settings. It needs the asset's lock or the snapshot that it came from."""

from collections.abc import Collection, Iterable, Sequence
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.storage import load_outline
from brimcast.series import Series
from brimcast.series.gaps import carry_forward
from brimcast.series.readings import read_bounds, read_periods
from brimcast.series.regridding import timeline_of
from brimcast.series.time.spans import first_step_from
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store import tables
from brimcast_service.store.assets import AssetRecord, Start
from brimcast_service.store.blocks import Block, View, Viewed, assemble, covariate_counts
from brimcast_service.store.series import blocks_since, read_blocks

_RECENT_BLOCKS = blocks_since(tables.assets.c.id, tables.assets.c.recent_step)
# The recent rows reach back from the last reading by so many steps, days or horizons, whichever is the most. That
# takes in the usual late or repeated delivery, the forecasts that are still open, and the fleet's small charts.
_RECENT_STEPS, _RECENT_DAYS, _RECENT_HORIZONS = 256, 8, 3


class NeedsAllRowsError(Exception):
    """The recent rows are not enough this time."""


def configured(rows: Series, settings: AssetSettings) -> Series:
    """The rows under these settings, but for their grid."""
    series = rows.altered(
        bounds=None if settings.bounds is None else read_bounds(settings.bounds),
        periods=() if settings.period is None else read_periods(settings.period),
        clock=settings.clock,
        out_of_bounds=settings.out_of_bounds,
    )
    return series if rows.capacity is None else series.with_capacity(rows.capacity)


def without_settings(rows: Series) -> Series:
    """The reverse, which is how rows are stored."""
    return rows.altered(bounds=None, periods=(), clock=None, out_of_bounds="refuse", restrictions=())


def no_rows(key: str, settings: AssetSettings) -> Series:
    """One gap that has no date."""
    return configured(Series([None], id=key), settings)


def last_reading(asset: AssetRecord) -> Series | None:
    """A series of the one step of the asset's last usable reading, though without its value. It reads no rows."""
    if asset.view is None or asset.last_timestamp is None:
        return None
    blank = load_outline(asset.view.outline)
    timeline = timeline_of(blank)
    return blank.altered(timeline=timeline.from_index(first_step_from(timeline, asset.last_timestamp)))


def views_of(assets: Iterable[AssetRecord]) -> list[View]:
    return [asset.view for asset in assets if asset.view is not None]


def rows_from(view: View, blocks: Sequence[Block], asset: AssetRecord, start: Start | None = None) -> Viewed:
    """The rows that a view shows, from a step on, under the asset's settings and restrictions."""
    skipped = 0 if start is None else start.step - view.first
    series = assemble(view, blocks, skipped).altered(restrictions=asset.restrictions)
    if start is not None and series.capacity is not None and np.isnan(series.capacity[0]):
        series.capacity[0] = start.capacity
    return Viewed(view, configured(series, asset.settings), skipped)


def learnable_rows(view: View, blocks: Sequence[Block], asset: AssetRecord) -> Viewed:
    """All steps, without the covariates that are ignored or have too few values to learn from."""
    counts = covariate_counts(blocks)
    names = {name for name in counts if counts[name] >= FEWEST_READINGS}.difference(asset.settings.ignored_covariates)
    return rows_from(view.with_covariates(names), blocks, asset)


def recent_columns(rows: Series, settings: AssetSettings, first: int, last: int, recent: Start | None) -> Document:
    """Where the recent rows begin, which is no earlier than `recent`.

    `first` is the stored step of the rows' first, and `last` is the place of their last usable reading.
    """
    steps_a_day = timeline_of(rows).frequency.cycles.get("daily", 1)
    start = last - int(max(_RECENT_STEPS, _RECENT_DAYS * steps_a_day, _RECENT_HORIZONS * settings.horizon))
    if start > 0 and (recent is None or first + start > recent.step):
        capacity = None if rows.capacity is None else float(carry_forward(rows.capacity)[start])
        # Rows that began in an outage might have no ceiling at all.
        if capacity is None or capacity > rows.floor:
            recent = Start(first + start, capacity)
    step, capacity = (None, None) if recent is None else recent
    return {"recent_step": step, "recent_capacity": capacity}


def read_recent(connection: Connection, assets: Collection[AssetRecord]) -> dict[UUID, Viewed]:
    """The recent rows of those of the assets that have any."""
    blocks = read_blocks(connection, views_of(assets), _RECENT_BLOCKS)
    return {
        asset.id: rows_from(asset.view, blocks[asset.id], asset, asset.recent)
        for asset in assets
        if asset.view is not None
    }


def read_whole(connection: Connection, asset: AssetRecord, with_covariates: bool) -> Viewed | None:
    """All of an asset's rows, if it has any."""
    if asset.view is None:
        return None
    view = asset.view if with_covariates else asset.view.with_covariates(())
    return rows_from(view, read_blocks(connection, [view])[asset.id], asset)
