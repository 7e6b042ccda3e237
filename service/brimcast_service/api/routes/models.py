"""Stored models."""

from typing import Annotated
from uuid import UUID

from fastapi import Body, Query, Response

from brimcast.models.base import ResidualKind
from brimcast.models.storage import ModelDocument
from brimcast.schema import Level, Name
from brimcast.studies.diagnostics.report import Diagnostics
from brimcast.studies.estimates import Estimates
from brimcast.studies.hypotheses import HypothesisTests
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Cursor, Idempotency, IfMatch, Limit, Offset, Version, paging_of
from brimcast_service.api.formats import (
    Detail,
    ForecastFormat,
    TableFormat,
    Unit,
    also_as,
    as_csv,
    as_forecast,
    as_image,
    as_json,
    as_written,
    tagged,
)
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.operations import forecasts, models, observations, plots
from brimcast_service.schemas.forecasts import Count, ForecastOptions, ForecastResponse
from brimcast_service.schemas.models import (
    AppendRequest,
    AppendResponse,
    HypothesisRequest,
    ModelRequest,
    RefitRequest,
    RenameRequest,
    RestoreRequest,
    StoredModel,
)
from brimcast_service.schemas.pages import Page
from brimcast_service.schemas.readings import StoredReadings
from brimcast_service.schemas.windows import ForecastQuery

router = guarded_router("/models", "models")


@router.post("", status_code=201, response_model=StoredModel)
def create_model(
    request: Annotated[ModelRequest, Body(openapi_examples=examples.MODELS)],
    backend: Backend,
    idempotency: Idempotency,
    detail: Detail = "full",
) -> Response:
    """Fit a model, and store it with its series."""
    return as_written(models.create(backend, request, idempotency), detail)


@router.post("/import", status_code=201, response_model=StoredModel)
def import_model(
    document: ModelDocument,
    backend: Backend,
    idempotency: Idempotency,
    name: Name | None = None,
    detail: Detail = "full",
) -> Response:
    """Store what GET /v1/models/{id}/export gave, here or elsewhere, without refitting. `name` renames it."""
    return as_written(models.import_document(backend, document, name, idempotency), detail)


@router.get("", response_model=Page[StoredModel])
def list_models(
    backend: Backend,
    name: Name | None = None,
    offset: Offset = 0,
    cursor: Cursor = None,
    limit: Limit = 50,
    detail: Detail = "full",
) -> Response:
    """The latest version of each model, newest model first."""
    return as_json(backend.models.page(name, paging_of(limit, offset, cursor)), detail)


@router.get("/{model_id}", response_model=StoredModel)
def read_model(model_id: UUID, backend: Backend, version: Version = None, detail: Detail = "full") -> Response:
    """The ETag is the version, in quotes."""
    model = backend.models.describe(model_id, version)
    return as_json(model, detail, tagged(str(model.version)))


@router.patch("/{model_id}", response_model=StoredModel)
def rename_model(model_id: UUID, request: RenameRequest, backend: Backend, detail: Detail = "full") -> Response:
    """Give a model another name. That makes no new version."""
    return as_json(backend.models.rename(model_id, request.name), detail)


@router.delete("/{model_id}", status_code=204)
def delete_model(model_id: UUID, backend: Backend) -> None:
    """Delete a model with all its versions."""
    models.delete(backend, model_id)


@router.get("/{model_id}/versions", response_model=Page[StoredModel])
def list_versions(
    model_id: UUID,
    backend: Backend,
    offset: Offset = 0,
    cursor: Cursor = None,
    limit: Limit = 50,
    detail: Detail = "full",
) -> Response:
    return as_json(backend.models.versions(model_id, paging_of(limit, offset, cursor)), detail)


@router.get("/{model_id}/readings", response_model=StoredReadings)
def read_model_readings(
    model_id: UUID,
    backend: Backend,
    version: Version = None,
    last: Annotated[Count | None, Query(description="Only so many steps, from the end.")] = None,
) -> Response:
    return as_json(models.readings(backend, model_id, version, last))


@router.get("/{model_id}/export", response_model=ModelDocument)
def export_model(model_id: UUID, backend: Backend, version: Version = None) -> Response:
    """The whole model with its data, as versioned JSON."""
    return as_json(models.export_document(backend, model_id, version))


@router.post(
    "/{model_id}/forecasts",
    response_model=ForecastResponse,
    responses=also_as("csv", "svg", "png"),
    openapi_extra=STORES_NOTHING,
)
def forecast_stored_model(
    model_id: UUID,
    request: Annotated[ForecastOptions, Body(openapi_examples=examples.STORED_FORECASTS)],
    backend: Backend,
    version: Version = None,
    format: ForecastFormat = "json",
    unit: Unit = None,
    detail: Detail = "full",
) -> Response:
    """Forecast from the model's latest observation, without refitting."""
    if unit is None and format in ("svg", "png"):
        unit = plots.unit_of_model(backend, model_id)
    return as_forecast(forecasts.forecast_stored(backend, model_id, version, request), format, detail, unit)


@router.post("/{model_id}/observations", response_model=AppendResponse, responses=documented(409))
def append_observations(
    model_id: UUID,
    request: Annotated[AppendRequest, Body(openapi_examples=examples.OBSERVATIONS)],
    backend: Backend,
    idempotency: Idempotency,
    detail: Detail = "full",
) -> Response:
    """Add readings. The parameters stay, and the forecast origin moves."""
    return as_written(observations.append(backend, model_id, request, idempotency), detail)


@router.post("/{model_id}/refit", response_model=StoredModel, responses=documented(409, 412))
def refit_model(
    model_id: UUID,
    backend: Backend,
    idempotency: Idempotency,
    if_match: IfMatch,
    request: RefitRequest = RefitRequest(),  # noqa: B008
    detail: Detail = "full",
) -> Response:
    """Estimate again on all stored readings, as a new version. With `model`, the new version has that spec."""
    return as_written(models.refit(backend, model_id, request.model, if_match, idempotency), detail)


@router.post("/{model_id}/restore", response_model=StoredModel, responses=documented(409, 412))
def restore_model(
    model_id: UUID,
    request: RestoreRequest,
    backend: Backend,
    idempotency: Idempotency,
    if_match: IfMatch,
    detail: Detail = "full",
) -> Response:
    """Go back to an earlier version's spec and estimates, as a new version that has all of today's readings."""
    return as_written(models.restore(backend, model_id, request.version, if_match, idempotency), detail)


@router.get("/{model_id}/diagnostics", response_model=Diagnostics, responses=also_as("csv"))
def read_diagnostics(
    model_id: UUID,
    backend: Backend,
    lags: Annotated[int | None, Query(ge=1, le=1000)] = None,
    residuals: ResidualKind = "standard",
    version: Version = None,
    format: TableFormat = "json",
) -> Response:
    """Fitted values, residuals, their autocorrelations, the asymptotic tests and accuracy measures."""
    report = models.diagnostics(backend, model_id, version, lags, residuals)
    if format == "csv":
        return as_csv(report.rows(), "diagnostics")
    return as_json(report)


@router.get("/{model_id}/estimates", response_model=Estimates, responses=also_as("csv"))
def read_estimates(
    model_id: UUID,
    backend: Backend,
    level: Annotated[Level, Query(description="Of the intervals, in percent.")] = 95,
    version: Version = None,
    format: TableFormat = "json",
) -> Response:
    """The parameters with intervals at any level, and their covariance matrix."""
    report = models.estimates_at(backend, model_id, version, level)
    if format == "csv":
        return as_csv(report.rows(), "estimates")
    return as_json(report)


@router.post("/{model_id}/tests", response_model=HypothesisTests, openapi_extra=STORES_NOTHING)
def run_hypothesis_tests(
    model_id: UUID,
    request: Annotated[HypothesisRequest, Body(openapi_examples=examples.HYPOTHESES)],
    backend: Backend,
    version: Version = None,
) -> Response:
    """The Wald, likelihood ratio and score tests that some parameters have given values."""
    return as_json(models.run_tests(backend, model_id, version, request.hypothesis))


class PlotQuery(ForecastQuery):
    version: Version = None
    format: plots.ImageFormat = "svg"


@router.get("/{model_id}/plots/{plot}", response_class=Response, responses=also_as("svg", "png"))
def plot_model(
    model_id: UUID, plot: plots.ModelPlot, backend: Backend, query: Annotated[PlotQuery, Query()]
) -> Response:
    """For a forecast with covariates, POST to the model's forecasts with `?format=svg`."""
    image = plots.plot_model(backend, model_id, query.version, plot, query.forecast_options(), query.format)
    return as_image(image, query.format)
