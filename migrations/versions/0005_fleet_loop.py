"""Marks in place of refresh chunks, readings in parts, checkpoints, scores as sums, and ids for alerts.

It all happens in one transaction, so a migration that is killed leaves the database as it was. No issued forecast is
written again. Workers make the checkpoints and the sums afterwards.
"""

import json
import time
import zlib
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

INSTANT = sa.DateTime(timezone=True)
ROWS_PER_PART, FIRST_PAGE = 256, 100
DELETED = {"code": "asset_not_found", "message": "The asset was deleted before its refresh."}
# An asset's settings are no longer copied into its readings.
NO_SETTINGS = {"bounds": None, "period": [], "clock": None, "out_of_bounds": "refuse"}


def required(name: str, kind: Any, *constraints: sa.ForeignKey, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *constraints, nullable=False, **options)


def owner(name: str, target: str) -> sa.Column[Any]:
    return required(name, sa.Uuid, sa.ForeignKey(target, ondelete="CASCADE"), primary_key=True)


def table(name: str, ids: str, others: str) -> sa.TableClause:
    return sa.table(name, *(sa.column(one, sa.Uuid) for one in ids.split()), *map(sa.column, others.split()))


def rename(table_name: str, old: str, new: str) -> None:
    # Alembic would copy the whole table on SQLite.
    op.execute(f"ALTER TABLE {table_name} RENAME COLUMN {old} TO {new}")


def upgrade() -> None:
    connection = op.get_bind()
    split_blocks(connection)
    rename("model_versions", "revision", "appends")
    op.add_column("model_versions", sa.Column("progress", sa.Text))
    extend_assets(connection)
    open_score_days()
    replace_refresh_chunks(connection)


def split_blocks(connection: sa.Connection) -> None:
    op.rename_table("reading_blocks", "whole_blocks")
    parts = op.create_table(
        "reading_blocks",
        owner("series_id", "series.id"),
        required("revision", sa.Integer, primary_key=True),
        required("first_step", sa.Integer, primary_key=True),
        required("last_step", sa.Integer),
        required("names", sa.Text),
        required("data", sa.LargeBinary),
        sa.Index("ix_reading_blocks_steps", "series_id", "last_step"),
    )
    whole = table("whole_blocks", "series_id", "revision names data")
    for series_id in connection.scalars(sa.select(whole.c.series_id).distinct()).all():
        rows = []
        for block in connection.execute(sa.select(whole).where(whole.c.series_id == series_id)).all():
            numbers = np.frombuffer(block.data, "<f8").reshape(1 + len(json.loads(block.names)), -1)
            for start in range(0, numbers.shape[1], ROWS_PER_PART):
                part = numbers[:, start : start + ROWS_PER_PART]
                steps = {"first_step": int(part[0, 0]), "last_step": int(part[0, -1])}
                rows.append(block._asdict() | steps | {"data": part.tobytes()})
        if rows:
            connection.execute(parts.insert(), rows)
    op.drop_table("whole_blocks")


def extend_assets(connection: sa.Connection) -> None:
    rename("assets", "revision", "turn")
    for name in ("rewrites", "refresh_attempts", "upkeep_attempts"):
        op.add_column("assets", required(name, sa.Integer, server_default="0"))
    for name, kind in (("recent_step", sa.Integer), ("recent_capacity", sa.Double), ("last_day", sa.String(10))):
        op.add_column("assets", sa.Column(name, kind))
    for name, kind in (("refresh_at", sa.Double), ("upkeep_at", sa.Double), ("deleted_at", INSTANT)):
        op.add_column("assets", sa.Column(name, kind))
        op.create_index(f"ix_assets_{name}", "assets", [name])
    op.create_table(
        "checkpoints",
        owner("asset_id", "assets.id"),
        *(required(name, sa.Integer) for name in ("rewrites", "first_step", "made_at_step")),
        required("data", sa.LargeBinary),
    )

    assets = table(
        "assets", "id forecast_id", "key settings tracking last changes refreshed last_day refresh_at upkeep_at"
    )
    series = table("series", "id", "view")
    for asset in connection.execute(sa.select(assets, series.c.view).where(series.c.id == assets.c.id)).all():
        settings, tracking = json.loads(asset.settings), json.loads(asset.tracking)
        give_ids(settings["alerts"], tracking["raised"])
        # The stored fit is now compared with the settings themselves.
        del tracking["basis"]
        # Assets that were fitted together draw apart, and none is refitted sooner than it would have been.
        tracking["stretch"] = 1 + zlib.crc32(asset.key.encode()) / 2**32
        columns = {
            "settings": compact(settings),
            "tracking": compact(tracking),
            "last_day": None if asset.last is None else json.loads(asset.last)["timestamp"][:10],
            "refresh_at": time.time() if asset.refreshed < asset.changes else None,
            "upkeep_at": None if asset.forecast_id is None else time.time(),
        }
        connection.execute(assets.update().where(assets.c.id == asset.id).values(columns))
        if asset.view is not None:
            view = json.loads(asset.view)
            view["outline"] |= NO_SETTINGS
            connection.execute(series.update().where(series.c.id == asset.id).values(view=compact(view)))


def compact(document: Any) -> str:
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False)


def give_ids(alerts: list[dict[str, Any]], raised: list[dict[str, Any]]) -> None:
    """Number the alerts. A raised one takes the id of each that equals it, or its own if it has been removed."""
    still_raised = []
    removed = [alert | {"id": f"removed-{number}"} for number, alert in enumerate(raised, 1) if alert not in alerts]
    for number, alert in enumerate(alerts, 1):
        if alert in raised:
            still_raised.append(alert)
        alert["id"] = f"alert-{number}"
    raised[:] = still_raised + removed


def open_score_days() -> None:
    rename("forecasts", "deciles", "figures")
    op.add_column("forecasts", sa.Column("packing", sa.Integer))
    op.create_index("ix_forecasts_origin", "forecasts", ["asset_id", "origin"])
    op.create_table(
        "score_days",
        owner("asset_id", "assets.id"),
        required("day", sa.String(10), primary_key=True),
        required("last_day", sa.String(10)),
        required("issued_at", INSTANT),
        required("state", sa.String(10)),
        sa.Column("sums", sa.LargeBinary),
        sa.Index("ix_score_days_open", "asset_id", "state", "last_day"),
        sa.Index("ix_score_days_age", "state", "issued_at"),
    )
    op.create_table("score_totals", owner("asset_id", "assets.id"), required("sums", sa.LargeBinary))
    # The day itself stands for that of its furthest step, until a worker scores it and finds that.
    op.execute(
        "INSERT INTO score_days (asset_id, day, last_day, issued_at, state)"
        " SELECT asset_id, substr(origin, 1, 10), substr(origin, 1, 10), max(issued_at), 'open'"
        " FROM forecasts GROUP BY asset_id, substr(origin, 1, 10)"
    )


def replace_refresh_chunks(connection: sa.Connection) -> None:
    """Let each unfinished refresh job wait for its assets. Any that it had done are looked at once more."""
    op.add_column("jobs", sa.Column("room", sa.Integer))
    waits = op.create_table(
        "refresh_waits",
        owner("job_id", "jobs.id"),
        required("position", sa.Integer, primary_key=True),
        required("asset_id", sa.Uuid, index=True),
        required("changes", sa.Integer),
    )
    jobs, assets = table("jobs", "id", "kind status done"), table("assets", "id", "refresh_at")
    chunks, outcomes = table("chunks", "job_id", "position task"), table("job_outcomes", "job_id", "position outcome")
    existing = set(connection.scalars(sa.select(assets.c.id)))
    unfinished = sa.select(jobs.c.id).where(jobs.c.kind == "refresh", jobs.c.status.in_(("queued", "running")))
    for job_id in connection.scalars(unfinished).all():
        tasks = sa.select(chunks.c.task).where(chunks.c.job_id == job_id).order_by(chunks.c.position)
        entries = [entry for task in connection.scalars(tasks) for entry in json.loads(task).get("assets", [])]
        for old in (chunks, outcomes, table("job_inputs", "job_id", "")):
            connection.execute(old.delete().where(old.c.job_id == job_id))
        gone = []
        for position, entry in enumerate(entries):
            asset_id, place = UUID(entry["id"]), {"job_id": job_id, "position": position}
            if asset_id in existing:
                connection.execute(waits.insert().values(**place, asset_id=asset_id, changes=entry["changes"]))
                connection.execute(assets.update().where(assets.c.id == asset_id).values(refresh_at=time.time()))
            else:
                gone.append({"index": position, "id": entry["key"], "status": "failed", "error": DELETED})
                connection.execute(outcomes.insert().values(**place, outcome=compact(gone[-1])))
        connection.execute(jobs.update().where(jobs.c.id == job_id).values(done=len(gone)))
        if len(gone) == len(entries):
            end_job(connection, job_id, gone)


def end_job(connection: sa.Connection, job_id: UUID, failures: list[dict[str, Any]]) -> None:
    """End a refresh job that has no asset left to wait for."""
    count, moment = len(failures), sa.literal(datetime.now(UTC), INSTANT)
    page = {"outcomes": failures[:FIRST_PAGE], "next_offset": FIRST_PAGE if count > FIRST_PAGE else None}
    result = compact({"total": count, "succeeded": 0, "failed": count} | page)
    jobs, counters = table("jobs", "id", "status done total finished_at result"), table("counters", "", "name value")
    ending = {"status": "succeeded", "done": jobs.c.total, "finished_at": moment, "result": result}
    connection.execute(jobs.update().where(jobs.c.id == job_id).values(ending))
    counting = counters.update().where(counters.c.name == "events").values(value=counters.c.value + 1)
    event_id = connection.scalar(counting.returning(counters.c.value))
    data = compact({"job_id": str(job_id), "kind": "refresh"})
    events = table("events", "", "id type timestamp data")
    connection.execute(events.insert().values(id=event_id, type="job.succeeded", timestamp=moment, data=data))
