"""A fitted model with its data, as versioned JSON."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from brimcast.arrays import Document, to_nullable
from brimcast.errors import InputError
from brimcast.models.base import AnyModel
from brimcast.models.checks import expect
from brimcast.models.contract import State
from brimcast.models.registry import MODELS, ModelSpec
from brimcast.models.spec import Spec
from brimcast.schema import Name, Number, Schema
from brimcast.series import Clock, OutOfBounds, Series
from brimcast.series.covariates import MOST_LABELS
from brimcast.series.restrictions import RESTRICTIONS, Restriction, dump_restrictions
from brimcast.series.time.timeline import Timeline

FORMAT_VERSION = 3
_ONE_GAP = Series([None])

DayOfMonth = Annotated[int, Field(ge=1, le=31)]


class StoredSeries(Schema):
    id: Name | None
    values: list[Number | None]
    bounds: tuple[float, float] | None
    start: str | None
    frequency: str | None
    timezone: str | None
    day_of_month: DayOfMonth | None
    period: list[float]
    covariates: dict[Name, list[Number | None]]
    out_of_bounds: OutOfBounds

    # A document of format 1 has none of the rest.
    days_of_month: Annotated[list[DayOfMonth], Field(max_length=3)] = []
    """Where steps fall on several days of each month."""
    capacity: list[Number | None] | None = None
    clock: Clock | None = None
    found_clock: Clock | None = None
    past_only: list[Name] = []
    """The covariates that are not known ahead."""
    categories: dict[Name, Annotated[list[str], Field(min_length=1, max_length=MOST_LABELS)]] = {}
    """The labels of each covariate that has them. Its values are positions in that list."""
    restrictions: list[Restriction] = []
    """Since format 3."""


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


def state_adapter(state_type: type[State]) -> TypeAdapter[Any]:
    """What turns a state into JSON data and back. Each is slow to build, so it is kept."""
    if state_type not in _STATE_ADAPTERS:
        _STATE_ADAPTERS[state_type] = TypeAdapter(state_type)
    return _STATE_ADAPTERS[state_type]


def dump_outline(series: Series) -> Document:
    """The fields of `StoredSeries` that do not grow with the series."""
    timeline = series.timeline
    outline = {
        "id": series.id,
        "bounds": list(series.bounds) if series.bounds else None,
        "start": timeline.start.isoformat() if timeline else None,
        "frequency": str(timeline.frequency) if timeline else None,
        "timezone": timeline.zone_name if timeline else None,
        "day_of_month": timeline.days_of_month[0] if timeline else None,
        "days_of_month": list(timeline.days_of_month) if timeline and len(timeline.days_of_month) > 1 else [],
        "period": list(series.periods),
        "out_of_bounds": series.out_of_bounds,
        "clock": series.clock,
        "found_clock": series.found_clock,
        "past_only": [name for name in series.covariates if name in series.past_only],
        "categories": {name: list(series.categories[name]) for name in series.covariates if name in series.categories},
    }
    return outline | {"restrictions": dump_restrictions(series.restrictions)} if series.restrictions else outline


def dump_series(series: Series) -> Document:
    """The series as JSON data, in the fields of `StoredSeries`."""
    return dump_outline(series) | {
        "values": to_nullable(series.values),
        "covariates": {name: to_nullable(column) for name, column in series.covariates.items()},
        "capacity": None if series.capacity is None else to_nullable(series.capacity),
    }


def load_series(document: Document) -> Series:
    """The reverse of `dump_series`. Its lists of numbers may be arrays."""
    options = dict(document)
    day_of_month = options.pop("day_of_month")
    days_of_month = tuple(options.pop("days_of_month", ())) or (day_of_month,)
    found_clock = options.pop("found_clock", None)
    past_only = frozenset(options.pop("past_only", ()))
    categories = {name: tuple(labels) for name, labels in options.pop("categories", {}).items()}
    series = Series(**options)
    series.found_clock, series.past_only, series.categories = found_clock, past_only, categories
    if series.timeline and day_of_month:
        # The start alone does not tell month ends from the 30th.
        series.timeline = replace(series.timeline, days_of_month=days_of_month)
    return series


def load_outline(outline: Document) -> Series:
    """The reverse of `dump_outline`, for one that is known to be sound. The series' one step is a gap."""
    days_of_month = tuple(outline.get("days_of_month", ())) or (outline["day_of_month"],)
    return _ONE_GAP.altered(
        id=outline["id"],
        bounds=None if outline["bounds"] is None else tuple(outline["bounds"]),
        timeline=_load_timeline(outline["start"], outline["frequency"], outline["timezone"], days_of_month),
        periods=tuple(outline["period"]),
        out_of_bounds=outline["out_of_bounds"],
        clock=outline.get("clock"),
        found_clock=outline.get("found_clock"),
        past_only=frozenset(outline.get("past_only", ())),
        categories={name: tuple(labels) for name, labels in outline.get("categories", {}).items()},
        restrictions=RESTRICTIONS.validate_python(outline.get("restrictions", ())),
    )


@lru_cache(maxsize=1024)
def _load_timeline(
    start: str | None, frequency: str | None, zone: str | None, days: tuple[int, ...]
) -> Timeline | None:
    timeline = Series([None], start=start, frequency=frequency, timezone=zone).timeline
    return replace(timeline, days_of_month=days) if timeline and days[0] else timeline


def _check_series(series: Series) -> None:
    """Raise ValueError unless the fields that `load_series` sets unchecked agree with the rest."""
    if series.timeline is not None:
        days = series.timeline.days_of_month
        expect(len(days) == max(1, series.timeline.frequency.dates_per_month), "the days of the month")
        expect(list(days) == sorted(set(days)), "the days of the month")
    expect(series.past_only.union(series.categories) <= set(series.covariates), "the covariates")
    for name, labels in series.categories.items():
        positions = series.covariates[name]
        is_labelled = np.isin(positions[~np.isnan(positions)], range(len(labels))).all()
        expect(bool(is_labelled) and len(set(labels)) == len(labels), "the labels")


def dump_fit(model: AnyModel) -> Document:
    """The model's document without its series."""
    return {
        "format": "brimcast.model",
        "format_version": FORMAT_VERSION,
        "spec": model.spec.model_dump(mode="json"),
        "state": state_adapter(model.state_type).dump_python(model.state, mode="json"),
    }


def dump_model(model: AnyModel) -> Document:
    """Plain JSON data, with no pickle in it."""
    return dump_fit(model) | {"series": dump_series(model.given)}


def load_fit(spec: Spec, state: Document, series: Series) -> AnyModel:
    """The model that a stored state makes over a series. Nothing checks that they agree."""
    model_type = MODELS[type(spec)]
    return model_type(spec, model_type.data_of(series), state_adapter(model_type.state_type).validate_python(state))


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
        series = load_series(dict(parsed.series))
        _check_series(series)
        model = load_fit(parsed.spec, parsed.state, series)
        # The kernels check no index, so nothing reaches them before the sizes are known to agree.
        expect(set(model.state.design.covariates) <= set(model.series.covariates), "the covariates")
        expect(model.first_predicted <= len(model.series) and model.state.length > 0, "the readings")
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
