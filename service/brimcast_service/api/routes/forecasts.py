"""Forecasts and simulations that store nothing."""

from typing import Annotated

from fastapi import Body, Response

from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend
from brimcast_service.api.formats import Detail, ForecastFormat, Unit, also_as, as_forecast, as_json
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.operations import forecasts, simulations
from brimcast_service.schemas.forecasts import ForecastRequest, ForecastResponse, SimulationRequest, SimulationResponse

router = guarded_router("", "forecasts")


@router.post(
    "/forecasts", response_model=ForecastResponse, responses=also_as("csv", "svg", "png"), openapi_extra=STORES_NOTHING
)
def forecast(
    request: Annotated[ForecastRequest, Body(openapi_examples=examples.FORECASTS)],
    backend: Backend,
    format: ForecastFormat = "json",
    unit: Unit = None,
    detail: Detail = "full",
) -> Response:
    """Fit a model and forecast from it."""
    return as_forecast(forecasts.fit_and_forecast(backend.settings, request), format, detail, unit)


@router.post("/simulations", response_model=SimulationResponse, openapi_extra=STORES_NOTHING)
def simulate(
    request: Annotated[SimulationRequest, Body(openapi_examples=examples.SIMULATIONS)], backend: Backend
) -> Response:
    """Draw series from a model with given parameters, or from a stored one."""
    return as_json(simulations.simulate(backend, request))
