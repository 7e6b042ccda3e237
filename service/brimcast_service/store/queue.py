"""The job queue. These tables are the truth, and a broker only wakes workers.

A chunk is `ready`, `running` under a lease, or `done`. A job's last chunk combines the others, and is `waiting`
until they are done. Every change locks the job's row first, so changes to one job never interleave.
"""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, Connection, and_, delete, exists, func, insert, select, update

from brimcast.arrays import Document
from brimcast.errors import Notice
from brimcast.studies.protocol import Chunk
from brimcast_service.errors import QueueFullError, WrongStateError
from brimcast_service.schemas.jobs import UNFINISHED, Job, Outcome
from brimcast_service.settings import Settings, variable
from brimcast_service.store.database import AnyRow, Database
from brimcast_service.store.jobs import read_job
from brimcast_service.store.tables import chunks, counters, job_inputs, job_outcomes, jobs, now

_RETRY_AFTER_SECONDS = 10
_IS_UNFINISHED = jobs.c.status.in_(UNFINISHED)
_IS_READY = chunks.c.status == "ready"
_NEXT_JOB = (
    select(jobs.c.id)
    .where(_IS_UNFINISHED, exists().where(chunks.c.job_id == jobs.c.id, _IS_READY))
    .order_by(jobs.c.served_at, jobs.c.created_at)
    .limit(1)
)

Save = Callable[[Connection], object]


class Claim(NamedTuple):
    job_id: UUID
    position: int
    attempt: int
    kind: str
    is_final: bool
    task: Document

    @property
    def chunk(self) -> ColumnElement[bool]:
        return and_(chunks.c.job_id == self.job_id, chunks.c.position == self.position)

    @property
    def lease(self) -> ColumnElement[bool]:
        """True until the lease has lapsed and the chunk gone to another worker."""
        return and_(self.chunk, chunks.c.status == "running", chunks.c.attempts == self.attempt)


def _count(connection: Connection, name: str) -> None:
    connection.execute(update(counters).where(counters.c.name == name).values(value=counters.c.value + 1))


def _lock(connection: Connection, job_id: UUID) -> AnyRow | None:
    """The job's row, unless it has ended."""
    wanted = select(jobs.c.kind, jobs.c.started_at, jobs.c.chunks_left).where(jobs.c.id == job_id, _IS_UNFINISHED)
    return connection.execute(wanted.with_for_update()).first()


def _end(connection: Connection, job_id: UUID, status: str, **values: Any) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(status=status, finished_at=now(), **values))
    connection.execute(delete(chunks).where(chunks.c.job_id == job_id))
    connection.execute(delete(job_inputs).where(job_inputs.c.job_id == job_id))
    _count(connection, f"jobs_{status}")


def save_outcomes(connection: Connection, job_id: UUID, outcomes: list[Outcome]) -> None:
    connection.execute(
        insert(job_outcomes),
        [{"job_id": job_id, "position": outcome.index, "outcome": outcome} for outcome in outcomes],
    )


class Queue:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings

    def submit(self, connection: Connection, kind: str, payload: Document, work: list[Chunk]) -> Job:
        most = self._settings.max_queued_jobs
        if (connection.scalar(select(func.count()).where(_IS_UNFINISHED)) or 0) >= most:
            message = (
                f"{most} jobs are queued or running, which is the limit ({variable('max_queued_jobs')}). Try"
                " again shortly."
            )
            raise QueueFullError("queue_full", message, {"Retry-After": str(_RETRY_AFTER_SECONDS)})
        job_id, total = uuid4(), max(1, sum(chunk.units for chunk in work))
        connection.execute(
            insert(jobs).values(
                id=job_id,
                kind=kind,
                status="queued",
                done=0,
                total=total,
                chunks_left=len(work),
                served_at=0,
                created_at=now(),
            )
        )
        connection.execute(insert(job_inputs).values(job_id=job_id, payload=payload))
        rows = [{"status": "ready", "is_final": False, "units": chunk.units, "task": chunk.task} for chunk in work]
        rows.append({"status": "waiting" if work else "ready", "is_final": True, "units": 0, "task": {}})
        connection.execute(
            insert(chunks),
            [row | {"job_id": job_id, "position": position, "attempts": 0} for position, row in enumerate(rows)],
        )
        return read_job(connection, job_id)

    def cancel(self, connection: Connection, job_id: UUID) -> Job:
        """Chunks that are running finish unheard."""
        if _lock(connection, job_id):
            _end(connection, job_id, "cancelled")
        job = read_job(connection, job_id)
        if job.status != "cancelled":
            raise WrongStateError("job_finished", f"The job has already {job.status}, so there is nothing to cancel.")
        return job

    def claim(self) -> Claim | None:
        """A chunk of the job that was served longest ago, so that a long job cannot starve a short one."""
        while True:
            with self._database.read() as connection:
                job_id = connection.scalar(_NEXT_JOB)
            if job_id is None:
                return None
            with self._database.write() as connection:
                if (job := _lock(connection, job_id)) and (claim := self._take(connection, job_id, job)):
                    return claim

    def _take(self, connection: Connection, job_id: UUID, job: AnyRow) -> Claim | None:
        own, clock = chunks.c.job_id == job_id, self._database.clock()
        first = select(func.min(chunks.c.position)).where(own, _IS_READY).scalar_subquery()
        taken = connection.execute(
            update(chunks)
            .where(own, chunks.c.position == first)
            .values(status="running", attempts=chunks.c.attempts + 1, lease_until=clock + self._settings.lease_seconds)
            .returning(chunks.c.position, chunks.c.attempts, chunks.c.is_final, chunks.c.task)
        ).first()
        if not taken:
            return None
        connection.execute(
            update(jobs)
            .where(jobs.c.id == job_id)
            .values(status="running", served_at=clock, started_at=job.started_at or now())
        )
        return Claim(job_id, taken.position, taken.attempts, job.kind, taken.is_final, taken.task)

    def renew(self, claim: Claim) -> None:
        with self._database.write() as connection:
            connection.execute(
                update(chunks)
                .where(claim.lease)
                .values(lease_until=self._database.clock() + self._settings.lease_seconds)
            )

    def finish(self, claim: Claim, result: Any, save: Save | None) -> None:
        """The first result for a chunk counts, even after a lapsed lease: all attempts give the same one."""
        with self._database.write() as connection:
            if not (job := _lock(connection, claim.job_id)):
                return
            finishing = (
                update(chunks)
                .where(claim.chunk, chunks.c.status != "done")
                .values(status="done", result=None if claim.is_final else result)
            )
            if (units := connection.scalar(finishing.returning(chunks.c.units))) is None:
                return
            if save:
                save(connection)
            if claim.is_final:
                _end(connection, claim.job_id, "succeeded", result=result, done=jobs.c.total)
                return
            connection.execute(
                update(jobs)
                .where(jobs.c.id == claim.job_id)
                .values(done=jobs.c.done + units, chunks_left=job.chunks_left - 1)
            )
            if job.chunks_left == 1:
                connection.execute(
                    update(chunks).where(chunks.c.job_id == claim.job_id, chunks.c.is_final).values(status="ready")
                )
            _count(connection, "chunks_done")

    def fail(self, claim: Claim, error: Notice) -> None:
        with self._database.write() as connection:
            if _lock(connection, claim.job_id):
                _end(connection, claim.job_id, "failed", error=error)

    def release(self, claim: Claim, reason: str, *only_if: ColumnElement[bool]) -> bool:
        """Give a chunk back for another attempt, or fail its job once the attempts are spent."""
        with self._database.write() as connection:
            releasing = update(chunks).where(claim.lease, *only_if).values(status="ready")
            if not (_lock(connection, claim.job_id) and connection.execute(releasing).rowcount):
                return False
            _count(connection, "chunks_failed")
            if claim.attempt >= self._settings.max_attempts:
                message = f"Part {claim.position + 1} of the job failed {claim.attempt} times. The last time, {reason}."
                _end(connection, claim.job_id, "failed", error=Notice(code="chunk_crashed", message=message))
        return True

    def release_lapsed(self) -> list[Claim]:
        has_lapsed = chunks.c.lease_until < self._database.clock()
        with self._database.read() as connection:
            rows = connection.execute(
                select(chunks.c.job_id, chunks.c.position, chunks.c.attempts).where(
                    chunks.c.status == "running", has_lapsed
                )
            ).all()
        claims = [Claim(row.job_id, row.position, row.attempts, "", False, {}) for row in rows]
        return [
            claim
            for claim in claims
            if self.release(claim, "its worker died, lost the database or went silent", has_lapsed)
        ]

    def ready_count(self, most: int) -> int:
        with self._database.read() as connection:
            return (
                connection.scalar(
                    select(func.count()).select_from(select(chunks.c.position).where(_IS_READY).limit(most).subquery())
                )
                or 0
            )

    def forget_finished(self, connection: Connection, before: datetime) -> None:
        connection.execute(delete(jobs).where(jobs.c.finished_at < before))
