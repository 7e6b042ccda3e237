"""Refusing input that is over one of the operator's limits.

The file reader and the API use this as they read. `operations.admission` holds the limits on fits and forecasts.
"""

from brimcast.errors import InputError
from brimcast.series import Series
from brimcast_service.settings import Settings, variable


def enforce(settings: Settings, limit: str, amount: float, what: str, pointer: str = "") -> None:
    """Raise InputError if `amount` is over the setting named `limit`. `what` begins the error's sentence."""
    most = getattr(settings, limit)
    if amount > most:
        raise InputError(
            "limit_exceeded",
            f"{what} is {amount:,.0f}, and the limit is {most:,.0f}. Ask for less, or raise {variable(limit)}.",
            pointer,
        )


def check_series(settings: Settings, series: Series) -> None:
    """Refuse a series that is too long or has too many covariates."""
    enforce(settings, "max_series_length", len(series), "The length of the series, gaps included,", "/series/values")
    enforce(settings, "max_covariates", series.covariate_width, "The number of covariates", "/series/covariates")
