"""Assets as answers show them. Nothing here loads readings or a model."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple
from uuid import UUID

from pydantic_core import to_json
from sqlalchemy import ColumnElement, Connection, case, func, select

from brimcast.arrays import Document
from brimcast.errors import Failure
from brimcast_service.schemas.assets import Asset
from brimcast_service.schemas.overview import FleetCounts, ListedAsset
from brimcast_service.store.assets import EXISTS, has_tag, missing_assets
from brimcast_service.store.database import AnyRow, count_rows
from brimcast_service.store.tables import asset_tags, assets, memberships, now

Order = Literal["key", "risk", "worst"]
Condition = Literal["alerting", "stale", "failed", "waiting"]

_AS_THEY_ARE = ("key", "bounds", "state", "last", "risk", "alerting", "model_id", "forecast_id", "error")
_STATUSES = select(
    *(assets.c[name] for name in _AS_THEY_ARE),
    *(assets.c[name] for name in ("settings", "stale_at", "changes", "refreshed", "tracking")),
)
# An asset with no risk comes after those with a risk of 0.
_NO_RISK = -1.0
# Each is more than all that follows it can add up to.
_ALERTING_RANK, _TROUBLE_RANK = 8.0, 4.0
_MOST_TAGS = 200
_ETAG_LENGTH = 20


class Tagged(NamedTuple):
    """An asset with the ETag of its settings."""

    asset: Asset
    etag: str


class Place(NamedTuple):
    """The last row of the page before."""

    rank: float
    key: str


class Choice(NamedTuple):
    """The assets that have all the tags, the text in their key or name, and the condition."""

    tags: Sequence[str] = ()
    text: str | None = None
    condition: Condition | None = None
    # Only those whose keys this portfolio lists.
    listed_by: UUID | None = None


def _status_fields(row: AnyRow) -> Document:
    fields = {name: getattr(row, name) for name in _AS_THEY_ARE}
    fields["stale"] = row.stale_at is not None and row.stale_at <= now()
    fields["up_to_date"] = row.refreshed == row.changes
    fields["raised_alerts"] = row.tracking["raised"]
    fields["episodes"] = row.tracking.get("episodes", [])
    fields["is_portfolio"] = row.settings.get("members") is not None
    fields["crossing"] = row.tracking.get("crossing")
    fields["refit_due"] = row.tracking.get("refit_due")
    return fields | {name: row.settings[name] for name in ("name", "unit", "tags")}


def read_asset(connection: Connection, key: str) -> Tagged:
    row = connection.execute(select(assets).where(assets.c.key == key, EXISTS)).first()
    if row is None:
        raise missing_assets([key])
    asset = Asset(**row.settings | _status_fields(row), warnings=row.warnings)
    # Of the settings as they are stored, so a release that adds one with a default does not change it.
    return Tagged(asset, hashlib.sha256(to_json(row.settings)).hexdigest()[:_ETAG_LENGTH])


def failure_of(connection: Connection, key: str) -> Failure | None:
    """Why the asset's last refresh could issue no forecast, if it could not."""
    error = connection.scalar(select(assets.c.error).where(assets.c.key == key, assets.c.state == "failed"))
    return None if error is None else Failure(**error)


def _conditions() -> dict[Condition, ColumnElement[bool]]:
    return {
        "alerting": assets.c.alerting.is_(True),
        "stale": assets.c.stale_at <= now(),
        "failed": assets.c.error.is_not(None),
        "waiting": assets.c.state == "waiting",
    }


def _filters(choice: Choice) -> list[ColumnElement[bool]]:
    filters = [EXISTS, *(has_tag(tag) for tag in choice.tags)]
    if choice.text:
        filters.append(assets.c.folded.contains(choice.text.casefold(), autoescape=True))
    if choice.condition is not None:
        filters.append(_conditions()[choice.condition])
    if choice.listed_by is not None:
        filters.append(
            assets.c.key.in_(select(memberships.c.name).where(memberships.c.portfolio_id == choice.listed_by))
        )
    return filters


def _rank(order: Order) -> ColumnElement[float]:
    """Greatest for the asset that comes first, where the order is not by key."""
    risk = func.coalesce(assets.c.risk, _NO_RISK)
    if order != "worst":
        return risk
    is_ = _conditions()
    alerting = case((is_["alerting"], _ALERTING_RANK), else_=0.0)
    return risk + alerting + case((is_["failed"] | is_["stale"], _TROUBLE_RANK), else_=0.0)


def count_assets(connection: Connection, choice: Choice) -> int:
    return count_rows(connection, assets, *_filters(choice))


def count_fleet(connection: Connection) -> FleetCounts:
    conditions = [*_conditions().items(), ("refreshing", assets.c.refreshed != assets.c.changes)]
    counted = [func.count().filter(condition).label(name) for name, condition in conditions]
    counts = connection.execute(select(func.count().label("total"), *counted).select_from(assets).where(EXISTS)).one()
    by_tag = select(asset_tags.c.tag, func.count()).group_by(asset_tags.c.tag)
    commonest = connection.execute(by_tag.order_by(func.count().desc(), asset_tags.c.tag).limit(_MOST_TAGS))
    return FleetCounts(**counts._asdict(), tags=dict(commonest.tuples().all()))


def read_statuses(
    connection: Connection, choice: Choice, order: Order = "key", after: Place | None = None, limit: int | None = None
) -> Iterator[tuple[Place, ListedAsset]]:
    """The chosen assets, each with its place in the order."""
    rank = _rank(order)
    query = _STATUSES.add_columns(rank.label("rank")).where(*_filters(choice))
    if order != "key":
        query = query.order_by(rank.desc())
    if after is not None:
        follows = assets.c.key > after.key
        if order != "key":
            follows = (rank < after.rank) | ((rank == after.rank) & follows)
        query = query.where(follows)
    for row in connection.execute(query.order_by(assets.c.key).limit(limit)).all():
        yield Place(float(row.rank), row.key), ListedAsset(**_status_fields(row))
