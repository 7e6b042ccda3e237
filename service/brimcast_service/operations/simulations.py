"""Drawing series from a model."""

from brimcast.models import simulation
from brimcast.models.base import AnyModel
from brimcast_service.operations import admission
from brimcast_service.schemas.forecasts import SimulatedSeries, SimulationRequest, SimulationResponse
from brimcast_service.store.backend import Backend


def simulate(backend: Backend, request: SimulationRequest) -> SimulationResponse:
    """Draw series from a spec with given parameters, or draw what follows a stored model's series."""
    if request.model_id is not None:
        model = backend.models.get(request.model_id).model
        admission.admit_simulation(backend.settings, request, model.spec)
        drawn = _continue_series(model, request)
        bounds = list(model.bounds) if model.scaled.is_bounded else None
    else:
        assert request.model is not None
        admission.admit_simulation(backend.settings, request, request.model)
        options = {name: value for name, value in request if name not in ("model", "model_id")}
        drawn = simulation.simulate(request.model, **options)
        bounds = request.bounds

    series = [
        SimulatedSeries(values=values, timestamps=drawn.timestamps, bounds=bounds) for values in drawn.values.tolist()
    ]
    return SimulationResponse(series=series, warnings=drawn.warnings, seed=request.seed)


def _continue_series(model: AnyModel, request: SimulationRequest) -> simulation.Simulation:
    burn_in = request.burn_in or 0
    forecast = model.forecast(
        burn_in + request.length, future_covariates=request.covariates, paths=request.count, seed=request.seed
    )
    timestamps = forecast.timestamps
    if timestamps is not None:
        timestamps = timestamps[burn_in:]
    return simulation.Simulation(forecast.paths[burn_in:].T, timestamps, forecast.warnings)
