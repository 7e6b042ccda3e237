"""Asynchronous jobs."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import Body, Query, Response

from brimcast.studies.exploration.study import Tool
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Cursor, Idempotency, Limit, Offset, Sweeper, paging_of
from brimcast_service.api.formats import (
    Detail,
    ImageFormat,
    TableFormat,
    also_as,
    as_csv,
    as_image,
    as_json,
    as_written,
)
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import guarded_router
from brimcast_service.jobs import submission
from brimcast_service.operations import jobs, plots
from brimcast_service.schemas.jobs import UNFINISHED, Job, JobKind, JobRequest, JobResult, JobStatus, Outcome
from brimcast_service.schemas.pages import Page

router = guarded_router("/jobs", "jobs")


@router.post("", status_code=202, response_model=Job)
def submit_job(
    job: Annotated[JobRequest, Body(openapi_examples=examples.JOBS)],
    backend: Backend,
    sweeper: Sweeper,
    idempotency: Idempotency,
) -> Response:
    """Validate and store a job. Poll its Location for the result."""
    return as_written(submission.submit(backend, sweeper, job, idempotency))


@router.get("")
def list_jobs(
    backend: Backend,
    status: JobStatus | None = None,
    kind: JobKind | None = None,
    follows: Annotated[
        UUID | None, Query(description="Only backtests that were submitted as following this job.")
    ] = None,
    offset: Offset = 0,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Page[Job]:
    """Newest first, without their results."""
    return backend.jobs.page(status, kind, paging_of(limit, offset, cursor), follows)


@router.get("/{job_id}", response_model=Job)
def read_job(job_id: UUID, backend: Backend, detail: Detail = "full") -> Response:
    """While the job is unfinished, Retry-After says when to ask again."""
    job = backend.jobs.get(job_id)
    if job.status in UNFINISHED:
        return as_json(job, detail, {"Retry-After": "1"})
    return as_json(job, detail)


@router.post("/{job_id}/cancel", response_model=Job, responses=documented(409))
def cancel_job(job_id: UUID, backend: Backend, idempotency: Idempotency) -> Response:
    """No further chunk starts. Models that a `fit` job has already stored remain."""
    return as_written(jobs.cancel(backend, job_id, idempotency))


@router.get("/{job_id}/result", response_model=JobResult, responses=also_as("csv") | documented(409))
def read_result(job_id: UUID, backend: Backend, format: TableFormat = "json", detail: Detail = "full") -> Response:
    """The result alone. As CSV it is the result's table, and for a fleet every series."""
    if format == "csv":
        table = jobs.result_table(backend, job_id)
        return as_csv(table.rows, table.kind)
    return as_json(jobs.succeeded(backend, job_id).result, detail)


@router.get("/{job_id}/outcomes", response_model=Page[Outcome])
def list_outcomes(
    job_id: UUID,
    backend: Backend,
    offset: Offset = 0,
    cursor: Cursor = None,
    limit: Limit = 100,
    detail: Detail = "full",
) -> Response:
    """The series that a job on a fleet has finished so far, in the order of the request."""
    return as_json(jobs.outcomes(backend, job_id, paging_of(limit, offset, cursor)), detail)


@router.get("/{job_id}/plots/{plot}", response_class=Response, responses=also_as("svg", "png") | documented(409))
def plot_job(
    job_id: UUID,
    plot: Literal["selection", "backtest", "portmanteau", Tool],
    backend: Backend,
    format: ImageFormat = "svg",
) -> Response:
    """The plot named as the job's kind, or for an exploration, as one of its tools."""
    return as_image(plots.plot_job(backend, job_id, plot, format), format)
