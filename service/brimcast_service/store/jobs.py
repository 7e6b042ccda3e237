"""Reading jobs. `store.queue` changes them."""

from collections.abc import Iterator
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, Table, Text, exists, func, select, type_coerce

from brimcast.arrays import Document
from brimcast_service.errors import NotFoundError
from brimcast_service.schemas.jobs import UNFINISHED, Job, Outcome, Progress, Subject
from brimcast_service.schemas.pages import Page, Paging
from brimcast_service.store.database import CLOCK, AnyRow, Database, count_rows
from brimcast_service.store.paging import by_number, newest_first, read_page
from brimcast_service.store.tables import chunks, counters, job_inputs, job_outcomes, jobs, now

_WITHOUT_RESULT = select(*(column for column in jobs.c if column.name != "result"))
_OUTCOME_BATCH = 200


class QueueState(NamedTuple):
    """The queue in numbers. `jobs` and `chunks` count the unfinished ones by status."""

    jobs: dict[str, int]
    chunks: dict[str, int]
    oldest_queued_seconds: float
    counters: dict[str, int]


def _job(row: AnyRow) -> Job:
    fields = {name: value for name, value in row._asdict().items() if name in Job.model_fields}
    if row.kind == "refresh" and row.total > 1:
        # Others may have joined the asset that it was made for.
        fields["subject"] = Subject(count=row.total)
    return Job(progress=Progress(done=row.done, total=row.total), **fields)


def _outcome(row: AnyRow) -> Outcome:
    return Outcome.model_validate(row.outcome)


def read_job(connection: Connection, job_id: UUID) -> Job:
    row = connection.execute(select(jobs).where(jobs.c.id == job_id)).first()
    if row is None:
        raise NotFoundError(
            "job_not_found", f"There is no job {job_id}. Finished jobs expire; GET /v1/jobs lists the rest."
        )
    return _job(row)


def _count_by_status(connection: Connection, table: Table, statuses: tuple[str, ...]) -> dict[str, int]:
    counts = dict.fromkeys(statuses, 0)
    query = select(table.c.status, func.count()).where(table.c.status.in_(statuses)).group_by(table.c.status)
    for status, count in connection.execute(query):
        counts[status] = count
    return counts


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, job_id: UUID) -> Job:
        with self._database.read() as connection:
            return read_job(connection, job_id)

    def page(self, status: str | None, kind: str | None, paging: Paging, follows: UUID | None = None) -> Page[Job]:
        """List jobs without their results, newest first."""
        filters = []
        if status:
            filters.append(jobs.c.status == status)
        if kind:
            filters.append(jobs.c.kind == kind)
        if follows:
            # The subject is JSON as text. Quotes within a name are escaped, so only the field itself can match.
            filters.append(type_coerce(jobs.c.subject, Text).contains(f'"follows":"{follows}"'))
        with self._database.read() as connection:
            total = count_rows(connection, jobs, *filters)
            return read_page(
                connection, _WITHOUT_RESULT.where(*filters), newest_first(jobs), paging, total, _job, Page[Job]
            )

    def outcomes(self, job_id: UUID, paging: Paging) -> Page[Outcome]:
        """List the series that a fleet job has finished, in the order of the request."""
        of_job = job_outcomes.c.job_id == job_id
        query, ordering = select(job_outcomes).where(of_job), by_number(job_outcomes.c.position)
        with self._database.read() as connection:
            total = count_rows(connection, job_outcomes, of_job)
            return read_page(connection, query, ordering, paging, total, _outcome, Page[Outcome])

    def all_outcomes(self, job_id: UUID) -> Iterator[Outcome]:
        """Every outcome of a job, read a page at a time."""
        page = self.outcomes(job_id, Paging(_OUTCOME_BATCH))
        yield from page.items
        while page.next_cursor is not None:
            page = self.outcomes(job_id, Paging(_OUTCOME_BATCH, cursor=page.next_cursor))
            yield from page.items

    def payload(self, job_id: UUID) -> Document:
        """What all of a job's chunks need. It is deleted when the job ends."""
        with self._database.read() as connection:
            return connection.execute(select(job_inputs.c.payload).where(job_inputs.c.job_id == job_id)).scalar_one()

    def parts(self, job_id: UUID) -> list[Document]:
        """The results of a job's chunks, in order."""
        with self._database.read() as connection:
            return list(
                connection.scalars(
                    select(chunks.c.result)
                    .where(chunks.c.job_id == job_id, ~chunks.c.is_final)
                    .order_by(chunks.c.position)
                )
            )

    def state(self) -> QueueState:
        with self._database.read() as connection:
            return QueueState(
                jobs=_count_by_status(connection, jobs, UNFINISHED),
                chunks=_count_by_status(connection, chunks, ("ready", "running")),
                oldest_queued_seconds=self._longest_without_worker(connection),
                counters={row.name: row.value for row in connection.execute(select(counters))},
            )

    def _longest_without_worker(self, connection: Connection) -> float:
        """In seconds, since a job was submitted or, once it has begun, since a worker last took one of its chunks."""
        is_worked_on = exists().where(
            chunks.c.job_id == jobs.c.id, chunks.c.status == "running", chunks.c.lease_until >= CLOCK
        )
        submitted = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
        idle = connection.scalar(
            select(func.max(CLOCK - jobs.c.served_at)).where(jobs.c.status == "running", ~is_worked_on)
        )
        return max(
            0.0, 0.0 if submitted is None else (now() - submitted).total_seconds(), 0.0 if idle is None else idle
        )
