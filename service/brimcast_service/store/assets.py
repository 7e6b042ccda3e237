"""Assets as the operations work on them, in the caller's transaction. `store.statuses` reads them for lists."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypeVar
from uuid import UUID, uuid4

from pydantic_core import to_json
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Select,
    Text,
    bindparam,
    delete,
    false,
    insert,
    select,
    type_coerce,
    update,
)

from brimcast.arrays import Document
from brimcast.errors import Failure, some_of
from brimcast.schema import Schema
from brimcast_service.errors import NotFoundError
from brimcast_service.schemas.assets import Alert, AssetSettings
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.store.blocks import View, Viewed
from brimcast_service.store.database import AnyRow, insert_or_skip
from brimcast_service.store.series import create_series, delete_series, read_views
from brimcast_service.store.tables import asset_tags, assets, models, now, series

Item = TypeVar("Item")
# The rows of so many assets are in memory at a time.
LOADED_AT_ONCE = 25
# Databases limit the parameters of one statement.
_MOST_PARAMETERS = 10_000
_RECORDS = select(
    *(assets.c[name] for name in ("id", "key", "settings", "changes", "refreshed", "revision", "model_id")),
    *(assets.c[name] for name in ("forecast_id", "error", "tracking", "revised")),
    series.c.revision.label("series_revision"),
    series.c.view,
).join_from(assets, series)
_UPDATE = update(assets).where(assets.c.id == bindparam("asset_id"))


class Revised(Schema):
    """The readings that ever came late, or were corrected or withdrawn: how many, and the latest of them."""

    count: int = 0
    timestamps: list[str] = []


class Tracking(Schema):
    """What one refresh leaves for the next."""

    # Of the last fit: its version, its counts of readings and of revised ones, and a digest of its settings and grid.
    version: int = 0
    fitted_readings: int = 0
    fitted_revised: int = 0
    basis: str = ""
    # For each refresh since then, the share of its new readings that lay outside the 80% interval.
    misses: list[float] = []
    # The timestamp of the last reading that was judged, the count of revised ones by then, and the latest suspects.
    judged: str | None = None
    judged_revised: int = 0
    suspects: list[tuple[str, float]] = []
    is_stuck: bool = False
    raised: list[Alert] = []
    # A digest of the last forecast.
    issued: str = ""


class AssetRecord(NamedTuple):
    id: UUID
    key: str
    settings: AssetSettings
    changes: int = 0
    refreshed: int = 0
    revision: int = 0
    model_id: UUID | None = None
    forecast_id: UUID | None = None
    error: Failure | None = None
    tracking: Tracking = Tracking()
    revised: Revised = Revised()
    # Of all its rows. None until it has any.
    view: View | None = None


def in_groups(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def missing_assets(keys: Sequence[str]) -> NotFoundError:
    message = (
        f"There is no asset {some_of(list(map(repr, keys)))}. PUT /v1/assets/{{key}} makes one, and GET lists them."
    )
    return NotFoundError("asset_not_found", message)


def has_tag(tag: str) -> ColumnElement[bool]:
    return assets.c.id.in_(select(asset_tags.c.asset_id).where(asset_tags.c.tag == tag))


def _record(row: AnyRow) -> AssetRecord:
    fields: dict[str, Any] = row._asdict()
    revision = fields.pop("series_revision")
    fields["settings"] = AssetSettings.model_validate(row.settings)
    fields["tracking"] = Tracking.model_validate(row.tracking)
    fields["revised"] = Revised(**row.revised)
    fields["error"] = None if row.error is None else Failure(**row.error)
    fields["view"] = None if row.view is None else View(row.id, revision, **row.view)
    return AssetRecord(**fields)


def _find(connection: Connection, column: Column[Any], values: Collection[Any]) -> list[AssetRecord]:
    groups = in_groups(list(values), _MOST_PARAMETERS)
    return [_record(row) for group in groups for row in connection.execute(_RECORDS.where(column.in_(group)))]


def by_keys(connection: Connection, keys: Collection[str]) -> dict[str, AssetRecord]:
    return {asset.key: asset for asset in _find(connection, assets.c.key, keys)}


def by_ids(connection: Connection, ids: Collection[UUID]) -> list[AssetRecord]:
    return _find(connection, assets.c.id, ids)


def by_key(connection: Connection, key: str) -> AssetRecord:
    """Raises NotFoundError for an unknown key."""
    return all_by_keys(connection, [key])[0]


def all_by_keys(connection: Connection, keys: Sequence[str]) -> list[AssetRecord]:
    """In the order of the keys, each once. Raises NotFoundError, which names those that are unknown."""
    found = by_keys(connection, keys)
    unknown = [key for key in keys if key not in found]
    if unknown:
        raise missing_assets(unknown)
    return [found[key] for key in dict.fromkeys(keys)]


def by_tag(connection: Connection, tag: str) -> list[AssetRecord]:
    return [_record(row) for row in connection.execute(_RECORDS.where(has_tag(tag)).order_by(assets.c.key))]


def of_models(connection: Connection, model_ids: Collection[UUID]) -> list[AssetRecord]:
    """The assets whose models these are."""
    owners = select(models.c.series_id).where(models.c.id.in_(model_ids))
    return [_record(row) for row in connection.execute(_RECORDS.where(assets.c.id.in_(owners)))]


def commonest_file_options(connection: Connection, most: int) -> list[KeptOptions]:
    """The different `file_options` that assets have, those of the most assets first."""
    has_some = type_coerce(assets.c.settings, Text).contains('"file_options":{', autoescape=True)
    found = connection.scalars(select(assets.c.settings).where(has_some))
    counts = Counter(to_json(settings["file_options"]) for settings in found)
    return [KeptOptions.model_validate_json(text) for text, _ in counts.most_common(most)]


def behind(connection: Connection) -> list[AssetRecord]:
    """The assets that wait for a refresh, or whose last one met an error."""
    is_behind = (assets.c.refreshed < assets.c.changes) | assets.c.error.is_not(None)
    return [_record(row) for row in connection.execute(_RECORDS.where(is_behind).order_by(assets.c.key))]


def read_rows(connection: Connection, records: Iterable[AssetRecord]) -> dict[UUID, Viewed]:
    """All rows of those of the assets that have any. It needs their lock, or the snapshot that they were read in."""
    return read_views(connection, [asset.view for asset in records if asset.view is not None])


class Counts(NamedTuple):
    """What tells whether an asset has changed since it was read."""

    id: UUID
    changes: int
    revision: int


def lock(connection: Connection, keys: Iterable[str]) -> dict[str, Counts]:
    """Lock those of the assets that exist, with their series, until the transaction ends."""
    locked: dict[str, Counts] = {}
    # Everyone locks in the order of the keys, so that two batches cannot deadlock.
    for group in in_groups(sorted(keys), _MOST_PARAMETERS):
        query = select(assets.c.key, series.c.id, assets.c.changes, assets.c.revision).join_from(series, assets)
        rows = connection.execute(query.where(assets.c.key.in_(group)).order_by(assets.c.key).with_for_update())
        locked |= {key: Counts(*counts) for key, *counts in rows}
    return locked


def settings_columns(key: str, settings: AssetSettings) -> Document:
    return {"settings": settings, "folded": f"{key}\n{settings.name or ''}".casefold()}


def unsaved(key: str, settings: AssetSettings) -> AssetRecord:
    return AssetRecord(uuid4(), key, settings)


def create(connection: Connection, asset: AssetRecord) -> bool:
    """Store an asset that has no readings. Returns False, and stores nothing, if its key is taken."""
    create_series(connection, [asset.id])
    row = settings_columns(asset.key, asset.settings) | {"id": asset.id, "key": asset.key}
    row |= {"changes": 0, "refreshed": 0, "revision": 0, "tracking": asset.tracking, "bounds": asset.settings.bounds}
    row |= {"state": "waiting", "is_reported_stale": False, "alerting": False, "warnings": [], "revised": asset.revised}
    if connection.execute(insert_or_skip(connection, assets).values(row).returning(assets.c.id)).first() is None:
        delete_series(connection, asset.id)
        return False
    set_tags(connection, asset.id, asset.settings.tags)
    return True


def set_tags(connection: Connection, asset_id: UUID, tags: Sequence[str]) -> None:
    connection.execute(delete(asset_tags).where(asset_tags.c.asset_id == asset_id))
    if tags:
        connection.execute(insert(asset_tags), [{"asset_id": asset_id, "tag": tag} for tag in set(tags)])


def set_columns(connection: Connection, columns: dict[UUID, Document]) -> None:
    """Change locked assets, by their ids."""
    # One statement serves all that name the same columns.
    alike = defaultdict(list)
    for asset_id, values in columns.items():
        alike[tuple(values)].append(values | {"asset_id": asset_id})
    for rows in alike.values():
        connection.execute(_UPDATE, rows)


def forget_staleness(connection: Connection, ids: Sequence[UUID]) -> None:
    """Let those of the locked assets that are no longer stale be reported when they next are."""
    has_recovered = (assets.c.is_reported_stale, assets.c.stale_at > now())
    for group in in_groups(ids, _MOST_PARAMETERS):
        connection.execute(update(assets).where(assets.c.id.in_(group), *has_recovered).values(is_reported_stale=False))


def _newly_stale(at: datetime) -> Select[UUID]:
    return select(assets.c.id).where(assets.c.is_reported_stale == false(), assets.c.stale_at <= at)


def any_newly_stale(connection: Connection) -> bool:
    return connection.execute(_newly_stale(now()).limit(1)).first() is not None


def mark_stale(connection: Connection) -> list[tuple[str, Document]]:
    """Mark the assets that have become stale, and return the key and the last reading of each."""
    # One that is locked is getting readings, and is looked at again next time.
    due = _newly_stale(now()).with_for_update(skip_locked=True)
    marking = update(assets).where(assets.c.id.in_(due)).values(is_reported_stale=True)
    return sorted((key, last) for key, last in connection.execute(marking.returning(assets.c.key, assets.c.last)))
