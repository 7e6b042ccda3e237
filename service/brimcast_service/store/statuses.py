"""Assets as answers show them. Nothing here loads readings or a model."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from brimcast.arrays import Document
from brimcast_service.schemas.assets import Asset, AssetStatus
from brimcast_service.store.assets import has_tag, missing_assets
from brimcast_service.store.database import AnyRow, count_rows
from brimcast_service.store.tables import assets, now

Order = Literal["key", "risk"]

_AS_THEY_ARE = ("key", "bounds", "state", "last", "risk", "alerting", "model_id", "forecast_id", "error")
_STATUSES = select(
    *(assets.c[name] for name in _AS_THEY_ARE),
    *(assets.c[name] for name in ("settings", "stale_at", "changes", "refreshed")),
)
# An asset with no risk comes after those with a risk of 0.
NO_RISK = -1.0


class Place(NamedTuple):
    """The last row of the page before."""

    risk: float
    key: str


def _status_fields(row: AnyRow) -> Document:
    fields = {name: getattr(row, name) for name in _AS_THEY_ARE}
    fields["stale"] = row.stale_at is not None and row.stale_at <= now()
    fields["up_to_date"] = row.refreshed == row.changes
    return fields | {name: row.settings[name] for name in ("name", "unit", "tags")}


def read_asset(connection: Connection, key: str) -> Asset:
    row = connection.execute(select(assets).where(assets.c.key == key)).first()
    if row is None:
        raise missing_assets([key])
    return Asset(
        **row.settings | _status_fields(row),
        raised_alerts=row.tracking["raised"],
        warnings=row.warnings,
    )


def _filters(tags: list[str], text: str | None) -> list[ColumnElement[bool]]:
    filters = [has_tag(tag) for tag in tags]
    if text:
        filters.append(assets.c.folded.contains(text.casefold(), autoescape=True))
    return filters


def count_assets(connection: Connection, tags: list[str], text: str | None) -> int:
    return count_rows(connection, assets, *_filters(tags, text))


def read_statuses(
    connection: Connection,
    tags: list[str],
    text: str | None = None,
    order: Order = "key",
    after: Place | None = None,
    limit: int | None = None,
) -> Iterator[AssetStatus]:
    """The assets that have all the tags, and the text in their key or name."""
    risk = func.coalesce(assets.c.risk, NO_RISK)
    query = _STATUSES.where(*_filters(tags, text))
    if order == "risk":
        query = query.order_by(risk.desc())
    if after is not None:
        follows = assets.c.key > after.key
        if order == "risk":
            follows = (risk < after.risk) | ((risk == after.risk) & follows)
        query = query.where(follows)
    for row in connection.execute(query.order_by(assets.c.key).limit(limit)).all():
        yield AssetStatus(**_status_fields(row))
