"""Deleting what is past its retention. Each function deletes a limited number of rows, and says if more may be due."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from sqlalchemy import Connection, delete, func, literal, select, tuple_

from brimcast_service.store import score_days, tables
from brimcast_service.store.score_days import day_of
from brimcast_service.store.series import delete_series
from brimcast_service.store.tables import assets, events, forecasts, model_versions, models, reading_blocks, webhook

# So that no transaction is long, even when retention is first turned on.
_AT_ONCE, _FORECASTS_AT_ONCE, _DAYS_AT_ONCE = 2000, 200, 50


def forget_events(connection: Connection, before: datetime, awaited_types: Collection[str]) -> bool:
    """Events of the awaited types stay until the webhook has delivered them."""
    delivered = func.coalesce(select(webhook.c.position).scalar_subquery(), 0)
    is_awaited = events.c.type.in_(awaited_types) & (events.c.id > delivered)
    old = select(events.c.id).where(events.c.timestamp < before, ~is_awaited).limit(_AT_ONCE)
    return connection.execute(delete(events).where(events.c.id.in_(old))).rowcount == _AT_ONCE


def forget_forecasts(connection: Connection, before: datetime) -> bool:
    """An asset's latest forecast stays, and so do the scores that are settled."""
    is_old = (forecasts.c.issued_at < before, forecasts.c.id != assets.c.forecast_id)
    old = select(forecasts.c.id, forecasts.c.asset_id, forecasts.c.origin).join_from(forecasts, assets).where(*is_old)
    rows = connection.execute(old.limit(_FORECASTS_AT_ONCE)).all()
    score_days.make_final(connection, {(row.asset_id, day_of(row.origin)) for row in rows})
    connection.execute(delete(forecasts).where(forecasts.c.id.in_([row.id for row in rows])))
    return len(rows) == _FORECASTS_AT_ONCE


def thin_forecasts(connection: Connection, before: datetime) -> bool:
    """Of each settled day, the last forecast stays, and the scores of all."""
    removed = 0
    days = score_days.to_thin(connection, before, _DAYS_AT_ONCE)
    for asset_id, day in days:
        of_day = select(forecasts.c.id).where(forecasts.c.asset_id == asset_id, score_days.has_origin_on(literal(day)))
        ids = connection.scalars(of_day.order_by(forecasts.c.number.desc()).offset(1).limit(_FORECASTS_AT_ONCE)).all()
        score_days.make_final(connection, [(asset_id, day)], is_thinned=len(ids) < _FORECASTS_AT_ONCE)
        connection.execute(delete(forecasts).where(forecasts.c.id.in_(ids)))
        removed += len(ids)
        if removed >= _FORECASTS_AT_ONCE:
            return True
    return len(days) == _DAYS_AT_ONCE


def first_deleted_asset(connection: Connection) -> UUID | None:
    return connection.scalar(select(assets.c.id).where(assets.c.deleted_at.is_not(None)).limit(1))


def purge_asset(connection: Connection, asset_id: UUID) -> None:
    """Remove some of what a deleted asset has left, and in the end the asset."""
    # Two processes would each find some rows gone, take that for the end, and delete all the rest at once.
    if connection.scalar(select(assets.c.id).where(assets.c.id == asset_id).with_for_update(skip_locked=True)) is None:
        return
    for owner in (forecasts.c.asset_id, tables.score_days.c.asset_id, reading_blocks.c.series_id):
        identity = list(owner.table.primary_key)
        some = select(*identity).where(owner == asset_id).limit(_FORECASTS_AT_ONCE)
        if connection.execute(delete(owner.table).where(tuple_(*identity).in_(some))).rowcount == _FORECASTS_AT_ONCE:
            return
    delete_series(connection, asset_id)


def forget_versions(connection: Connection, before: datetime) -> bool:
    """A model's latest version stays, and so do all readings."""
    identity = (model_versions.c.model_id, model_versions.c.version)
    is_old = (model_versions.c.updated_at < before, model_versions.c.version < models.c.version)
    old = select(*identity).join_from(model_versions, models).where(*is_old).limit(_AT_ONCE).correlate(None)
    return connection.execute(delete(model_versions).where(tuple_(*identity).in_(old))).rowcount == _AT_ONCE
