"""A fitted model with its data, as versioned JSON."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from brimcast.arrays import Document, to_nullable
from brimcast.errors import InputError
from brimcast.models.base import AnyModel
from brimcast.models.checks import expect
from brimcast.models.contract import State
from brimcast.models.registry import MODELS, ModelSpec
from brimcast.schema import Name, Number, Schema
from brimcast.series import OutOfBounds, Series

FORMAT_VERSION = 2


class StoredSeries(Schema):
    id: Name | None
    values: list[Number | None]
    bounds: tuple[float, float] | None
    start: str | None
    frequency: str | None
    timezone: str | None
    day_of_month: Annotated[int, Field(ge=1, le=31)] | None
    period: list[float]
    covariates: dict[Name, list[Number | None]]
    out_of_bounds: OutOfBounds


class ModelDocument(Schema):
    """A whole model. Every later release opens it. `state` is the fit, and is not meant to be edited."""

    format: Literal["brimcast.model"]
    format_version: Annotated[int, Field(ge=1)]
    name: Name | None = None
    """What the service that exported it called it."""
    spec: ModelSpec
    state: dict[str, Any]
    series: StoredSeries


_STATE_ADAPTERS: dict[type[State], TypeAdapter[Any]] = {}


def _state_adapter(state_type: type[State]) -> TypeAdapter[Any]:
    """What turns a state into JSON data and back. Each is slow to build, so it is kept."""
    if state_type not in _STATE_ADAPTERS:
        _STATE_ADAPTERS[state_type] = TypeAdapter(state_type)
    return _STATE_ADAPTERS[state_type]


def dump_series(series: Series) -> Document:
    """The series as JSON data, in the fields of `StoredSeries`."""
    timeline = series.timeline
    return {
        "id": series.id,
        "values": to_nullable(series.values),
        "bounds": list(series.bounds) if series.bounds else None,
        "start": timeline.start.isoformat() if timeline else None,
        "frequency": str(timeline.frequency) if timeline else None,
        "timezone": timeline.zone_name if timeline else None,
        "day_of_month": timeline.day_of_month if timeline else None,
        "period": list(series.periods),
        "covariates": {name: to_nullable(column) for name, column in series.covariates.items()},
        "out_of_bounds": series.out_of_bounds,
    }


def load_series(document: Document) -> Series:
    """The reverse of `dump_series`."""
    options = dict(document)
    day_of_month = options.pop("day_of_month")
    series = Series(**options)
    if series.timeline and day_of_month:
        # The start alone does not tell month ends from the 30th.
        series.timeline = replace(series.timeline, day_of_month=day_of_month)
    return series


def dump_model(model: AnyModel) -> Document:
    """Plain JSON data, with no pickle in it."""
    return {
        "format": "brimcast.model",
        "format_version": FORMAT_VERSION,
        "spec": model.spec.model_dump(mode="json"),
        "state": _state_adapter(model.state_type).dump_python(model.state, mode="json"),
        "series": dump_series(model.series),
    }


def load_model(document: Document) -> AnyModel:
    """The reverse of `dump_model`. The document is checked, so it may come from anywhere."""
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            "newer_format",
            f"The model has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade Brimcast.",
            "/format_version",
        )
    try:
        parsed = ModelDocument.model_validate(document)
        model_type = MODELS[type(parsed.spec)]
        series = load_series(dict(parsed.series))
        state = _state_adapter(model_type.state_type).validate_python(parsed.state)
        model = model_type(parsed.spec, model_type.data_of(series), state)
        # The kernels check no index, so nothing reaches them before the sizes are known to agree.
        expect(set(model.state.design.covariates) <= set(series.covariates), "the covariates")
        expect(model.first_predicted <= len(series) and model.state.length > 0, "the readings")
        with np.errstate(all="ignore"):
            model.check_state()
    except (ValueError, ArithmeticError) as error:
        raise InputError(
            "invalid_model_document",
            f"This is not a whole exported model ({_reason(error)}). Send the export unchanged.",
            "/state",
        ) from None
    return model


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        fault = error.errors()[0]
        return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
    return str(error).rstrip(".")
