"""Reading what is kept of an asset: its readings and its issued forecasts."""

from uuid import UUID

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice
from brimcast.forecasting.selection import select_steps
from brimcast.series import Series
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast.series.time.placing import check_span
from brimcast.series.time.spans import first_step_after, first_step_from
from brimcast_service.errors import NotFoundError
from brimcast_service.operations.assets.history import origin_on_grid
from brimcast_service.operations.assets.issuing.forecast import issuing_options
from brimcast_service.operations.assets.rows import last_reading, read_whole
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
_RISK_LEFT_OUT = Notice(
    code="risk_left_out",
    message="Risks from a window's start need paths, which the archive does not keep. The whole forecast has its own.",
)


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
    elif asset.settings.members is not None:
        why = "It waits for its members. Its warnings say which."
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
    return issued.model_copy(update={"unit": asset.settings.unit})


def in_window(backend: Backend, key: str, issued: IssuedForecast, asked: Document) -> IssuedForecast:
    """Those steps of an issued forecast that lie in the window that is asked for, or else all."""
    if "aggregate" in asked:
        message = (
            "An aggregate needs paths, which the archive does not keep. Ask /forecast for it, and save the answer."
        )
        raise InputError("invalid_aggregate", message, "/every")
    if "window" not in asked:
        return issued
    with backend.database.read() as connection:
        last = last_reading(assets.by_key(connection, key))
    report, window = issued.forecast, asked["window"]
    origin = None if last is None else origin_on_grid(last, issued.origin, report.frequency)
    if last is None or origin is None:
        raise InputError("invalid_time", "The asset's steps have changed since this forecast. Read it whole.", "/from")
    at_origin = last.altered(timeline=timeline_of(last).from_index(origin))
    steps = select_steps(at_origin, len(report.median), window, None).steps
    if steps.stop > len(report.median):
        message = f"This forecast ends at {at_origin.label(len(report.median))}. Let the window end by then."
        raise InputError("window_beyond_forecast", message, "/to")
    warnings = issued.warnings + [_RISK_LEFT_OUT] * bool(steps.start and report.risk)
    return issued.model_copy(update={"forecast": report.part(slice(steps.start, steps.stop)), "warnings": warnings})


def forecasts(backend: Backend, key: str, cursor: str | None, limit: int) -> CursorPage[IssuedForecast]:
    """A page of the asset's issued forecasts, newest first. It has fewer than `limit` where they are very long."""
    if cursor is not None and not (cursor.isascii() and cursor.isdigit() and len(cursor) <= _LONGEST_CURSOR):
        raise invalid_cursor()
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        affordable = backend.settings.max_response_values // issuing_options(asset.settings).returned_values
        limit = max(1, min(limit, affordable))
        numbered = archive.newest_first(connection, asset.id, None if cursor is None else int(cursor), limit + 1)
        total = archive.count_forecasts(connection, asset.id)
    return CursorPage[IssuedForecast](
        items=[issued.model_copy(update={"unit": asset.settings.unit}) for _, issued in numbered[:limit]],
        total=total,
        next_cursor=str(numbered[limit - 1][0]) if len(numbered) > limit else None,
    )
