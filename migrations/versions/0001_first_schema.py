"""Models, jobs, keys and replays."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INSTANT = sa.DateTime(timezone=True)


def required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def owner(name: str, target: str) -> sa.Column[Any]:
    return sa.Column(name, sa.Uuid, sa.ForeignKey(target, ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "models",
        required("id", sa.Uuid, primary_key=True),
        sa.Column("name", sa.String(200), index=True),
        required("version", sa.Integer),
        required("created_at", INSTANT, index=True),
    )
    op.create_table(
        "model_versions",
        owner("model_id", "models.id"),
        required("version", sa.Integer, primary_key=True),
        required("revision", sa.Integer),
        required("updated_at", INSTANT),
        required("summary", sa.Text),
        required("document", sa.Text),
    )
    op.create_table(
        "jobs",
        required("id", sa.Uuid, primary_key=True),
        required("kind", sa.String(30)),
        required("status", sa.String(10)),
        required("done", sa.BigInteger),
        required("total", sa.BigInteger),
        required("chunks_left", sa.Integer),
        required("served_at", sa.Double),
        required("created_at", INSTANT, index=True),
        sa.Column("started_at", INSTANT),
        sa.Column("finished_at", INSTANT, index=True),
        sa.Column("error", sa.Text),
        sa.Column("result", sa.Text),
        sa.Index("ix_jobs_turn", "status", "served_at"),
    )
    op.create_table("job_inputs", owner("job_id", "jobs.id"), required("payload", sa.Text))
    op.create_table(
        "chunks",
        owner("job_id", "jobs.id"),
        required("position", sa.Integer, primary_key=True),
        required("status", sa.String(10)),
        required("is_final", sa.Boolean),
        required("units", sa.BigInteger),
        required("attempts", sa.Integer),
        sa.Column("lease_until", sa.Double),
        required("task", sa.Text),
        sa.Column("result", sa.Text),
        sa.Index("ix_chunks_turn", "status", "job_id", "position"),
    )
    op.create_table(
        "job_outcomes",
        owner("job_id", "jobs.id"),
        required("position", sa.Integer, primary_key=True),
        required("outcome", sa.Text),
    )
    counters = op.create_table(
        "counters", required("name", sa.String(30), primary_key=True), required("value", sa.BigInteger)
    )
    names = ("chunks_done", "chunks_failed", "jobs_succeeded", "jobs_failed", "jobs_cancelled")
    op.bulk_insert(counters, [{"name": name, "value": 0} for name in names])
    op.create_table(
        "api_keys",
        required("id", sa.String(12), primary_key=True),
        required("name", sa.String(200)),
        required("scope", sa.String(10)),
        required("digest", sa.String(64), unique=True),
        required("created_at", INSTANT),
        sa.Column("revoked_at", INSTANT),
    )
    op.create_table(
        "replays",
        required("key", sa.String(64), primary_key=True),
        required("fingerprint", sa.String(64)),
        required("created_at", INSTANT, index=True),
        sa.Column("status", sa.Integer),
        sa.Column("location", sa.Text),
        sa.Column("body", sa.Text),
    )
