"""The forecasts of assets: those that were issued, what-ifs, scores and totals."""

from datetime import datetime
from uuid import UUID

from brimcast.errors import Notice
from brimcast.forecasting import ForecastReport
from brimcast.schema import Schema
from brimcast_service.schemas.assets import Members
from brimcast_service.schemas.forecasts import Count, PathOptions
from brimcast_service.schemas.series import Covariates


class IssuedForecast(Schema):
    id: UUID
    origin: str
    """The timestamp of the last reading that it knew, not counting any far outside the bounds."""
    last_value: float
    """That reading, which is also the naive forecast."""
    issued_at: datetime
    model_id: UUID | None
    """Null, as is the version, only for a portfolio."""
    model_version: int | None
    forecast: ForecastReport
    """Its quantiles are the nine deciles, and its thresholds those of the alerts."""
    warnings: list[Notice]
    unit: str | None = None
    """The asset's unit as it is now, or that of an aggregate."""


class WhatIfRequest(PathOptions):
    """An option that is left out is as in the asset's own forecasts."""

    horizon: Count | None = None
    future_covariates: Covariates = {}
    """For some covariates, a value for each step after the last reading. Null or none keeps the stored one."""


class WhatIf(Schema):
    origin: str
    forecast: ForecastReport
    warnings: list[Notice]
    unit: str | None = None


class StepScore(Schema):
    """In the asset's unit, over the forecasts whose reading at this step has come. Null where none has."""

    step: int
    count: int
    mae: float | None
    """Of the median."""
    crps: float | None
    """Twice the mean pinball loss of the nine deciles."""
    naive_mae: float | None
    coverage_80: float | None
    """The share of readings within the 80% interval, ends included."""


class AssetScores(Schema):
    steps: list[StepScore]
    warnings: list[Notice]


class TotalRequest(PathOptions, Members):
    """Give `assets` or `tag`."""

    horizon: Count | None = None
    """In steps after the latest reading of any asset. By default the shortest of their horizons."""


class Total(Schema):
    assets: list[str]
    unit: str | None
    origin: str
    forecast: ForecastReport
    warnings: list[Notice]
    seed: int
