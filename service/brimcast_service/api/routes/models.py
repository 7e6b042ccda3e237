"""Stored models."""

from typing import Annotated, Literal
from uuid import UUID, uuid4

from fastapi import Body, Query, Response
from sqlalchemy import Connection

from brimcast.errors import Notice
from brimcast.forecasting import DEFAULT_LEVELS
from brimcast.models.base import AnyModel, ResidualKind
from brimcast.models.storage import ModelDocument, dump_model
from brimcast.schema import Level, Name
from brimcast.studies.diagnostics.report import Diagnostics, diagnose
from brimcast_service import operations
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Limit, Offset, Once, Version
from brimcast_service.api.formats import (
    ForecastFormat,
    ImageFormat,
    TableFormat,
    also_as,
    answer_forecast,
    as_csv,
    as_image,
    as_json,
)
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.file_forecasts import DEFAULT_HORIZON
from brimcast_service.intake.options import Bound
from brimcast_service.schemas.forecasts import Count, ForecastOptions, ForecastResponse
from brimcast_service.schemas.models import AppendRequest, AppendResponse, ModelRequest, Observation, StoredModel
from brimcast_service.schemas.pages import Page
from brimcast_service.store.models import Packed, pack

router = guarded_router("/models", "models")
_UNSAFE_RETRY = Notice(
    code="retry_would_repeat",
    message=(
        "These readings have no place of their own, so sending them again would append them again. Give"
        ' "timestamps", "start_index" or an Idempotency-Key.'
    ),
)


@router.post("", status_code=201, response_model=StoredModel)
def create_model(
    request: Annotated[ModelRequest, Body(openapi_examples=examples.MODELS)], backend: Backend, once: Once
) -> Response:
    """Fit a model, and store it with its series."""

    def fit() -> Packed:
        return pack(
            operations.fit_now(
                backend.settings, operations.read_series(backend.settings, request.series), request.model
            )
        )

    return once.commit(
        fit,
        lambda connection, packed: backend.models.create(connection, uuid4(), request.name, packed),
        201,
        router.prefix,
    )


@router.post("/import", status_code=201, response_model=StoredModel)
def import_model(document: ModelDocument, backend: Backend, once: Once, name: Name | None = None) -> Response:
    """Store what GET /v1/models/{id}/export gave, here or elsewhere, without refitting. `name` renames it."""
    return once.commit(
        lambda: pack(operations.import_model(backend.settings, document)),
        lambda connection, packed: backend.models.create(connection, uuid4(), name or document.name, packed),
        201,
        router.prefix,
    )


@router.get("")
def list_models(backend: Backend, name: Name | None = None, offset: Offset = 0, limit: Limit = 50) -> Page[StoredModel]:
    """The latest version of each model, newest model first."""
    return backend.models.page(name, offset, limit)


@router.get("/{model_id}")
def read_model(model_id: UUID, backend: Backend, version: Version = None) -> StoredModel:
    return backend.models.describe(model_id, version)


@router.delete("/{model_id}", status_code=204)
def delete_model(model_id: UUID, backend: Backend) -> None:
    """Delete a model with all its versions."""
    backend.models.delete(model_id)


@router.get("/{model_id}/versions")
def list_versions(model_id: UUID, backend: Backend, offset: Offset = 0, limit: Limit = 50) -> Page[StoredModel]:
    return backend.models.versions(model_id, offset, limit)


@router.get("/{model_id}/export", response_model=ModelDocument)
def export_model(model_id: UUID, backend: Backend, version: Version = None) -> Response:
    """The whole model with its data, as versioned JSON."""
    named = backend.models.get(model_id, version)
    return as_json(ModelDocument(name=named.name, **dump_model(named.model)))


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
) -> Response:
    """Forecast from the model's latest observation, without refitting."""
    return answer_forecast(backend.settings, backend.models.get(model_id, version), request, format)


@router.post("/{model_id}/observations", response_model=AppendResponse, responses=documented(409))
def append_observations(
    model_id: UUID,
    request: Annotated[AppendRequest, Body(openapi_examples=examples.OBSERVATIONS)],
    backend: Backend,
    once: Once,
) -> Response:
    """Add readings. The parameters stay, and the forecast origin moves."""
    observations: list[Observation] = []

    def extend(model: AnyModel) -> AnyModel:
        longer, observations[:] = operations.append(backend.settings, model, request)
        return longer

    def write(connection: Connection, _: None) -> AppendResponse:
        stored = backend.models.change(connection, model_id, extend)
        is_placed = request.timestamps is not None or request.start_index is not None or once.key
        return AppendResponse(
            **dict(stored) | {"warnings": stored.warnings + [_UNSAFE_RETRY] * (not is_placed)},
            observations=observations,
        )

    return once.commit(lambda: None, write)


@router.post("/{model_id}/refit", response_model=StoredModel)
def refit_model(model_id: UUID, backend: Backend, once: Once) -> Response:
    """Estimate again on all stored readings, as a new version."""

    def fit() -> AnyModel:
        model = backend.models.get(model_id).model
        return operations.fit_now(backend.settings, model.series, model.spec)

    return once.commit(fit, lambda connection, refitted: backend.models.add_refit(connection, model_id, refitted))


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
    report = diagnose(backend.models.get(model_id, version).model, lags=lags, residuals=residuals)
    return as_csv(report.rows(), "diagnostics") if format == "csv" else as_json(report)


@router.get("/{model_id}/plots/{plot}", response_class=Response, responses=also_as("svg", "png"))
def plot_model(
    model_id: UUID,
    plot: Literal["forecast", "diagnostics", "precision"],
    backend: Backend,
    horizon: Count = DEFAULT_HORIZON,
    levels: Annotated[list[Level], Query(max_length=100)] = list(DEFAULT_LEVELS),  # noqa: B006
    thresholds: Annotated[list[Bound], Query(max_length=100)] = [],  # noqa: B006
    version: Version = None,
    format: ImageFormat = "svg",
) -> Response:
    """For a forecast with covariates, POST to the model's forecasts with `?format=svg`."""
    named = backend.models.get(model_id, version)
    if plot == "forecast":
        return answer_forecast(
            backend.settings, named, ForecastOptions(horizon=horizon, levels=levels, thresholds=thresholds), format
        )
    return as_image(lambda plots: getattr(plots, plot)(named.model, named.name), format)
