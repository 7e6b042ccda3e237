"""Making, changing, listing and deleting assets."""

from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.schema import Name, Number
from brimcast.series import Series
from brimcast.series.regridding import occupied_steps, regridded, timeline_of
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import read_zone
from brimcast_service import limits
from brimcast_service.errors import PreconditionError
from brimcast_service.intake.time.resampling import requested_resampling
from brimcast_service.operations import admission
from brimcast_service.operations.assets import overview, refreshes
from brimcast_service.operations.assets.alerts import cleared_event, issuing_options, misplaced_alert_warnings
from brimcast_service.operations.assets.batches import Change, write_changes
from brimcast_service.operations.assets.merging import configured, refuse_far_out
from brimcast_service.operations.assets.patching import patched
from brimcast_service.operations.assets.staleness import reading_columns
from brimcast_service.operations.preconditions import UNCONDITIONAL, IfMatch
from brimcast_service.schemas.assets import AssetSettings, SavedAsset
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.schemas.overview import ListedAsset
from brimcast_service.schemas.pages import CursorPage, read_cursor, write_cursor
from brimcast_service.settings import Settings
from brimcast_service.store import assets, statuses
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import add_events
from brimcast_service.store.series import delete_series
from brimcast_service.store.statuses import Choice, Order, Place, Tagged

_PLACE = TypeAdapter(tuple[Number, Name])


class Saved(NamedTuple):
    asset: SavedAsset
    etag: str
    is_new: bool = False


def _check_duration(text: str) -> None:
    try:
        Frequency.parse(text)
    except InputError:
        message = f"{text!r} is not an ISO 8601 duration in one unit. Write it as PT6H, P2D or P3M."
        raise InputError("invalid_duration", message, "/stale_after") from None


def _check_file_options(options: KeptOptions) -> None:
    try:
        requested_resampling(options)
        if options.frequency is not None:
            Frequency.parse(options.frequency)
        if options.timezone is not None:
            read_zone(options.timezone)
    except InputError as error:
        raise InputError(error.code, error.message, "/file_options") from None


def check_settings(limited: Settings, key: str, settings: AssetSettings) -> None:
    """Refuse settings that no readings could make good."""
    limits.enforce(limited, "max_tags", len(settings.tags), "The number of tags", "/tags")
    limits.enforce(limited, "max_alerts", len(settings.alerts), "The number of alerts", "/alerts")
    admission.check_spec(limited, settings.model)
    admission.plan_forecast(limited, settings.model, issuing_options(key, settings))
    try:
        configured(None, key, settings)
        if settings.frequency is not None:
            Frequency.parse(settings.frequency)
        if settings.timezone is not None:
            read_zone(settings.timezone)
    except InputError as error:
        raise InputError(error.code, error.message, error.pointer.removeprefix("/series")) from None
    if settings.stale_after is not None:
        _check_duration(settings.stale_after)
    if settings.file_options is not None:
        _check_file_options(settings.file_options)
    if settings.clock == "wall" and settings.timezone is None:
        raise InputError("invalid_time", 'With "clock": "wall", set "timezone" too.', "/clock")


def put(backend: Backend, key: str, settings: AssetSettings, if_match: IfMatch = UNCONDITIONAL) -> Saved:
    """Make an asset, or replace its settings. If they differ and it has readings, that starts a refresh."""
    check_settings(backend.settings, key, settings)
    with backend.database.write() as connection:
        is_new = False
        # It goes round again only if another request makes the asset at the same moment.
        while not assets.lock(connection, [key]):
            is_new = assets.create(connection, assets.unsaved(key, settings))
        if is_new and not if_match.allows(None):
            message = f"There is no asset {key!r} any more. To make it anew, leave out If-Match."
            raise PreconditionError("settings_changed", message)
        asset = _as_last_seen(connection, key, if_match)
        if "file_options" not in settings.model_fields_set:
            # A program that is older than this setting must not clear it.
            settings = settings.model_copy(update={"file_options": asset.settings.file_options})
        return _save(backend, connection, asset, settings)._replace(is_new=is_new)


def patch(backend: Backend, key: str, changes: Document, if_match: IfMatch) -> Saved:
    """Change some of an asset's settings by a JSON merge patch, and keep the others as they are at that moment."""
    with backend.database.write() as connection:
        assets.lock(connection, [key])
        asset = _as_last_seen(connection, key, if_match)
        settings = patched(asset.settings, changes)
        check_settings(backend.settings, key, settings)
        return _save(backend, connection, asset, settings)


def _as_last_seen(connection: Connection, key: str, if_match: IfMatch) -> AssetRecord:
    """A locked asset. Raises PreconditionError if its settings are not those that the caller names."""
    if if_match.header is not None and not if_match.allows(statuses.read_asset(connection, key).etag):
        message = f"The settings of {key!r} have changed since you read them. Read them again, and repeat your change."
        raise PreconditionError("settings_changed", message)
    return assets.by_key(connection, key)


def _save(backend: Backend, connection: Connection, asset: AssetRecord, settings: AssetSettings) -> Saved:
    changed = [] if asset.settings == settings else _change(backend, connection, asset._replace(settings=settings))
    job_id = refreshes.start(backend, connection, changed)
    saved, etag = _read(connection, asset.key)
    return Saved(SavedAsset(**dict(saved), job_id=job_id), etag)


def _change(backend: Backend, connection: Connection, asset: AssetRecord) -> list[AssetRecord]:
    """Store a locked asset's new settings. Returns it if it needs a refresh."""
    settings = asset.settings
    stored = assets.read_rows(connection, [asset]).get(asset.id)
    rows = None if stored is None else _under_settings(stored.series, asset)
    columns = assets.settings_columns(asset.key, settings) | reading_columns(rows, settings)
    assets.set_tags(connection, asset.id, settings.tags)
    if rows is None:
        # A batch that was merged under the old settings must be merged again.
        assets.set_columns(connection, {asset.id: columns | dict.fromkeys(("changes", "refreshed"), asset.changes + 1)})
        return []
    limits.check_series(backend.settings, rows)
    backend.queue.require_room(connection)
    assets.set_columns(connection, {asset.id: columns | {"changes": asset.changes + 1}})
    assets.forget_staleness(connection, [asset.id])
    change = Change.of(asset, stored, rows)
    if change is None:
        return [asset._replace(changes=asset.changes + 1)]
    return write_changes(connection, [(asset, change)])


def _under_settings(stored: Series, asset: AssetRecord) -> Series:
    """The stored rows under the asset's new settings. Raises InputError where they contradict those."""
    settings = asset.settings
    rows = configured(stored, asset.key, settings)
    timeline = timeline_of(rows)
    frequency = timeline.frequency if settings.frequency is None else Frequency.parse(settings.frequency)
    if (frequency, settings.timezone) != (timeline.frequency, timeline.zone_name) and len(occupied_steps(rows)):
        try:
            rows = regridded(rows, str(frequency), settings.timezone)
        except InputError as error:
            message = f"The stored readings do not fit this frequency and time zone. {error.message}"
            raise InputError(error.code, message, "/frequency") from None
    remedy = 'Widen the bounds, correct those readings, or set "out_of_bounds": "gap".'
    refuse_far_out(rows, settings, np.arange(len(rows)), remedy)
    return rows


def read(backend: Backend, key: str) -> Tagged:
    with backend.database.read() as connection:
        return _read(connection, key)


def _read(connection: Connection, key: str) -> Tagged:
    asset, etag = statuses.read_asset(connection, key)
    warnings = misplaced_alert_warnings(asset) + asset.warnings
    return Tagged(asset.model_copy(update={"warnings": warnings}), etag)


def delete(backend: Backend, key: str) -> None:
    """Delete an asset with its readings, its model and its forecasts. Its raised alerts are cleared."""
    with backend.database.write() as connection:
        assets.lock(connection, [key])
        asset = assets.by_key(connection, key)
        delete_series(connection, asset.id)
        add_events(connection, [cleared_event(key, alert, "asset_deleted") for alert in asset.tracking.raised])


def page(
    backend: Backend, choice: Choice, order: Order, cursor: str | None, limit: int, with_trends: bool
) -> CursorPage[ListedAsset]:
    after = None if cursor is None else Place(*read_cursor(cursor, _PLACE))
    with backend.database.read() as connection:
        rows = list(statuses.read_statuses(connection, choice, order, after, limit + 1))
        total = statuses.count_assets(connection, choice)
    items = [status for _, status in rows[:limit]]
    return CursorPage[ListedAsset](
        items=overview.with_trends(backend, items) if with_trends else items,
        total=total,
        next_cursor=write_cursor(rows[limit - 1][0]) if len(rows) > limit else None,
    )


def every_status(backend: Backend, choice: Choice, order: Order = "key") -> list[ListedAsset]:
    with backend.database.read() as connection:
        return [status for _, status in statuses.read_statuses(connection, choice, order)]
