"""Asynchronous jobs."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import Body, Request, Response

from brimcast.studies.backtesting.study import BacktestResult
from brimcast.studies.diagnostics.portmanteau import PortmanteauResult
from brimcast.studies.exploration.study import ExplorationResult, Tool
from brimcast.studies.selection.result import SelectionResult
from brimcast.studies.tables import Tabular
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Limit, Offset, Once
from brimcast_service.api.formats import ImageFormat, TableFormat, also_as, as_csv, as_image, as_json
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import guarded_router
from brimcast_service.csv_output import outcome_rows
from brimcast_service.errors import NotFoundError, WrongStateError
from brimcast_service.jobs.kinds import KINDS
from brimcast_service.schemas.jobs import (
    UNFINISHED,
    FleetResult,
    Job,
    JobKind,
    JobRequest,
    JobResult,
    JobStatus,
    Outcome,
)
from brimcast_service.schemas.pages import Page

router = guarded_router("/jobs", "jobs")
_PLOTTED = {"selection": SelectionResult, "backtest": BacktestResult, "portmanteau": PortmanteauResult}


def _result_of(job: Job) -> JobResult:
    if job.result is None:
        raise WrongStateError(
            "no_result", f"The job is {job.status}, and has no result. GET /v1/jobs/{job.id} shows its state."
        )
    return job.result


@router.post("", status_code=202, response_model=Job, responses=documented(429))
def submit_job(
    job: Annotated[JobRequest, Body(openapi_examples=examples.JOBS)], request: Request, backend: Backend, once: Once
) -> Response:
    """Validate and store a job. Poll its Location for the result."""
    response = once.commit(
        lambda: KINDS[job.kind].split(backend, job),
        lambda connection, plan: backend.queue.submit(connection, job.kind, plan.payload, plan.chunks),
        202,
        router.prefix,
    )
    request.app.state.sweeper.nudge()
    return response


@router.get("")
def list_jobs(
    backend: Backend,
    status: JobStatus | None = None,
    kind: JobKind | None = None,
    offset: Offset = 0,
    limit: Limit = 50,
) -> Page[Job]:
    """Newest first, without their results."""
    return backend.jobs.page(status, kind, offset, limit)


@router.get("/{job_id}", response_model=Job)
def read_job(job_id: UUID, backend: Backend) -> Response:
    """While the job is unfinished, Retry-After says when to ask again."""
    job = backend.jobs.get(job_id)
    return as_json(job, {"Retry-After": "1"} if job.status in UNFINISHED else None)


@router.post("/{job_id}/cancel", response_model=Job, responses=documented(409))
def cancel_job(job_id: UUID, backend: Backend, once: Once) -> Response:
    """No further chunk starts. Models that a `fit` job has already stored remain."""
    return once.commit(lambda: None, lambda connection, _: backend.queue.cancel(connection, job_id))


@router.get("/{job_id}/result", response_model=JobResult, responses=also_as("csv") | documented(409))
def read_result(job_id: UUID, backend: Backend, format: TableFormat = "json") -> Response:
    """The result alone. As CSV it is the result's table, and for a fleet every series."""
    job = backend.jobs.get(job_id)
    result = _result_of(job)
    if format == "json":
        return as_json(result)
    if isinstance(result, FleetResult):
        return as_csv(outcome_rows(backend.jobs.all_outcomes(job_id)), job.kind)
    if isinstance(result, Tabular):
        return as_csv(result.rows(), job.kind)
    raise NotFoundError("no_table", "An exploration is not one table. Read it as JSON, or through its plots.")


@router.get("/{job_id}/outcomes")
def list_outcomes(job_id: UUID, backend: Backend, offset: Offset = 0, limit: Limit = 100) -> Page[Outcome]:
    """The series that a `fit` or `forecast` job has finished so far, in the order of the request."""
    backend.jobs.get(job_id)
    return backend.jobs.outcomes(job_id, offset, limit)


@router.get("/{job_id}/plots/{plot}", response_class=Response, responses=also_as("svg", "png") | documented(409))
def plot_job(
    job_id: UUID,
    plot: Literal["selection", "backtest", "portmanteau", Tool],
    backend: Backend,
    format: ImageFormat = "svg",
) -> Response:
    """The plot named as the job's kind, or for an exploration, as one of its tools."""
    job = backend.jobs.get(job_id)
    result = _result_of(job)
    if isinstance(result, ExplorationResult) and getattr(result, plot, None):
        return as_image(lambda plots: plots.exploration(result, plot), format)
    if isinstance(result, _PLOTTED.get(plot, ())):
        return as_image(lambda plots: getattr(plots, plot)(result), format)
    raise NotFoundError(
        "plot_not_found",
        f"This {job.kind} job has no plot {plot!r}. Plots are named as the job's kind, or as an exploration's tools.",
    )
