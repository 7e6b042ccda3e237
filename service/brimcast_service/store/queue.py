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
from brimcast.errors import Failure
from brimcast.studies.protocol import Chunk
from brimcast_service.errors import QueueFullError, WrongStateError
from brimcast_service.schemas.events import JobFailed, JobSucceeded
from brimcast_service.schemas.jobs import UNFINISHED, Job, Outcome, Subject
from brimcast_service.settings import Settings, variable
from brimcast_service.store.database import CLOCK, AnyRow, Database, count_rows
from brimcast_service.store.events import add_events
from brimcast_service.store.jobs import read_job
from brimcast_service.store.tables import chunks, counters, job_inputs, job_outcomes, jobs, now, refresh_waits

_RETRY_AFTER_SECONDS = 10
_IS_UNFINISHED = jobs.c.status.in_(UNFINISHED)
_IS_READY = chunks.c.status == "ready"
_NEXT_JOB = (
    select(jobs.c.id)
    .where(_IS_UNFINISHED, exists().where(chunks.c.job_id == jobs.c.id, _IS_READY))
    .order_by(jobs.c.served_at, jobs.c.created_at)
    .limit(1)
)

# A write that must happen in the transaction that finishes a chunk.
Save = Callable[[Connection], object]


class Lease(NamedTuple):
    """A worker's hold on one attempt at one chunk."""

    job_id: UUID
    position: int
    attempt: int

    @property
    def is_its_chunk(self) -> ColumnElement[bool]:
        """The SQL condition that picks the chunk's row."""
        return and_(chunks.c.job_id == self.job_id, chunks.c.position == self.position)

    @property
    def is_held(self) -> ColumnElement[bool]:
        """The same, but true only until the lease has lapsed and the chunk gone to another worker."""
        return and_(self.is_its_chunk, chunks.c.status == "running", chunks.c.attempts == self.attempt)


class Claim(NamedTuple):
    """A chunk that a worker has taken. The final one combines the others' results, and has no task."""

    lease: Lease
    kind: str
    is_final: bool
    task: Document


def _increment(connection: Connection, name: str) -> None:
    """Add one to a counter for /metrics."""
    connection.execute(update(counters).where(counters.c.name == name).values(value=counters.c.value + 1))


def _lock(connection: Connection, job_id: UUID) -> AnyRow | None:
    """Lock a job's row and return it. None if the job has ended."""
    wanted = select(jobs.c.kind, jobs.c.started_at, jobs.c.chunks_left).where(jobs.c.id == job_id, _IS_UNFINISHED)
    return connection.execute(wanted.with_for_update()).first()


def end_job(connection: Connection, job_id: UUID, status: str, **values: Any) -> None:
    """Give a locked job its last status, delete what it had to work on, and tell of its success or failure."""
    ending = update(jobs).where(jobs.c.id == job_id).values(status=status, finished_at=now(), **values)
    kind = connection.execute(ending.returning(jobs.c.kind)).scalar_one()
    for table in (refresh_waits,) if kind == "refresh" else (chunks, job_inputs):
        connection.execute(delete(table).where(table.c.job_id == job_id))
    if status == "succeeded":
        add_events(connection, [JobSucceeded(job_id=job_id, kind=kind)])
    elif status == "failed":
        add_events(connection, [JobFailed(job_id=job_id, kind=kind, error=values["error"])])
    _increment(connection, f"jobs_{status}")


def save_outcomes(connection: Connection, job_id: UUID, outcomes: list[Outcome]) -> None:
    connection.execute(
        insert(job_outcomes),
        [{"job_id": job_id, "position": outcome.index, "outcome": outcome} for outcome in outcomes],
    )


class Queue:
    """Changes jobs and their chunks. Methods that take a connection run in the caller's transaction."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    def require_room(self, connection: Connection) -> None:
        """Raise QueueFullError if as many jobs are unfinished as the limit allows. Refreshes do not count."""
        most = self._settings.max_queued_jobs
        if count_rows(connection, jobs, _IS_UNFINISHED, jobs.c.kind != "refresh") >= most:
            message = (
                f"{most} jobs are queued or running, which is the limit ({variable('max_queued_jobs')}). Try"
                " again shortly."
            )
            raise QueueFullError("queue_full", message, {"Retry-After": str(_RETRY_AFTER_SECONDS)})

    def submit(self, connection: Connection, kind: str, payload: Document, work: list[Chunk], subject: Subject) -> Job:
        """Store a job with its chunks, and a final one to combine them."""
        job_id = uuid4()
        total = max(1, sum(chunk.units for chunk in work))
        connection.execute(
            insert(jobs).values(
                id=job_id,
                kind=kind,
                subject=subject,
                status="queued",
                done=0,
                total=total,
                chunks_left=len(work),
                # It joins the back of the line, or a stream of new jobs would starve those that have begun.
                served_at=CLOCK,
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
        """End a job. Chunks that are running go on, and their results are dropped."""
        if _lock(connection, job_id):
            end_job(connection, job_id, "cancelled")
        job = read_job(connection, job_id)
        if job.status != "cancelled":
            raise WrongStateError("job_finished", f"The job has already {job.status}, so there is nothing to cancel.")
        return job

    def claim(self, only_job: UUID | None = None) -> Claim | None:
        """Take a ready chunk, if there is one. Jobs take turns, so that a long job cannot starve a short one."""
        next_job = _NEXT_JOB if only_job is None else _NEXT_JOB.where(jobs.c.id == only_job)
        while True:
            with self._database.read() as connection:
                job_id = connection.scalar(next_job)
            if job_id is None:
                return None
            with self._database.write() as connection:
                claim = self._take(connection, job_id)
            if claim is not None:
                return claim

    def _take(self, connection: Connection, job_id: UUID) -> Claim | None:
        """Lease a job's first ready chunk. None if the job has ended or another worker was quicker."""
        job = _lock(connection, job_id)
        if job is None:
            return None
        of_job = chunks.c.job_id == job_id
        first = select(func.min(chunks.c.position)).where(of_job, _IS_READY).scalar_subquery()
        taken = connection.execute(
            update(chunks)
            .where(of_job, chunks.c.position == first)
            .values(status="running", attempts=chunks.c.attempts + 1, lease_until=CLOCK + self._settings.lease_seconds)
            .returning(chunks.c.position, chunks.c.attempts, chunks.c.is_final, chunks.c.task)
        ).first()
        if taken is None:
            return None
        connection.execute(
            update(jobs)
            .where(jobs.c.id == job_id)
            .values(status="running", served_at=CLOCK, started_at=job.started_at or now())
        )
        return Claim(Lease(job_id, taken.position, taken.attempts), job.kind, taken.is_final, taken.task)

    def renew(self, lease: Lease) -> None:
        """Extend a lease that is still held."""
        with self._database.write() as connection:
            until = CLOCK + self._settings.lease_seconds
            connection.execute(update(chunks).where(lease.is_held).values(lease_until=until))

    def finish(self, claim: Claim, result: Any, save: Save | None) -> None:
        """Store a chunk's result and run `save`, unless the chunk is already done or its job has ended."""
        job_id = claim.lease.job_id
        with self._database.write() as connection:
            job = _lock(connection, job_id)
            if job is None:
                return
            # The first result counts, even after a lapsed lease, since all attempts give the same one.
            units = connection.scalar(
                update(chunks)
                .where(claim.lease.is_its_chunk, chunks.c.status != "done")
                .values(status="done", result=None if claim.is_final else result)
                .returning(chunks.c.units)
            )
            if units is None:
                return
            if save is not None:
                save(connection)
            if claim.is_final:
                end_job(connection, job_id, "succeeded", result=result, done=jobs.c.total)
                return
            chunks_left = job.chunks_left - 1
            connection.execute(
                update(jobs).where(jobs.c.id == job_id).values(done=jobs.c.done + units, chunks_left=chunks_left)
            )
            if chunks_left == 0:
                connection.execute(
                    update(chunks).where(chunks.c.job_id == job_id, chunks.c.is_final).values(status="ready")
                )
            _increment(connection, "chunks_done")

    def fail(self, job_id: UUID, error: Failure) -> None:
        """End a job with an error that another attempt would only repeat."""
        with self._database.write() as connection:
            if _lock(connection, job_id):
                end_job(connection, job_id, "failed", error=error)

    def release(self, lease: Lease, reason: str, *only_if: ColumnElement[bool]) -> bool:
        """Give a chunk back for another attempt, or fail its job once the attempts are spent.

        Returns False, and changes nothing, if the job has ended or the lease is no longer held.
        """
        with self._database.write() as connection:
            if _lock(connection, lease.job_id) is None:
                return False
            released = connection.execute(update(chunks).where(lease.is_held, *only_if).values(status="ready"))
            if released.rowcount == 0:
                return False
            _increment(connection, "chunks_failed")
            if lease.attempt >= self._settings.max_attempts:
                message = f"Part {lease.position + 1} of the job failed {lease.attempt} times. The last time, {reason}."
                end_job(connection, lease.job_id, "failed", error=Failure(code="chunk_crashed", message=message))
        return True

    def release_lapsed(self) -> list[Lease]:
        """Release every lease that was not renewed in time, and return those."""
        has_lapsed = chunks.c.lease_until < CLOCK
        running = select(chunks.c.job_id, chunks.c.position, chunks.c.attempts).where(chunks.c.status == "running")
        with self._database.read() as connection:
            rows = connection.execute(running.where(has_lapsed)).all()
        released = []
        for row in rows:
            lease = Lease(row.job_id, row.position, row.attempts)
            # The condition is tested again, since the worker may have renewed the lease meanwhile.
            if self.release(lease, "its worker died, lost the database or went silent", has_lapsed):
                released.append(lease)
        return released

    def ready_count(self, most: int) -> int:
        """The number of ready chunks, counted no further than `most`."""
        ready = select(chunks.c.position).where(_IS_READY).limit(most).subquery()
        with self._database.read() as connection:
            return count_rows(connection, ready)

    def forget_finished(self, connection: Connection, before: datetime) -> None:
        """Delete the jobs that ended before this time, with their outcomes."""
        connection.execute(delete(jobs).where(jobs.c.finished_at < before))
