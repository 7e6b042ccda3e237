"""The jobs that callers wait on. Such a job does no work: it ends when its assets are up to date.

Whoever locks both takes the assets first, and then the jobs in the order of their ids.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from brimcast.errors import Failure
from brimcast_service.schemas.jobs import FIRST_PAGE, UNFINISHED, FleetResult, Outcome, Subject
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.database import CLOCK, IDS
from brimcast_service.store.queue import end_job, save_outcomes
from brimcast_service.store.tables import job_outcomes, jobs, now, refresh_waits

_waits = refresh_waits.c
_COUNT = bindparam("count", type_=jobs.c.room.type)
_HAS_ROOM = (jobs.c.status == "queued", jobs.c.room >= _COUNT)
_JOIN = (
    update(jobs)
    .where(jobs.c.id == select(jobs.c.id).where(*_HAS_ROOM).limit(1).scalar_subquery(), *_HAS_ROOM)
    .values(total=jobs.c.total + _COUNT, room=jobs.c.room - _COUNT)
    .returning(jobs.c.id, jobs.c.total)
)
_NEW_JOB = insert(jobs).values(kind="refresh", status="queued", done=0, chunks_left=0, served_at=CLOCK)
_ADD_WAITS = insert(refresh_waits)
_WAITS = select(refresh_waits).where(_waits.asset_id.in_(IDS))
_LOCK = (
    select(jobs.c.id, jobs.c.done, jobs.c.total)
    .where(jobs.c.id.in_(IDS), jobs.c.status.in_(UNFINISHED))
    .order_by(jobs.c.id)
    .with_for_update()
)
_SERVE = (
    update(jobs)
    .where(jobs.c.id == bindparam("job_id"))
    .values(
        status="running",
        served_at=CLOCK,
        started_at=func.coalesce(jobs.c.started_at, bindparam("began", type_=jobs.c.started_at.type)),
    )
)
_END_WAIT = delete(refresh_waits).where(_waits.job_id == bindparam("of"), _waits.position == bindparam("place"))
_OUTCOMES = (
    select(job_outcomes.c.outcome).where(job_outcomes.c.job_id == bindparam("of")).order_by(job_outcomes.c.position)
)


class Reached(NamedTuple):
    """How far an asset has been refreshed, and with what error."""

    key: str
    changes: float
    error: Failure | None


def subject_of(assets: Sequence[AssetRecord]) -> Subject:
    if len(assets) != 1:
        return Subject(count=len(assets))
    (asset,) = assets
    name = asset.key if asset.settings.name is None else asset.settings.name
    return Subject(name=name, model_id=asset.model_id, asset=asset.key)


def wait_for(connection: Connection, assets: Sequence[AssetRecord], may_share: bool = False) -> UUID:
    """The id of a job that ends when these locked and marked assets have been refreshed as far as their `changes`.

    A few that `may_share` join a job on which no worker has reported, as long as all fit on its result's first page.
    """
    may_share = may_share and len(assets) < FIRST_PAGE
    joined = connection.execute(_JOIN, {"count": len(assets)}).first() if may_share else None
    job_id, total = (uuid4(), len(assets)) if joined is None else joined
    if joined is None:
        job = {"id": job_id, "subject": subject_of(assets), "total": max(1, total), "created_at": now()}
        connection.execute(_NEW_JOB, job | {"room": FIRST_PAGE - total if may_share else 0})
    if not assets:
        _succeed(connection, job_id)
        return job_id
    waits = [
        {"job_id": job_id, "position": position, "asset_id": asset.id, "changes": asset.changes}
        for position, asset in enumerate(assets, total - len(assets))
    ]
    connection.execute(_ADD_WAITS, waits)
    return job_id


def report(connection: Connection, reached: Mapping[UUID, Reached]) -> list[UUID]:
    """Tell the jobs that wait for these locked assets how far they have come. Returns those that wait no more."""
    outcomes: dict[UUID, list[Outcome]] = defaultdict(list)
    for job_id, position, asset_id, wanted in connection.execute(_WAITS, {"ids": list(reached)}).all():
        key, changes, error = reached[asset_id]
        own = outcomes[job_id]
        if changes >= wanted:
            own.append(Outcome(index=position, id=key, status="succeeded" if error is None else "failed", error=error))
    locked = connection.execute(_LOCK, {"ids": list(outcomes)}).all() if outcomes else []
    complete = []
    for job_id, done, total in locked:
        own = outcomes[job_id]
        connection.execute(_SERVE, {"job_id": job_id, "began": now(), "done": done + len(own)})
        if own:
            save_outcomes(connection, job_id, own)
            connection.execute(_END_WAIT, [{"of": job_id, "place": outcome.index} for outcome in own])
        if done + len(own) == total:
            complete.append(job_id)
    return complete


def finish(connection: Connection, complete: Collection[UUID]) -> None:
    """End the jobs that `report` returned. This adds events, so it comes after those of their assets."""
    for job_id in complete:
        _succeed(connection, job_id)


def _succeed(connection: Connection, job_id: UUID) -> None:
    outcomes = connection.scalars(_OUTCOMES, {"of": job_id}).all()
    failed = sum(outcome["status"] == "failed" for outcome in outcomes)
    result = FleetResult(
        total=len(outcomes),
        succeeded=len(outcomes) - failed,
        failed=failed,
        outcomes=outcomes[:FIRST_PAGE],
        next_offset=FIRST_PAGE if len(outcomes) > FIRST_PAGE else None,
    )
    end_job(connection, job_id, "succeeded", result=result, done=jobs.c.total)
