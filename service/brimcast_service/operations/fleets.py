"""Working through many series, where each has its own outcome and one bad series does not fail the rest."""

from collections.abc import Callable

from brimcast.errors import Failure, InputError
from brimcast.fleets.seeds import own_seed
from brimcast_service.errors import NotFoundError
from brimcast_service.operations.forecasts import forecast_without_time_limit
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.settings import Settings
from brimcast_service.store.references import ModelRef


def failed_outcome(index: int, series_id: str | None, error: InputError | NotFoundError) -> Outcome:
    return Outcome(index=index, id=series_id, status="failed", error=Failure(code=error.code, message=error.message))


def forecast_outcome(
    settings: Settings, index: int, series_id: str | None, get_model: Callable[[], ModelRef], options: ForecastOptions
) -> Outcome:
    """Fit or load a model with `get_model`, and forecast from it. A refusal in either step is a failed outcome."""
    options = options.model_copy(update={"seed": own_seed(options.seed, index)})
    try:
        response = forecast_without_time_limit(settings, get_model(), options).response()
    except (InputError, NotFoundError) as error:
        return failed_outcome(index, series_id, error)
    return Outcome(
        index=index,
        id=series_id,
        status="succeeded",
        model=response.model,
        forecast=response.forecast,
        seed=response.seed,
        warnings=response.warnings,
    )
