"""Reading what is kept of an asset: its readings and its issued forecasts."""

from uuid import UUID

from brimcast.series import Series
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast.series.time.placing import check_span
from brimcast.series.time.spans import first_step_after, first_step_from
from brimcast_service.errors import NotFoundError
from brimcast_service.operations.assets.issuing.forecast import issuing_options
from brimcast_service.operations.assets.rows import read_whole
from brimcast_service.operations.readings import check_answer_size, stored_readings
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.schemas.pages import CursorPage, invalid_cursor
from brimcast_service.schemas.readings import StoredReadings
from brimcast_service.store import archive, assets
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import assemble
from brimcast_service.store.series import read_blocks

_LONGEST_CURSOR = 9


def load_rows(backend: Backend, key: str) -> tuple[AssetRecord, Series | None]:
    """An asset with all its readings, if it has any rows, and without their covariates."""
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        stored = read_whole(connection, asset, with_covariates=False)
    return asset, None if stored is None else stored.series


def unit(backend: Backend, key: str) -> str | None:
    with backend.database.read() as connection:
        return assets.by_key(connection, key).settings.unit


def _range(rows: Series, start: str | None, end: str | None) -> tuple[int, int]:
    """The first step at or after `start`, and the first after `end`. A date as the end includes its whole day."""
    timeline = timeline_of(rows)
    check_span(timeline, start, end, "")
    first = 0 if start is None else min(max(0, first_step_from(timeline, start)), len(rows))
    return first, len(rows) if end is None else min(max(first, first_step_after(timeline, end)), len(rows))


def readings(backend: Backend, key: str, start: str | None, end: str | None, last: int | None) -> StoredReadings:
    """The asset's rows from one time to another, both included. `last` limits those up to its last reading."""
    with backend.database.snapshot() as connection:
        view = assets.by_key(connection, key).view
        if view is None:
            return StoredReadings(timestamps=[], values=[], covariates={}, past_covariates={}, capacity=None)
        blocks = read_blocks(connection, [view])[view.series_id]
    # The covariates can be many, so they are put together only for the steps that are wanted.
    rows = assemble(view.with_covariates(()), blocks)
    first, stop = _range(rows, start, end)
    if last is not None:
        first = max(first, last_step(rows.values[:stop]) + 1 - last)
    check_answer_size(backend.settings, stop - first, len(view.covariates))
    return stored_readings(backend.settings, assemble(view._replace(length=stop), blocks, first), 0, stop - first)


def no_forecast(asset: AssetRecord) -> NotFoundError:
    if asset.error is not None:
        why = f"Its refresh failed: {asset.error.message}"
    elif asset.refreshed < asset.changes:
        why = "It awaits a refresh. If that lasts, check that a worker is running."
    else:
        why = "It waits for enough readings. Send them to POST /v1/readings."
    return NotFoundError("no_forecast", f"The asset {asset.key!r} has no forecast yet. {why}")


def forecast(backend: Backend, key: str, forecast_id: UUID | None = None) -> IssuedForecast:
    """One of the asset's issued forecasts, by default the latest."""
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        wanted = asset.forecast_id if forecast_id is None else forecast_id
        if wanted is None:
            raise no_forecast(asset)
        issued = archive.find_forecast(connection, asset.id, wanted)
    if issued is None:
        raise NotFoundError("forecast_not_found", f"The asset has no forecast {wanted}. Its /forecasts lists them.")
    return issued


def forecasts(backend: Backend, key: str, cursor: str | None, limit: int) -> CursorPage[IssuedForecast]:
    """A page of the asset's issued forecasts, newest first. It has fewer than `limit` where they are very long."""
    if cursor is not None and not (cursor.isascii() and cursor.isdigit() and len(cursor) <= _LONGEST_CURSOR):
        raise invalid_cursor()
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        affordable = backend.settings.max_response_values // issuing_options(key, asset.settings).returned_values
        limit = max(1, min(limit, affordable))
        numbered = archive.newest_first(connection, asset.id, None if cursor is None else int(cursor), limit + 1)
        total = archive.count_forecasts(connection, asset.id)
    return CursorPage[IssuedForecast](
        items=[issued for _, issued in numbered[:limit]],
        total=total,
        next_cursor=str(numbered[limit - 1][0]) if len(numbered) > limit else None,
    )
