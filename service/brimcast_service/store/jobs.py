"""Reading jobs. `store.queue` changes them."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection, func, select

from brimcast.arrays import Document
from brimcast_service.errors import NotFoundError
from brimcast_service.schemas.jobs import UNFINISHED, Job, Outcome, Progress
from brimcast_service.schemas.pages import Page
from brimcast_service.store.database import AnyRow, Database
from brimcast_service.store.tables import chunks, counters, job_inputs, job_outcomes, jobs, now

_WITHOUT_RESULT = select(*(column for column in jobs.c if column.name != "result"))
_OUTCOME_BATCH = 200


class QueueState(NamedTuple):
    jobs: dict[str, int]
    chunks: dict[str, int]
    oldest_queued_seconds: float
    counters: dict[str, int]


def _job(row: AnyRow) -> Job:
    fields = {name: value for name, value in row._asdict().items() if name in Job.model_fields}
    return Job(progress=Progress(done=row.done, total=row.total), **fields)


def read_job(connection: Connection, job_id: UUID) -> Job:
    if row := connection.execute(select(jobs).where(jobs.c.id == job_id)).first():
        return _job(row)
    raise NotFoundError(
        "job_not_found", f"There is no job {job_id}. Finished jobs expire; GET /v1/jobs lists the rest."
    )


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, job_id: UUID) -> Job:
        with self._database.read() as connection:
            return read_job(connection, job_id)

    def page(self, status: str | None, kind: str | None, offset: int, limit: int) -> Page[Job]:
        """Newest first."""
        filters = [column == value for column, value in ((jobs.c.status, status), (jobs.c.kind, kind)) if value]
        with self._database.read() as connection:
            rows = connection.execute(
                _WITHOUT_RESULT.where(*filters)
                .order_by(jobs.c.created_at.desc(), jobs.c.id)
                .offset(offset)
                .limit(limit)
            )
            items = [_job(row) for row in rows]
            return Page[Job].of(
                items, connection.scalar(select(func.count()).select_from(jobs).where(*filters)) or 0, offset
            )

    def outcomes(self, job_id: UUID, offset: int, limit: int) -> Page[Outcome]:
        own = job_outcomes.c.job_id == job_id
        with self._database.read() as connection:
            rows = connection.scalars(
                select(job_outcomes.c.outcome).where(own).order_by(job_outcomes.c.position).offset(offset).limit(limit)
            )
            items = [Outcome.model_validate(outcome) for outcome in rows]
            return Page[Outcome].of(items, connection.scalar(select(func.count()).where(own)) or 0, offset)

    def all_outcomes(self, job_id: UUID) -> Iterator[Outcome]:
        offset: int | None = 0
        while offset is not None:
            page = self.outcomes(job_id, offset, _OUTCOME_BATCH)
            yield from page.items
            offset = page.next_offset

    def payload(self, job_id: UUID) -> Document:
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

            def counts(table: Any, statuses: tuple[str, ...]) -> dict[str, int]:
                rows = connection.execute(
                    select(table.c.status, func.count()).where(table.c.status.in_(statuses)).group_by(table.c.status)
                )
                return dict.fromkeys(statuses, 0) | {row[0]: row[1] for row in rows}

            oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
            totals = {row.name: row.value for row in connection.execute(select(counters))}
            age = (now() - oldest).total_seconds() if oldest else 0.0
            return QueueState(counts(jobs, UNFINISHED), counts(chunks, ("ready", "running")), age, totals)
