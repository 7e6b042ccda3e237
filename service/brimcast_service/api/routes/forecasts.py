"""Forecasts and simulations that store nothing."""

from typing import Annotated

from fastapi import Body, Response

from brimcast_service import operations
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend
from brimcast_service.api.formats import ForecastFormat, also_as, answer_forecast, as_json
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.operations import Named
from brimcast_service.schemas.forecasts import ForecastRequest, ForecastResponse, SimulationRequest, SimulationResponse

router = guarded_router("", "forecasts")


@router.post(
    "/forecasts", response_model=ForecastResponse, responses=also_as("csv", "svg", "png"), openapi_extra=STORES_NOTHING
)
def forecast(
    request: Annotated[ForecastRequest, Body(openapi_examples=examples.FORECASTS)],
    backend: Backend,
    format: ForecastFormat = "json",
) -> Response:
    """Fit a model and forecast from it."""
    series = operations.read_series(backend.settings, request.series)
    model = operations.fit_now(backend.settings, series, request.model, then=request)
    return answer_forecast(backend.settings, Named(model), request, format)


@router.post("/simulations", response_model=SimulationResponse, openapi_extra=STORES_NOTHING)
def simulate(
    request: Annotated[SimulationRequest, Body(openapi_examples=examples.SIMULATIONS)], backend: Backend
) -> Response:
    """Draw series from a model with given parameters, or from a stored one."""
    source = backend.models.get(request.model_id).model if request.model_id else request.model
    assert source is not None
    return as_json(operations.simulate(backend.settings, request, source))
