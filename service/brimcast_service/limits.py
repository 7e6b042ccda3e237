"""Refusing input that is over one of the operator's limits.

The file reader and the API use this as they read. `operations.admission` holds the limits on fits and forecasts.
"""

from brimcast.errors import InputError
from brimcast.series import Series
from brimcast_service import memory
from brimcast_service.settings import Settings, variable

# About how much memory a request takes for each unit of what these limits count.
_BYTES_EACH = {
    "max_json_values": 48,
    "max_series_length": 100,
    "max_design_cells": 16,
    "max_path_values": 24,
    "max_response_values": 64,
    "max_batch_readings": 50,
    "max_unpacked_bytes": 4,
    "max_file_cells": 200,
}


def enforce(settings: Settings, limit: str, amount: float, what: str, pointer: str = "") -> None:
    """Raise InputError if `amount` is over the setting named `limit`. `what` begins the error's sentence.

    An amount within the limit is claimed from the memory that requests share, which may raise NoRoomError.
    """
    most = getattr(settings, limit)
    if amount > most:
        raise InputError(
            "limit_exceeded",
            f"{what} is {amount:,.0f}, and the limit is {most:,.0f}. Ask for less, or raise {variable(limit)}.",
            pointer,
        )
    if limit in _BYTES_EACH:
        memory.need(limit, _BYTES_EACH[limit] * amount)


def check_series(settings: Settings, series: Series) -> None:
    """Refuse a series that is too long or has too many covariates."""
    enforce(settings, "max_series_length", len(series), "The length of the series, gaps included,", "/series/values")
    enforce(settings, "max_covariates", series.covariate_width, "The number of covariates", "/series/covariates")
