"""Readings for assets."""

from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from brimcast.errors import Failure, Notice
from brimcast.schema import Name, Schema
from brimcast_service.schemas.series import Capacity, Covariates, Timestamps, Values

DRY_RUN = "Give the outcomes, and store nothing."


class AssetReadings(Schema):
    asset: Name
    timestamps: Timestamps
    values: Values
    """A row with null carries covariates for a step that has no reading yet. Later ones replace them."""
    covariates: Covariates = {}
    past_covariates: Covariates = {}
    """Those that are not known ahead."""
    capacity: Capacity | None = None


class ReadingsRequest(Schema):
    readings: Annotated[list[AssetReadings], Field(fail_fast=True)]
    correction: bool = False
    """Replace stored readings that differ, and withdraw those sent as null. Otherwise they refuse their asset."""


class ReadingsOutcome(Schema):
    """What became of one entry. It is stored whole or not at all."""

    asset: str
    status: Literal["stored", "refused"]
    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    warnings: list[Notice] = []
    error: Failure | None = None


class ReadingsResponse(Schema):
    outcomes: list[ReadingsOutcome]
    job_id: UUID | None
    """The refresh that brings these assets up to date, or null where nothing changed."""
    warnings: list[Notice] = []
    """What was assumed in reading a file."""
    dry_run: bool = False
    """If true, nothing was stored, and the outcomes are those that it would have had."""


class StoredReadings(Schema):
    """Every step in the range, with null for a gap. The last rows may hold only covariates."""

    timestamps: list[str] | None
    """Null for a stored model whose series has no dates."""
    values: list[float | None]
    covariates: dict[str, list[float | None] | list[str | None]]
    past_covariates: dict[str, list[float | None] | list[str | None]]
    capacity: list[float | None] | None
