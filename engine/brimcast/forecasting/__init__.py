"""What paths become. Each stage is a plain function of paths, and their order is fixed:

a model's paths → extra inflow → restrictions → sum of members → window → aggregate → quantiles and risk
"""

from brimcast.forecasting.forecast import DEFAULT_LEVELS, Forecast
from brimcast.forecasting.report import Crossing, ForecastReport, Interval, Quantile, Risk, Side, crossing_side

__all__ = [
    "DEFAULT_LEVELS", "Crossing", "Forecast", "ForecastReport", "Interval", "Quantile", "Risk", "Side", "crossing_side",
]  # fmt: skip
