"""Making an asset, and reading and changing its settings."""

from typing import NamedTuple
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice
from brimcast.series import Series
from brimcast.series.regridding import occupied_steps, regridded
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import read_moment, read_zone
from brimcast_service import limits
from brimcast_service.errors import PreconditionError
from brimcast_service.intake.time.resampling import requested_resampling
from brimcast_service.operations import admission
from brimcast_service.operations.assets.issuing.forecast import issuing_options
from brimcast_service.operations.assets.marking import lock_with_portfolios, request_refresh, tell_portfolios
from brimcast_service.operations.assets.readings.changes import Change, row_columns
from brimcast_service.operations.assets.readings.merging import refuse_far_out
from brimcast_service.operations.assets.register.alerts import misplaced_alert_warnings, with_alert_ids
from brimcast_service.operations.assets.register.members import with_members_checked
from brimcast_service.operations.assets.register.patching import patched
from brimcast_service.operations.assets.rows import no_rows, read_recent, read_whole
from brimcast_service.operations.preconditions import UNCONDITIONAL, IfMatch
from brimcast_service.schemas.assets import Asset, AssetSettings, SavedAsset
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.settings import Settings
from brimcast_service.store import assets, portfolios, score_days, statuses
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.portfolios import Membership
from brimcast_service.store.series import write_patches
from brimcast_service.store.statuses import Tagged

# A change of these settings leaves the asset's checkpoint as it is, and reads only its recent rows.
_SPARE_THE_HISTORY = {
    "name",
    "unit",
    "tags",
    "levels",
    "alerts",
    "refit_every",
    "stale_after",
    "file_options",
    "delivery",
}
# These decide which readings are usable, or where their steps lie.
_BEAR_ON_SCORES = {"bounds", "model", "frequency", "timezone"}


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
    admission.plan_forecast(limited, settings.model, issuing_options(settings))
    try:
        no_rows(key, settings)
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


def put(
    backend: Backend, key: str, settings: AssetSettings, if_match: IfMatch = UNCONDITIONAL, must_be_new: bool = False
) -> Saved:
    """Make an asset, or replace its settings. If they differ and it has readings, that starts a refresh."""
    check_settings(backend.settings, key, settings)
    with backend.database.write() as connection:
        is_new, memberships = False, lock_with_portfolios(connection, key, settings.tags)
        # A portfolio gets its members as an edit would give them.
        first = with_alert_ids(settings).model_copy(update={"members": None})
        # It goes round again only if another request makes the asset at the same moment.
        while not assets.lock(connection, [key]):
            is_new = assets.create(connection, assets.unsaved(key, first))
        if must_be_new and not is_new:
            raise PreconditionError("key_taken", f"There is an asset with the key {key!r} already. Choose another key.")
        if is_new and not if_match.allows(None):
            message = f"There is no asset {key!r} any more. To make it anew, leave out If-Match."
            raise PreconditionError("settings_changed", message)
        asset = _as_last_seen(connection, key, if_match)
        if "file_options" not in settings.model_fields_set:
            # A program that is older than this setting must not clear it.
            settings = settings.model_copy(update={"file_options": asset.settings.file_options})
        return _save(backend, connection, asset, settings, memberships, is_new)


def patch(backend: Backend, key: str, changes: Document, if_match: IfMatch) -> Saved:
    """Change some of an asset's settings by a JSON merge patch, and keep the others as they are at that moment."""
    with backend.database.write() as connection:
        new_tags = patched(assets.by_key(connection, key).settings, changes).tags if "tags" in changes else []
        memberships = lock_with_portfolios(connection, key, new_tags)
        asset = _as_last_seen(connection, key, if_match)
        settings = patched(asset.settings, changes)
        check_settings(backend.settings, key, settings)
        return _save(backend, connection, asset, settings, memberships)


def _as_last_seen(connection: Connection, key: str, if_match: IfMatch) -> AssetRecord:
    """A locked asset. Raises PreconditionError if its settings are not those that the caller names."""
    if if_match.header is not None and not if_match.allows(statuses.read_asset(connection, key).etag):
        message = f"The settings of {key!r} have changed since you read them. Read them again, and repeat your change."
        raise PreconditionError("settings_changed", message)
    return assets.by_key(connection, key)


def _save(
    backend: Backend,
    connection: Connection,
    asset: AssetRecord,
    settings: AssetSettings,
    memberships: list[Membership],
    is_new: bool = False,
) -> Saved:
    settings = with_members_checked(
        backend.settings, connection, asset, with_alert_ids(settings, asset.settings.alerts)
    )
    job_id = None if asset.settings == settings else _change(backend, connection, asset, settings)
    if is_new or asset.settings != settings:
        tell_portfolios(connection, memberships)
    saved, etag = _read(connection, asset.key)
    return Saved(SavedAsset(**dict(saved), job_id=job_id), etag, is_new)


def _change(backend: Backend, connection: Connection, before: AssetRecord, settings: AssetSettings) -> UUID | None:
    """Store a locked asset's new settings. Returns the job of its refresh, if it has any rows."""
    changed = {name for name, value in settings if value != getattr(before.settings, name)}
    # A batch that was merged under the old settings must be merged again, so even an asset with no rows has changed.
    asset = before._replace(settings=settings, changes=before.changes + 1)
    columns = assets.settings_columns(asset.key, settings) | {"changes": asset.changes}
    assets.set_tags(connection, asset.id, settings.tags)
    if "members" in changed:
        portfolios.set_members(connection, asset.id, settings.members)
    if settings.members is not None:
        # Its rows are the refresh's to write.
        assets.set_columns(connection, {asset.id: columns})
        return request_refresh(connection, [asset])
    if asset.view is None:
        assets.set_columns(connection, {asset.id: columns | {"refreshed": asset.changes, "bounds": settings.bounds}})
        return None

    if changed <= _SPARE_THE_HISTORY:
        view, rows, skipped = read_recent(connection, [asset])[asset.id]
        columns |= row_columns(asset, rows, view.first + skipped, asset.recent)
    else:
        columns |= _bring_rows_in_line(backend, connection, asset) | {"rewrites": asset.rewrites + 1}
        if changed & _BEAR_ON_SCORES:
            score_days.reopen(connection, {asset.id: (score_days.BEFORE_ALL_DAYS, score_days.AFTER_ALL_DAYS)})
    assets.set_columns(connection, {asset.id: columns})
    return request_refresh(connection, [asset])


def _bring_rows_in_line(backend: Backend, connection: Connection, asset: AssetRecord) -> Document:
    """Check all rows against the asset's new settings, and move them to any new grid. Returns the asset's columns."""
    assert asset.view is not None
    settings, outline = asset.settings, asset.view.outline
    frequency = outline["frequency"] if settings.frequency is None else str(Frequency.parse(settings.frequency))
    has_new_grid = (frequency, settings.timezone) != (outline["frequency"], outline["timezone"])
    stored = read_whole(connection, asset, with_covariates=has_new_grid)
    assert stored is not None
    rows = _regridded(stored.series, frequency, settings.timezone) if has_new_grid else stored.series
    limits.check_series(backend.settings, rows)
    remedy = 'Widen the bounds, correct those readings, or set "out_of_bounds": "gap".'
    refuse_far_out(rows, settings, np.arange(len(rows)), remedy)
    change = Change.of(asset._replace(recent=None), stored, rows) if has_new_grid else None
    if change is None:
        return row_columns(asset, rows, stored.view.first, None)
    write_patches(connection, [change.patch])
    return change.columns


def _regridded(rows: Series, frequency: str, timezone: str | None) -> Series:
    try:
        return regridded(rows, frequency, timezone) if len(occupied_steps(rows)) else rows
    except InputError as error:
        message = f"The stored readings do not fit this frequency and time zone. {error.message}"
        raise InputError(error.code, message, "/frequency") from None


def read(backend: Backend, key: str) -> Tagged:
    with backend.database.read() as connection:
        return _read(connection, key)


def _gate_warnings(asset: Asset) -> list[Notice]:
    if asset.delivery is None or asset.last is None or read_moment(asset.last.timestamp, "").tzinfo is not None:
        return []
    message = 'The readings have no time zone, so the gate is taken to be in UTC. Set "timezone".'
    return [Notice(code="gate_in_utc", message=message)]


def _read(connection: Connection, key: str) -> Tagged:
    asset, etag = statuses.read_asset(connection, key)
    warnings = misplaced_alert_warnings(asset) + _gate_warnings(asset) + asset.warnings
    return Tagged(asset.model_copy(update={"warnings": warnings}), etag)
