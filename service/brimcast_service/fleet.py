"""Working through many series, where each has its own outcome and one bad series does not fail the rest."""

from collections.abc import Callable

from brimcast.errors import InputError, Notice
from brimcast_service import operations
from brimcast_service.errors import NotFoundError
from brimcast_service.operations import Named
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.settings import Settings


def failure(index: int, series_id: str | None, error: InputError | NotFoundError) -> Outcome:
    return Outcome(index=index, id=series_id, status="failed", error=Notice(code=error.code, message=error.message))


def forecast_outcome(
    settings: Settings, index: int, series_id: str | None, find_model: Callable[[], Named], options: ForecastOptions
) -> Outcome:
    try:
        named = find_model()
        response = operations.describe_forecast(
            named, operations.run_forecast(settings, named.model, options, is_job=True), options
        )
    except (InputError, NotFoundError) as error:
        return failure(index, series_id, error)
    return Outcome(
        index=index,
        id=series_id,
        status="succeeded",
        model=response.model,
        forecast=response.forecast,
        warnings=response.warnings,
    )
