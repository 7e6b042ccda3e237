"""Cancelling jobs and reading what they found. `jobs.submission` starts them."""

from collections.abc import Iterable
from typing import NamedTuple
from uuid import UUID

from brimcast.arrays import Document
from brimcast.studies.tables import Tabular
from brimcast_service.errors import NotFoundError, WrongStateError
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.csv_output import outcome_rows
from brimcast_service.schemas.jobs import FleetResult, JobKind, JobResult, Outcome, Subject
from brimcast_service.schemas.pages import Page, Paging
from brimcast_service.store.backend import Backend


class SucceededJob(NamedTuple):
    kind: JobKind
    result: JobResult
    subject: Subject | None


class ResultTable(NamedTuple):
    kind: JobKind
    rows: Iterable[Document]


def cancel(backend: Backend, job_id: UUID, idempotency: Idempotency) -> Receipt:
    """End a job, so that no further chunk of it starts."""
    if replay := idempotency.replay():
        return replay
    return idempotency.commit(lambda connection: backend.queue.cancel(connection, job_id))


def succeeded(backend: Backend, job_id: UUID) -> SucceededJob:
    """A job's kind, result and subject. Raises WrongStateError unless it has succeeded."""
    job = backend.jobs.get(job_id)
    if job.result is None:
        raise WrongStateError(
            "no_result", f"The job is {job.status}, and has no result. GET /v1/jobs/{job.id} shows its state."
        )
    return SucceededJob(job.kind, job.result, job.subject)


def result_table(backend: Backend, job_id: UUID) -> ResultTable:
    """A job's result as rows. For a fleet they cover every series, not only the first page."""
    kind, result, _ = succeeded(backend, job_id)
    if isinstance(result, FleetResult):
        return ResultTable(kind, outcome_rows(backend.jobs.all_outcomes(job_id)))
    if isinstance(result, Tabular):
        return ResultTable(kind, result.rows())
    raise NotFoundError("no_table", "An exploration is not one table. Read it as JSON, or through its plots.")


def outcomes(backend: Backend, job_id: UUID, paging: Paging) -> Page[Outcome]:
    """A page of the series that a job has finished so far."""
    # This raises for an unknown job, which would otherwise look like one with no outcomes.
    backend.jobs.get(job_id)
    return backend.jobs.outcomes(job_id, paging)
