"""A fitted model with its data, as versioned JSON."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from brimcast.arrays import Document, to_nullable
from brimcast.errors import InputError
from brimcast.models.base import AnyModel, expect
from brimcast.models.registry import MODELS, ModelSpec
from brimcast.schema import Name, Number, Schema
from brimcast.series import OutOfBounds, Series
from brimcast.series.time.timeline import day_in_month

FORMAT_VERSION = 1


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


_ADAPTERS: dict[type, TypeAdapter[Any]] = {}


def _adapter(state_type: type) -> TypeAdapter[Any]:
    if state_type not in _ADAPTERS:
        _ADAPTERS[state_type] = TypeAdapter(state_type)
    return _ADAPTERS[state_type]


def dump_series(series: Series) -> Document:
    timeline = series.timeline
    return {
        "id": series.id,
        "values": to_nullable(series.values),
        "bounds": series.bounds and list(series.bounds),
        "start": timeline and timeline.start.isoformat(),
        "frequency": timeline and str(timeline.frequency),
        "timezone": timeline and timeline.zone_name,
        "day_of_month": timeline and timeline.day_of_month,
        "period": list(series.periods),
        "covariates": {name: to_nullable(column) for name, column in series.covariates.items()},
        "out_of_bounds": series.out_of_bounds,
    }


def load_series(document: Document) -> Series:
    options = dict(document)
    day = options.pop("day_of_month")
    series = Series(**options)
    if timeline := series.timeline:
        series.timeline = replace(timeline, day_of_month=day or day_in_month(timeline.start))
    return series


def dump_model(model: AnyModel) -> Document:
    """Plain JSON data, with no pickle in it."""
    return {
        "format": "brimcast.model",
        "format_version": FORMAT_VERSION,
        "spec": model.spec.model_dump(mode="json"),
        "state": _adapter(model.state_type).dump_python(model.state, mode="json"),
        "series": dump_series(model.series),
    }


def load_model(document: Document) -> AnyModel:
    """The reverse of `dump_model`. The document is checked, so it may come from anywhere."""
    if isinstance(version := document.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            "newer_format",
            f"The model has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade Brimcast.",
            "/format_version",
        )
    try:
        parsed = ModelDocument.model_validate(document)
        model_type, series = MODELS[type(parsed.spec)], load_series(dict(parsed.series))
        model = model_type(parsed.spec, series, _adapter(model_type.state_type).validate_python(parsed.state))
        # The kernels check no index, so nothing reaches them before the sizes are known to agree.
        expect(set(model.state.design.covariates) <= set(series.covariates), "the covariates")
        expect(model.first_predicted <= len(series) and model.state.length > 0, "the readings")
        with np.errstate(all="ignore"):
            model.check_state()
    except (ValueError, ArithmeticError) as error:
        fault = error.errors()[0] if isinstance(error, ValidationError) else None
        reason = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" if fault else str(error).rstrip(".")
        raise InputError(
            "invalid_model_document",
            f"This is not a whole exported model ({reason}). Send the export unchanged.",
            "/state",
        ) from None
    return model
