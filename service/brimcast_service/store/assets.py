"""Assets as the operations work on them, in the caller's transaction. `store.statuses` reads them for lists."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from pydantic_core import from_json, to_json
from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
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
from brimcast.series.restrictions import RESTRICTIONS, Restriction, dump_restrictions
from brimcast_service.errors import NotFoundError
from brimcast_service.schemas.assets import Alert, AlertCrossing, AssetSettings, Episode, RefitCause
from brimcast_service.schemas.events import DeliveryFault
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.store.blocks import View
from brimcast_service.store.database import IDS, AnyRow, execute_alike, in_groups, insert_or_skip
from brimcast_service.store.series import create_series, delete_series
from brimcast_service.store.tables import asset_tags, assets, models, now, series

# The rows of so many assets are in memory at a time.
LOADED_AT_ONCE = 50
# Judging a reading may take a simulation, so only the latest of a long batch are judged.
MOST_JUDGED = 48
EXISTS = assets.c.deleted_at.is_(None)
_COUNTS = ("changes", "turn", "rewrites")
_RECORDS = (
    select(
        *(assets.c[name] for name in ("id", "key", *_COUNTS, "refreshed", "model_id", "forecast_id", "error")),
        # As text, since pydantic reads that fastest.
        *(type_coerce(assets.c[name], Text) for name in ("settings", "tracking", "revised", "restrictions", "weather")),
        *(assets.c[name] for name in ("recent_step", "recent_capacity", "last")),
        type_coerce(assets.c.bounds, Text),
        series.c.revision,
        series.c.view,
    )
    .join_from(assets, series)
    .where(EXISTS)
)
_BY_KEYS, _BY_IDS = _RECORDS.where(assets.c.key.in_(IDS)), _RECORDS.where(assets.c.id.in_(IDS))
# Everyone locks in the order of the keys, so that two batches cannot deadlock.
_LOCK = (
    select(assets.c.key, series.c.id, *(assets.c[name] for name in _COUNTS), assets.c.revised)
    .join_from(series, assets)
    .where(assets.c.key.in_(IDS), EXISTS)
    .order_by(assets.c.key)
    .with_for_update()
)
_UPDATE = update(assets).where(assets.c.id == bindparam("asset_id"))


class Revised(Schema):
    """The readings that ever came late, or were corrected or withdrawn: how many, and the latest of them."""

    count: int = 0
    timestamps: list[str] = []


class Run(Schema):
    """The future values of some covariates that one entry brought, from one step to another."""

    covariates: list[str]
    first: str
    last: str
    # In seconds since 1970, if the entry said.
    issued: float | None


class Rescaled(Schema):
    """From this step on, a covariate's values are so many times those that they replaced."""

    since: str
    factor: float


class Weather(Schema):
    """What the rows do not show of how their covariates came."""

    runs: list[Run] = []
    rescaled: dict[str, Rescaled] = {}


_NO_WEATHER = Weather()


class FailedFit(Schema):
    """The last attempt at a fit, if it failed, with the asset's counts at that time."""

    cause: RefitCause | None
    error: Failure
    rewrites: int
    readings: int
    revised: int


class Gate(Schema):
    """The gate of an asset's present delivery days, and what has been said of it."""

    at: str
    is_checked: bool = False
    told: list[DeliveryFault] = []


class Summed(Schema):
    """What a portfolio's readings are a sum of."""

    # Digests of its setting `members`, of the assets and weights that it came to, of their steps, and of their counts
    # of changes that reach far back.
    chosen: str
    basis: str
    grid: str
    rewrites: str
    # How many there are, with those of nested portfolios.
    members: int
    # The first step that a member can change without such a count rising.
    first_open: int = 0
    # The number of its first forecast of this sum. Earlier ones cannot be scored against these readings.
    first_scored: int
    # Members that came or went without an edit of the portfolio.
    change: str | None = None
    changed_at: datetime | None = None


class Tracking(Schema):
    """What one refresh leaves for the next."""

    # Of the last fit: its version, and its counts of readings and of revised ones.
    version: int = 0
    fitted_readings: int = 0
    fitted_revised: int = 0
    # The default wait for the next refit is multiplied by this.
    stretch: float = 1.0
    # For each refresh since then, the share of its new readings that lay outside the 80% interval.
    misses: list[float] = []
    refit_due: RefitCause | None = None
    failed_fit: FailedFit | None = None
    # The timestamp of the last reading that was judged, the count of revised ones by then, and the latest suspects.
    judged: str | None = None
    judged_revised: int = 0
    suspects: list[tuple[str, float]] = []
    is_stuck: bool = False
    episodes: list[Episode] = []
    raised: list[Alert] = []
    crossing: AlertCrossing | None = None
    gate: Gate | None = None
    summed: Summed | None = None
    # A digest of the last forecast.
    issued: str = ""
    # The revision of the series up to which its blocks have been combined.
    combined: int = 0

    @property
    def first_scored(self) -> int:
        return 0 if self.summed is None else self.summed.first_scored


class Start(NamedTuple):
    """A step from which an asset's rows can be read without those before, and the capacity that holds there."""

    step: int
    capacity: float | None


class AssetRecord(NamedTuple):
    """The comments on the table say what the counts are."""

    id: UUID
    key: str
    settings: AssetSettings
    changes: int = 0
    turn: int = 0
    rewrites: int = 0
    refreshed: int = 0
    model_id: UUID | None = None
    forecast_id: UUID | None = None
    error: Failure | None = None
    tracking: Tracking = Tracking()
    revised: Revised = Revised()
    restrictions: tuple[Restriction, ...] = ()
    weather: Weather = _NO_WEATHER
    # Of all its rows. None until it has any.
    view: View | None = None
    # Of its recent rows, which are all that most work needs. None where they are all its rows.
    recent: Start | None = None
    # Of its last usable reading.
    last_timestamp: str | None = None


def missing_assets(keys: Sequence[str]) -> NotFoundError:
    message = (
        f"There is no asset {some_of(list(map(repr, keys)))}. PUT /v1/assets/{{key}} makes one, and GET lists them."
    )
    return NotFoundError("asset_not_found", message)


def has_tag(tag: str) -> ColumnElement[bool]:
    return assets.c.id.in_(select(asset_tags.c.asset_id).where(asset_tags.c.tag == tag))


def _record(row: AnyRow) -> AssetRecord:
    asset_id, key, changes, turn, rewrites, refreshed, model_id, forecast_id, error, *rest = row
    settings, tracking, revised, restrictions, weather, recent_step, recent_capacity, last, bounds, revision, view = (
        rest
    )
    settings = AssetSettings.model_validate_json(settings)
    if settings.members is not None:
        # A portfolio's bounds are the sum of its members', as its last refresh found them.
        settings = settings.model_copy(update={"bounds": None if bounds is None else from_json(bounds)})
    return AssetRecord(
        asset_id,
        key,
        settings,
        changes=changes,
        turn=turn,
        rewrites=rewrites,
        refreshed=refreshed,
        model_id=model_id,
        forecast_id=forecast_id,
        error=None if error is None else Failure(**error),
        tracking=Tracking.model_validate_json(tracking),
        revised=Revised.model_validate_json(revised),
        restrictions=() if restrictions is None else RESTRICTIONS.validate_json(restrictions),
        weather=_NO_WEATHER if weather is None else Weather.model_validate_json(weather),
        view=None if view is None else View(asset_id, revision, **view),
        recent=None if recent_step is None else Start(recent_step, recent_capacity),
        last_timestamp=None if last is None else last["timestamp"],
    )


def _find(connection: Connection, query: Executable, wanted: Collection[Any]) -> list[AssetRecord]:
    return [_record(row) for group in in_groups(list(wanted)) for row in connection.execute(query, {"ids": group})]


def by_keys(connection: Connection, keys: Collection[str]) -> dict[str, AssetRecord]:
    return {asset.key: asset for asset in _find(connection, _BY_KEYS, keys)}


def by_ids(connection: Connection, ids: Collection[UUID]) -> list[AssetRecord]:
    return _find(connection, _BY_IDS, ids)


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
    found = connection.scalars(select(assets.c.settings).where(has_some, EXISTS))
    counts = Counter(to_json(settings["file_options"]) for settings in found)
    return [KeptOptions.model_validate_json(text) for text, _ in counts.most_common(most)]


def behind(connection: Connection) -> list[AssetRecord]:
    """The assets that wait for a refresh, or whose last one met an error."""
    is_behind = (assets.c.refreshed < assets.c.changes) | assets.c.error.is_not(None)
    return [_record(row) for row in connection.execute(_RECORDS.where(is_behind).order_by(assets.c.key))]


class Counts(NamedTuple):
    """What tells whether a locked asset has changed since it was read."""

    id: UUID
    changes: int
    turn: int
    rewrites: int
    revised: int


def lock(connection: Connection, keys: Iterable[str]) -> dict[str, Counts]:
    """Lock those of the assets that exist, with their series, until the transaction ends."""
    return {
        row.key: Counts(row.id, row.changes, row.turn, row.rewrites, row.revised["count"])
        for group in in_groups(sorted(keys))
        for row in connection.execute(_LOCK, {"ids": group})
    }


def settings_columns(key: str, settings: AssetSettings) -> Document:
    return {"settings": settings, "folded": f"{key}\n{settings.name or ''}".casefold()}


def restriction_columns(restrictions: tuple[Restriction, ...]) -> Document:
    return {"restrictions": dump_restrictions(restrictions)}


def unsaved(key: str, settings: AssetSettings) -> AssetRecord:
    return AssetRecord(uuid4(), key, settings)


def create(connection: Connection, asset: AssetRecord) -> bool:
    """Store an asset that has no readings. Returns False, and stores nothing, if its key is taken."""
    create_series(connection, [asset.id])
    row = settings_columns(asset.key, asset.settings) | {"id": asset.id, "key": asset.key}
    row |= {"changes": 0, "refreshed": 0, "turn": 0, "tracking": asset.tracking, "bounds": asset.settings.bounds}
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
    execute_alike(connection, _UPDATE, (values | {"asset_id": asset_id} for asset_id, values in columns.items()))


def hide(connection: Connection, asset_id: UUID) -> None:
    """Delete a locked asset as far as anyone can tell, and free its key. `store.retention` removes the rest."""
    columns = {
        "key": f"deleted {uuid4()}",
        "deleted_at": now(),
        "stale_at": None,
        "refresh_at": None,
        "upkeep_at": None,
        "wake_at": None,
    }
    set_columns(connection, {asset_id: columns})
    set_tags(connection, asset_id, [])
    connection.execute(delete(models).where(models.c.series_id == asset_id))


def keys_to_wake(connection: Connection, most: int) -> list[str]:
    """Of assets whose delivery calls for a refresh now."""
    return list(connection.scalars(select(assets.c.key).where(assets.c.wake_at <= now().timestamp()).limit(most)))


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
