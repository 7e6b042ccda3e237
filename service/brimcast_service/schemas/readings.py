"""Readings for assets."""

from typing import Annotated, Any, Literal
from uuid import UUID

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from brimcast.errors import Failure, Notice
from brimcast.schema import Name, Schema
from brimcast_service.schemas.faults import describe_faults, faults_of
from brimcast_service.schemas.series import Capacity, Covariates, Timestamp, Timestamps, Values

DRY_RUN = "Give the outcomes, and store nothing."
_COLUMNS = [(name,) for name in ("timestamps", "values", "covariates", "past_covariates", "capacity", "issued_at")]


class AssetReadings(Schema):
    asset: Name
    timestamps: Timestamps
    values: Values
    """A row with null carries covariates for a step that has no reading yet. Later ones replace them."""
    covariates: Covariates = {}
    past_covariates: Covariates = {}
    """Those that are not known ahead."""
    capacity: Capacity | None = None
    issued_at: Timestamp | None = None
    """When its future covariates were forecast. An older run never replaces a newer one."""


class UnreadableEntry(AssetReadings):
    """Stands in for an entry with a cell that cannot be read."""

    fault: str


def _spare_the_batch(entry: Any, validate: ValidatorFunctionWrapHandler) -> AssetReadings:
    """A bad cell is a fault of one asset's data. A bad key or an unknown field is one of the program, and is raised."""
    try:
        return validate(entry)
    except ValidationError as error:
        errors = error.errors(include_url=False)
        if not all(fault["loc"][:1] in _COLUMNS and fault["type"] != "missing" for fault in errors):
            raise
        fault = describe_faults(faults_of(errors, entry))
        return UnreadableEntry(asset=entry["asset"], timestamps=[], values=[], fault=fault)


class ReadingsRequest(Schema):
    readings: Annotated[list[Annotated[AssetReadings, WrapValidator(_spare_the_batch)]], Field(fail_fast=True)]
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
    """It ends when these assets are up to date, and other callers may share it. Null where nothing changed."""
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
