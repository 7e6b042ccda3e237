"""Stored models."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from brimcast.errors import Notice
from brimcast.models.arma.spec import ParameterValues
from brimcast.models.auto.model import Auto
from brimcast.models.registry import ModelSpec
from brimcast.printing import Printout
from brimcast.schema import Name, Schema
from brimcast_service.schemas.forecasts import FittedModel
from brimcast_service.schemas.series import Capacity, Covariates, SeriesInput, Timestamps, Values


class ModelRequest(Schema):
    series: SeriesInput
    model: ModelSpec = Auto()
    name: Name | None = None


class StoredModel(FittedModel):
    id: UUID
    version: int
    """Each refit makes a new one. Earlier versions keep the data that they had."""
    created_at: datetime
    updated_at: datetime
    warnings: list[Notice]

    def _printout(self) -> Printout:
        fit = super()._printout()
        return Printout(f"Model {self.id}, version {self.version}: {fit.title}", fit.rows, self.warnings)


class RefitRequest(Schema):
    model: ModelSpec | None = None
    """By default the model's own."""


class RestoreRequest(Schema):
    version: Annotated[int, Field(ge=1, le=2**31 - 1)]


class RenameRequest(Schema):
    name: Name | None
    """Null removes it."""


class HypothesisRequest(Schema):
    hypothesis: Annotated[ParameterValues, Field(min_length=1)]
    """A value for each parameter under test, by name. They are tested jointly."""


class AppendRequest(Schema):
    """With `timestamps` or `start_index`, sending the same readings again changes nothing."""

    values: Annotated[Values, Field(min_length=1)]
    timestamps: Timestamps | None = None
    start_index: Annotated[int, Field(ge=0, le=10**9)] | None = None
    """The step of the first value, counted from 0, for a series without dates."""
    covariates: Covariates = {}
    past_covariates: Covariates = {}
    """These may be left out, and sent later."""
    capacity: Capacity | None = None
    """By default the last one."""
    correction: bool = False
    """Replace stored values that differ, where otherwise the answer is 409."""


class Observation(Schema):
    index: int
    timestamp: str | None
    value: float | None
    outcome: Literal["added", "corrected", "unchanged"]
    predictive_quantile: float | None
    """Where the reading fell in its one-step forecast: near 0 or 1 is a surprise. Given for the last 500 readings."""


class AppendResponse(StoredModel):
    observations: list[Observation]
