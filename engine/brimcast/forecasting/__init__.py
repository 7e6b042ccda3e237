"""What paths become: quantiles, risk and totals."""

from brimcast.forecasting.forecast import (
    DEFAULT_LEVELS,
    Forecast,
    ForecastReport,
    Interval,
    Quantile,
    Risk,
    Side,
    crossing_side,
)

__all__ = ["DEFAULT_LEVELS", "Forecast", "ForecastReport", "Interval", "Quantile", "Risk", "Side", "crossing_side"]
