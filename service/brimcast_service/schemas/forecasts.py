"""Forecasts and simulations."""

from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from brimcast.errors import Notice
from brimcast.forecasting import DEFAULT_LEVELS, ForecastReport
from brimcast.forecasting.curves import Curve, Threshold
from brimcast.forecasting.inflow import read_inflow
from brimcast.forecasting.options import Aggregate, Window
from brimcast.forecasting.selection import Selection, horizon_for, select_steps
from brimcast.models.auto.model import Auto
from brimcast.models.covariates.future import Outlook, read_future
from brimcast.models.registry import ModelSpec
from brimcast.models.summary import ModelSummary
from brimcast.schema import DEFAULT_SEED, Level, Name, Number, Probability, Schema, Seed
from brimcast.series import Series
from brimcast_service.schemas.series import (
    Bounds,
    Capacity,
    Covariates,
    FrequencyName,
    Periods,
    SeriesInput,
    Timestamp,
    Timestamps,
)

# For the routes that take their options from the query. A JSON body must give its horizon.
DEFAULT_HORIZON = 12

Count = Annotated[int, Field(ge=1, le=10**12)]
Thresholds = Annotated[list[Threshold], Field(max_length=100)]


class PathOptions(Schema):
    """How paths are drawn and summarised."""

    levels: Annotated[list[Level], Field(max_length=100)] = list(DEFAULT_LEVELS)
    """Of the central intervals, as percentages."""
    quantiles: Annotated[list[Probability], Field(max_length=200)] = []
    thresholds: Thresholds = []
    """Levels or curves, in the user's units. Each gets the chances of being below and above it."""
    window: Window | None = None
    """The steps to answer for, by time."""
    aggregate: Aggregate | None = None
    extra_inflow: Number | Annotated[list[Number], Field(fail_fast=True)] | None = None
    """Added to a store in each step, or one for each step ahead. It builds up. Holding back a release is positive."""
    paths: Count | None = None
    """How many paths to simulate. By default 4,000, or 2,000 for `auto`, and fewer for a long horizon."""
    sample_paths: Annotated[int, Field(ge=0, le=10**12)] = 0
    """How many of the paths to return."""
    parameter_uncertainty: bool | None = None
    """Draw the parameters anew for the paths. By default on for `auto` alone."""
    seed: Seed = DEFAULT_SEED

    @model_validator(mode="after")
    def _sample_from_paths(self) -> Self:
        if self.paths is not None and self.sample_paths > self.paths:
            raise ValueError("sample_paths cannot exceed paths. Raise paths, or leave it out")
        return self


class ForecastOptions(PathOptions):
    horizon: Count | None = None
    """How many steps to forecast. A `window` with `to` needs none."""
    future_covariates: Covariates = {}
    """A value of each covariate for each step. Vary them for what-if forecasts."""
    future_timestamps: Timestamps | None = None
    """The time of each row of `future_covariates` and `future_capacity`. Rows outside the horizon are not used."""
    future_capacity: Capacity | None = None
    """The ceiling at each step, or at all. By default the last one."""

    @model_validator(mode="before")
    @classmethod
    def _has_an_end(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("horizon") is None and fields.get("window") is None:
            missing = InitErrorDetails(type="missing", loc=("horizon",), input=fields)
            raise ValidationError.from_exception_data(cls.__name__, [missing])
        return fields

    @property
    def steps(self) -> int:
        """How many are drawn. Until `reaching` has placed a window, this is only the least that it can be."""
        return 1 if self.horizon is None else self.horizon

    def reaching(self, series: Series) -> Self:
        """The options with a horizon that takes in the whole window, for a forecast of this series."""
        if self.window is None:
            return self
        return self.model_copy(update={"horizon": horizon_for(series, self.horizon, self.window)})

    def select_steps(self, series: Series) -> Selection:
        return select_steps(series, self.horizon, self.window, self.aggregate)

    def read_future(self, series: Series) -> Outlook:
        """The future covariates and capacity. Raises what a forecast of the series would raise about those."""
        return read_future(series, self.future_covariates, self.steps, self.future_timestamps, self.future_capacity)

    def check(self, series: Series) -> None:
        """Raise what a forecast of the series would raise about these options, before a fit is spent on it."""
        self.select_steps(series)
        self.read_future(series)
        if self.extra_inflow is not None:
            read_inflow(series, self.extra_inflow, self.steps)

    @property
    def returned_values(self) -> int:
        """About how many numbers the answer will hold."""
        per_step = 4 + 2 * len(self.levels) + len(self.quantiles) + 4 * len(self.thresholds) + self.sample_paths
        return self.steps * (per_step + sum(isinstance(threshold, Curve) for threshold in self.thresholds))


class ForecastRequest(ForecastOptions):
    series: SeriesInput
    model: ModelSpec = Auto()


class FittedModel(ModelSummary):
    id: UUID | None = None
    """Null where the model is not stored."""
    name: str | None = None
    version: int | None = None


class ForecastResponse(Schema):
    model: FittedModel
    forecast: ForecastReport
    warnings: list[Notice]
    seed: int


class SimulationRequest(Schema):
    """Give `model` with `parameters`, or the `model_id` of a stored model to draw what follows its series."""

    model: ModelSpec | None = None
    parameters: Annotated[dict[Name, Number], Field(max_length=10_000)] = {}
    """Named as a fit names them. The least-squares models also take `sigma`, and `beta_marginal_ar` takes `p`."""
    model_id: UUID | None = None
    length: Count
    count: Count = 1
    """How many series to draw."""
    burn_in: Annotated[int, Field(ge=0, le=10**12)] | None = None
    """Steps drawn first and dropped. By default 100, and none for `barc` or a stored model."""
    bounds: Bounds | None = None
    initial: Number | None = None
    """The value before the first draw. By default midway between the bounds."""
    covariates: Covariates = {}
    start: Timestamp | None = None
    frequency: FrequencyName | None = None
    period: Periods | None = None
    seed: Seed = DEFAULT_SEED

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.model_id is None:
            if self.model is None:
                raise ValueError('Give "model" with "parameters", or "model_id"')
            return self
        stored_fields = ("model", "parameters", "bounds", "initial", "start", "frequency", "period")
        given = sorted(field for field in stored_fields if getattr(self, field) not in (None, {}))
        if given:
            raise ValueError(f"A stored model brings its own {', '.join(given)}. Remove them, or model_id")
        return self


class SimulatedSeries(Schema):
    """Ready to send as a `series`."""

    values: list[float]
    timestamps: list[str] | None
    bounds: list[float] | None


class SimulationResponse(Schema):
    series: list[SimulatedSeries]
    warnings: list[Notice]
    seed: int
