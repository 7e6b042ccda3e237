"""What paths become: quantiles, risk and totals."""

from brimcast.forecasting.forecast import DEFAULT_LEVELS, Forecast, ForecastReport, Interval, Quantile, Risk

__all__ = ["DEFAULT_LEVELS", "Forecast", "ForecastReport", "Interval", "Quantile", "Risk"]
