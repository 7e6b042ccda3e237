"""Deleting what is past its retention. Each function deletes a limited number of rows, and says if more may be due."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Connection, delete, func, select, tuple_

from brimcast_service.store.tables import assets, events, forecasts, model_versions, models, webhook

# So that no transaction is long, even when retention is first turned on.
_AT_ONCE = 2000


def forget_events(connection: Connection, before: datetime, awaited_types: Collection[str]) -> bool:
    """Events of the awaited types stay until the webhook has delivered them."""
    delivered = func.coalesce(select(webhook.c.position).scalar_subquery(), 0)
    is_awaited = events.c.type.in_(awaited_types) & (events.c.id > delivered)
    old = select(events.c.id).where(events.c.timestamp < before, ~is_awaited).limit(_AT_ONCE)
    return connection.execute(delete(events).where(events.c.id.in_(old))).rowcount == _AT_ONCE


def forget_forecasts(connection: Connection, before: datetime) -> bool:
    """An asset's latest forecast stays."""
    is_old = (forecasts.c.issued_at < before, forecasts.c.id != assets.c.forecast_id)
    old = select(forecasts.c.id).join_from(forecasts, assets).where(*is_old).limit(_AT_ONCE).correlate(None)
    return connection.execute(delete(forecasts).where(forecasts.c.id.in_(old))).rowcount == _AT_ONCE


def forget_versions(connection: Connection, before: datetime) -> bool:
    """A model's latest version stays, and so do all readings."""
    identity = (model_versions.c.model_id, model_versions.c.version)
    is_old = (model_versions.c.updated_at < before, model_versions.c.version < models.c.version)
    old = select(*identity).join_from(model_versions, models).where(*is_old).limit(_AT_ONCE).correlate(None)
    return connection.execute(delete(model_versions).where(tuple_(*identity).in_(old))).rowcount == _AT_ONCE
