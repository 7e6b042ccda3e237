"""The tables. A change here needs a migration."""

from datetime import UTC, datetime
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    TypeDecorator,
    Uuid,
)


class Json(TypeDecorator[Any]):
    """JSON as text, since PostgreSQL's jsonb would reorder keys and refuse some strings."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else to_json(value).decode()

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else from_json(value)


class Instant(TypeDecorator[datetime]):
    """A time that is always read back in UTC. SQLite keeps no zone, and PostgreSQL answers in the connection's."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        if value.tzinfo is None:
            return value.replace(tzinfo=UTC)
        return value.astimezone(UTC)


def now() -> datetime:
    return datetime.now(UTC)


# In the order of code points on both databases, whatever the server's locale.
_Key = String(200).with_variant(String(200, collation="C"), "postgresql")

metadata = MetaData()

series = Table(
    "series",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("revision", Integer, nullable=False),
    # Of the whole series at that revision. Null until it has readings.
    Column("view", Json),
)

reading_blocks = Table(
    "reading_blocks",
    metadata,
    Column("series_id", ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
    Column("revision", Integer, primary_key=True),
    # A long block is stored in parts, so that the latest steps can be read alone.
    Column("first_step", Integer, primary_key=True),
    Column("last_step", Integer, nullable=False),
    Column("names", Json, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("ix_reading_blocks_steps", "series_id", "last_step"),
)

models = Table(
    "models",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("series_id", ForeignKey("series.id", ondelete="CASCADE"), nullable=False, index=True, unique=True),
    Column("name", String(200), index=True),
    Column("version", Integer, nullable=False),
    Column("created_at", Instant, nullable=False, index=True),
)

model_versions = Table(
    "model_versions",
    metadata,
    Column("model_id", ForeignKey("models.id", ondelete="CASCADE"), primary_key=True),
    Column("version", Integer, primary_key=True),
    # By this count a cached copy can tell that it is stale.
    Column("appends", Integer, nullable=False),
    Column("updated_at", Instant, nullable=False),
    # What lists show, so that they need not load the series.
    Column("summary", Json, nullable=False),
    # The readings that this version has.
    Column("series_revision", Integer, nullable=False),
    Column("view", Json, nullable=False),
    # The fields of the summary that appends have changed since it was written.
    Column("progress", Json),
)

# Apart from its version, whose row changes with every reading.
model_fits = Table(
    "model_fits",
    metadata,
    Column("model_id", Uuid, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("document", Json, nullable=False),
    ForeignKeyConstraint(
        ["model_id", "version"], ["model_versions.model_id", "model_versions.version"], ondelete="CASCADE"
    ),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("kind", String(30), nullable=False),
    Column("status", String(10), nullable=False),
    Column("done", BigInteger, nullable=False),
    Column("total", BigInteger, nullable=False),
    Column("chunks_left", Integer, nullable=False),
    # When a worker last took one of its chunks. Jobs take turns by this.
    Column("served_at", Double, nullable=False),
    Column("created_at", Instant, nullable=False, index=True),
    Column("started_at", Instant),
    Column("finished_at", Instant, index=True),
    Column("error", Json),
    Column("result", Json),
    Column("subject", Json),
    # Of a refresh: how many more assets may join it.
    Column("room", Integer),
    Index("ix_jobs_turn", "status", "served_at"),
)


def _job_id() -> Column[Any]:
    return Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


# Apart from its job, whose row changes with every chunk.
job_inputs = Table("job_inputs", metadata, _job_id(), Column("payload", Json, nullable=False))

chunks = Table(
    "chunks",
    metadata,
    _job_id(),
    Column("position", Integer, primary_key=True),
    Column("status", String(10), nullable=False),
    Column("is_final", Boolean, nullable=False),
    Column("units", BigInteger, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("lease_until", Double),
    Column("task", Json, nullable=False),
    Column("result", Json),
    Index("ix_chunks_turn", "status", "job_id", "position"),
)

job_outcomes = Table(
    "job_outcomes",
    metadata,
    _job_id(),
    Column("position", Integer, primary_key=True),
    Column("outcome", Json, nullable=False),
)

# The assets that a refresh job still waits for, each with the count of changes that its refresh must have seen.
refresh_waits = Table(
    "refresh_waits",
    metadata,
    _job_id(),
    Column("position", Integer, primary_key=True),
    Column("asset_id", Uuid, nullable=False, index=True),
    Column("changes", Integer, nullable=False),
)

# Totals for /metrics, which live here because workers serve no HTTP, and the id of the last event.
counters = Table(
    "counters", metadata, Column("name", String(30), primary_key=True), Column("value", BigInteger, nullable=False)
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", String(12), primary_key=True),
    Column("name", String(200), nullable=False),
    Column("scope", String(10), nullable=False),
    Column("digest", String(64), nullable=False, unique=True),
    Column("created_at", Instant, nullable=False),
    Column("revoked_at", Instant),
)

replays = Table(
    "replays",
    metadata,
    # A digest of the caller and the Idempotency-Key.
    Column("key", String(64), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("created_at", Instant, nullable=False, index=True),
    Column("status", Integer),
    Column("location", Text),
    Column("body", Text),
)

assets = Table(
    "assets",
    metadata,
    # That of its series.
    Column("id", ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
    Column("key", _Key, nullable=False, unique=True),
    Column("settings", Json, nullable=False),
    # The key and the name, folded for searching.
    Column("folded", Text, nullable=False),
    # Each is null until it has any. See `store.assets` for the second.
    Column("restrictions", Json),
    Column("weather", Json),
    # Counts the changes to its readings, settings and model, and how many of them the last refresh had seen.
    Column("changes", Integer, nullable=False),
    Column("refreshed", Integer, nullable=False),
    # Counts the refreshes and the edits of its model, so that a refresh can tell that another came between.
    Column("turn", Integer, nullable=False),
    # What lists show, so that they need load neither the readings nor the model.
    Column("bounds", Json),
    Column("last", Json),
    Column("stale_at", Instant),
    Column("is_reported_stale", Boolean, nullable=False),
    Column("state", String(10), nullable=False),
    Column("risk", Double),
    Column("alerting", Boolean, nullable=False),
    Column("model_id", Uuid),
    Column("forecast_id", Uuid),
    Column("error", Json),
    Column("warnings", Json, nullable=False),
    # The readings that came late or were changed, for the next refresh to look at.
    Column("revised", Json, nullable=False),
    # What one refresh leaves for the next.
    Column("tracking", Json, nullable=False),
    # Counts the changes that reach behind its recent rows. Each ends its checkpoint.
    Column("rewrites", Integer, nullable=False, server_default="0"),
    # Where its recent rows begin, and the capacity that holds there. Null where they are all its rows.
    Column("recent_step", Integer),
    Column("recent_capacity", Double),
    # The date of its last usable reading.
    Column("last_day", String(10)),
    # Its two marks: from when a worker may take it, and how often one has without finishing. See `store.marks`.
    Column("refresh_at", Double, index=True),
    Column("refresh_attempts", Integer, nullable=False, server_default="0"),
    Column("upkeep_at", Double, index=True),
    Column("upkeep_attempts", Integer, nullable=False, server_default="0"),
    # Only for a portfolio. See `store.portfolios`.
    Column("roster", Json),
    # When its delivery calls for a refresh even if nothing changes, in seconds since 1970.
    Column("wake_at", Double, index=True),
    # A deleted asset is hidden at once, and its rows are removed a few at a time.
    Column("deleted_at", Instant, index=True),
    Index("ix_assets_stale", "is_reported_stale", "stale_at"),
)


def _asset_id(primary_key: bool = False) -> Column[Any]:
    return Column("asset_id", ForeignKey("assets.id", ondelete="CASCADE"), nullable=False, primary_key=primary_key)


# The keys that each portfolio lists, or its tag. A key need not be that of an asset any more.
memberships = Table(
    "memberships",
    metadata,
    Column("portfolio_id", ForeignKey("assets.id", ondelete="CASCADE"), primary_key=True),
    Column("name", String(200), primary_key=True, index=True),
    Column("is_tag", Boolean, nullable=False),
)

member_forecasts = Table(
    "member_forecasts",
    metadata,
    _asset_id(primary_key=True),
    # It serves while this is the asset's count of changes.
    Column("changes", Integer, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

asset_tags = Table(
    "asset_tags", metadata, _asset_id(primary_key=True), Column("tag", String(200), primary_key=True, index=True)
)

checkpoints = Table(
    "checkpoints",
    metadata,
    _asset_id(primary_key=True),
    # The asset's count when it was made.
    Column("rewrites", Integer, nullable=False),
    Column("first_step", Integer, nullable=False),
    # The step after the last that the model had then.
    Column("made_at_step", Integer, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

forecasts = Table(
    "forecasts",
    metadata,
    Column("id", Uuid, primary_key=True),
    _asset_id(),
    # Rises with each forecast of an asset.
    Column("number", Integer, nullable=False),
    Column("issued_at", Instant, nullable=False, index=True),
    # What scoring needs, so that it unpacks no document.
    Column("origin", String(40), nullable=False),
    Column("frequency", String(40), nullable=False),
    Column("last_value", Double, nullable=False),
    Column("figures", LargeBinary, nullable=False),
    Column("document", LargeBinary, nullable=False),
    # See `store.packing`. Null is the form of release 0.2.0.
    Column("packing", Integer),
    Index("ix_forecasts_order", "asset_id", "number", unique=True),
    Index("ix_forecasts_origin", "asset_id", "origin"),
)

# The scores of the forecasts whose origin is on one day. See `store.score_days`.
score_days = Table(
    "score_days",
    metadata,
    _asset_id(primary_key=True),
    Column("day", String(10), primary_key=True),
    # The date of their furthest step, and when the last of them was issued.
    Column("last_day", String(10), nullable=False),
    Column("issued_at", Instant, nullable=False),
    Column("state", String(10), nullable=False),
    Column("sums", LargeBinary),
    Index("ix_score_days_open", "asset_id", "state", "last_day"),
    Index("ix_score_days_age", "state", "issued_at"),
)

# The sum of an asset's days.
score_totals = Table("score_totals", metadata, _asset_id(primary_key=True), Column("sums", LargeBinary, nullable=False))

events = Table(
    "events",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("type", String(30), nullable=False),
    Column("asset", String(200)),
    Column("timestamp", Instant, nullable=False, index=True),
    Column("data", Json, nullable=False),
    Index("ix_events_type", "type", "id"),
    Index("ix_events_asset", "asset", "id"),
)

# One row: how far the webhook's sender has come, and which process is sending.
webhook = Table(
    "webhook",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("position", BigInteger, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("holder", Uuid),
    # When the holder's lease ends, or after a failure, when the next attempt is due.
    Column("free_at", Double, nullable=False),
)
