"""Assets, their forecasts, events and the webhook's position."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

INSTANT = sa.DateTime(timezone=True)


def required(name: str, kind: Any, *constraints: sa.ForeignKey, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *constraints, nullable=False, **options)


def owner(name: str, target: str, **options: Any) -> sa.Column[Any]:
    return required(name, sa.Uuid, sa.ForeignKey(target, ondelete="CASCADE"), **options)


def upgrade() -> None:
    op.create_table(
        "assets",
        owner("id", "series.id", primary_key=True),
        required("key", sa.String(200).with_variant(sa.String(200, collation="C"), "postgresql"), unique=True),
        required("settings", sa.Text),
        required("folded", sa.Text),
        required("changes", sa.Integer),
        required("refreshed", sa.Integer),
        required("revision", sa.Integer),
        sa.Column("bounds", sa.Text),
        sa.Column("last", sa.Text),
        sa.Column("stale_at", INSTANT),
        required("is_reported_stale", sa.Boolean),
        required("state", sa.String(10)),
        sa.Column("risk", sa.Double),
        required("alerting", sa.Boolean),
        sa.Column("model_id", sa.Uuid),
        sa.Column("forecast_id", sa.Uuid),
        sa.Column("error", sa.Text),
        required("warnings", sa.Text),
        required("revised", sa.Text),
        required("tracking", sa.Text),
        sa.Index("ix_assets_stale", "is_reported_stale", "stale_at"),
    )
    op.create_table(
        "asset_tags",
        owner("asset_id", "assets.id", primary_key=True),
        required("tag", sa.String(200), primary_key=True, index=True),
    )
    op.create_table(
        "forecasts",
        required("id", sa.Uuid, primary_key=True),
        owner("asset_id", "assets.id"),
        required("number", sa.Integer),
        required("issued_at", INSTANT, index=True),
        required("origin", sa.String(40)),
        required("frequency", sa.String(40)),
        required("last_value", sa.Double),
        required("deciles", sa.LargeBinary),
        required("document", sa.LargeBinary),
        sa.Index("ix_forecasts_order", "asset_id", "number", unique=True),
    )
    op.create_table(
        "events",
        required("id", sa.BigInteger, primary_key=True, autoincrement=False),
        required("type", sa.String(30)),
        sa.Column("asset", sa.String(200)),
        required("timestamp", INSTANT, index=True),
        required("data", sa.Text),
        sa.Index("ix_events_type", "type", "id"),
        sa.Index("ix_events_asset", "asset", "id"),
    )
    op.create_table(
        "webhook",
        required("id", sa.Integer, primary_key=True, autoincrement=False),
        required("position", sa.BigInteger),
        required("failures", sa.Integer),
        sa.Column("holder", sa.Uuid),
        required("free_at", sa.Double),
    )
    op.execute("INSERT INTO counters (name, value) VALUES ('events', 0)")
