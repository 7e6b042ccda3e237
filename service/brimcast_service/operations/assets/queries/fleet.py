"""The fleet at a glance, and an asset beside its own past. Nothing here loads a model."""

from collections.abc import Sequence

import numpy as np
from pydantic import TypeAdapter

from brimcast.arrays import Floats, Integers, to_nullable
from brimcast.schema import Name, Number
from brimcast.series import Series
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast.series.usual import usual_range
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.issuing import delivery
from brimcast_service.operations.assets.queries import records
from brimcast_service.operations.assets.rows import read_recent
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.overview import FleetCounts, ListedAsset, Trend, UsualRange
from brimcast_service.schemas.pages import CursorPage, read_cursor, write_cursor
from brimcast_service.store import archive, assets, statuses
from brimcast_service.store.archive import Deciles
from brimcast_service.store.backend import Backend
from brimcast_service.store.database import in_groups
from brimcast_service.store.statuses import Choice, Order, Place
from brimcast_service.store.tables import now

# A trend shows this many past steps for each step ahead, in at most so many points.
_PAST_PER_STEP = 3
_MOST_PAST_POINTS, _MOST_FORECAST_POINTS = 120, 40
_LOWER_MEDIAN_UPPER = [0, 4, 8]
_PLACE = TypeAdapter(tuple[Number, Name])


def counts(backend: Backend) -> FleetCounts:
    with backend.database.snapshot() as connection:
        return statuses.count_fleet(connection)


def page(
    backend: Backend, choice: Choice, order: Order, cursor: str | None, limit: int, with_trends: bool
) -> CursorPage[ListedAsset]:
    after = None if cursor is None else Place(*read_cursor(cursor, _PLACE))
    with backend.database.read() as connection:
        rows = list(statuses.read_statuses(connection, choice, order, after, limit + 1))
        total = statuses.count_assets(connection, choice)
    items = [status for _, status in rows[:limit]]
    return CursorPage[ListedAsset](
        items=_with_trends(backend, items) if with_trends else items,
        total=total,
        next_cursor=write_cursor(rows[limit - 1][0]) if len(rows) > limit else None,
    )


def every_status(backend: Backend, choice: Choice, order: Order = "key") -> list[ListedAsset]:
    with backend.database.read() as connection:
        return [status for _, status in statuses.read_statuses(connection, choice, order)]


def _thinned(start: int, stop: int, most: int) -> Integers:
    return np.unique(np.linspace(start, stop - 1, min(most, stop - start)).round().astype(int))


def _trend(rows: Series, settings: AssetSettings, issued: Deciles | None) -> Trend | None:
    values = history.usable_values(rows, settings)
    last = last_step(values)
    if last < 0:
        return None
    past = _thinned(max(0, last + 1 - _PAST_PER_STEP * max(settings.horizon, 8)), last + 1, _MOST_PAST_POINTS)
    steps: Integers = np.empty(0, int)
    band: Floats = np.empty((0, len(_LOWER_MEDIAN_UPPER)))
    origin = None if issued is None else history.origin_on_grid(rows, issued.origin, issued.frequency)
    if issued is not None and origin is not None:
        shown = _thinned(0, len(issued.values), _MOST_FORECAST_POINTS)
        steps, band = origin + 1 + shown - last, issued.values[shown][:, _LOWER_MEDIAN_UPPER]
    lower, median, upper = band.T.tolist()
    return Trend(
        steps=(past - last).tolist(),
        values=to_nullable(values[past]),
        forecast_steps=steps.tolist(),
        lower=lower,
        median=median,
        upper=upper,
    )


def _with_trends(backend: Backend, listed: Sequence[ListedAsset]) -> list[ListedAsset]:
    """The rows, each with its recent readings and its latest forecast."""
    trends = {}
    for keys in in_groups([row.key for row in listed], assets.LOADED_AT_ONCE):
        with backend.database.snapshot() as connection:
            found = assets.by_keys(connection, keys).values()
            rows = read_recent(connection, found)
            issued = archive.deciles_by_asset(connection, [asset.forecast_id for asset in found if asset.forecast_id])
        for asset in found:
            if asset.id in rows:
                trends[asset.key] = _trend(rows[asset.id].series, asset.settings, issued.get(asset.id))
    return [row.model_copy(update={"trend": trends.get(row.key)}) for row in listed]


def usual(backend: Backend, key: str, last: int) -> UsualRange:
    """The usual range at the asset's last steps up to its last reading, and over its horizon."""
    asset, rows = records.load_rows(backend, key)
    found = None
    if rows is not None:
        past = rows.window(0, max(1, last_step(rows.values) + 1))
        horizon = delivery.horizon_of(asset, delivery.due(backend.settings, asset, now()))
        steps = range(max(0, len(past) - last), len(past) + horizon)
        found = usual_range(past, history.usable_values(past.at_last_capacity(), asset.settings), steps)
    if found is None:
        return UsualRange(cycle=None, timestamps=[], lower=[], median=[], upper=[])
    lower, median, upper = map(to_nullable, found.quantiles.T)
    timestamps = timeline_of(past).labels(steps.start, steps.stop)
    return UsualRange(cycle=found.cycle, timestamps=timestamps, lower=lower, median=median, upper=upper)
