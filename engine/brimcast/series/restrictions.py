"""Outages, export limits and stretches to exclude, and the steps that they cover."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import (
    ConfigDict,
    Field,
    StrictBool,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from brimcast.arrays import Document, Flags, Floats
from brimcast.errors import InputError
from brimcast.schema import Name, Number, Schema, Text
from brimcast.series.time.placing import check_span
from brimcast.series.time.spans import Time, check_order, first_step_after, first_step_from
from brimcast.series.time.timeline import Timeline

# No offset moves a date by this much.
_ANY_OFFSET = timedelta(days=2)


class Restriction(Schema):
    """Give one of `available`, `limit` and `exclude`. It covers the steps whose timestamps lie from `from` to `to`."""

    model_config = ConfigDict(serialize_by_alias=True)

    id: Name | None = None
    start: Time = Field(alias="from")
    end: Time | None = Field(None, alias="to")
    """Included, and a date includes its whole day. Leave it out until it is known."""
    available: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    """Output is this share of what it would be. At 0, the readings teach nothing."""
    limit: Number | None = None
    """Output is cut off here. A reading at the limit says only that at least so much was there."""
    exclude: StrictBool = False
    """The readings stay stored, and teach nothing. The forecast is not restricted."""
    reason: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.available is not None) + (self.limit is not None) + self.exclude != 1:
            raise ValueError('Give one of "available", "limit" and "exclude". For two of them, make two restrictions')
        check_order(self.start, self.end)
        return self

    @property
    def label(self) -> str:
        """As messages name it."""
        if self.available is not None:
            kind = f"{100 * self.available:g}% available"
        else:
            kind = "excluded" if self.limit is None else f"a limit of {self.limit:g}"
        until = "with no end" if self.end is None else f"to {self.end}"
        name = self.reason or self.id
        return f"{kind} from {self.start} {until}" + ("" if name is None else f" ({name!r})")

    def steps(self, timeline: Timeline, start: int, stop: int) -> range:
        """Those that it covers, from `start` up to `stop`."""
        end = stop if self.end is None else min(stop, first_step_after(timeline, self.end))
        return range(max(start, first_step_from(timeline, self.start)), end)

    def misses_every_step(self, timeline: Timeline) -> bool:
        """Whether it lies between two steps, as one of a few hours does in a daily series."""
        return self.end is not None and first_step_after(timeline, self.end) <= first_step_from(timeline, self.start)


Restrictions = Iterable[Restriction | Mapping[str, Any]]
RESTRICTIONS = TypeAdapter(tuple[Restriction, ...])


def dump_restrictions(restrictions: tuple[Restriction, ...]) -> list[Document]:
    """As JSON data, without the fields that say nothing."""
    documents: list[Document] = RESTRICTIONS.dump_python(restrictions, mode="json", exclude_defaults=True)
    return documents


class Effects(NamedTuple):
    """What holds at each of some steps. Where restrictions overlap, the strictest does."""

    available: Floats
    # Infinite where there is none.
    limit: Floats
    is_excluded: Flags
    # Each restriction that covers any of the steps, with those, counted from the first.
    covering: list[tuple[Restriction, slice]]

    @property
    def is_restricted(self) -> Flags:
        return (self.available < 1) | (self.limit < np.inf) | self.is_excluded

    @property
    def is_scored(self) -> Flags:
        """Cutting a forecast at a limit is right whether or not it knew of the limit. Scaling it twice would not be."""
        return (self.available == 1) & ~self.is_excluded


def effects_of(restrictions: Sequence[Restriction], timeline: Timeline | None, start: int, stop: int) -> Effects:
    """For the steps from `start` up to `stop`, which may lie past the series' end."""
    count = stop - start
    effects = Effects(np.ones(count), np.full(count, np.inf), np.zeros(count, bool), [])
    if timeline is None or not restrictions:
        return effects
    # Most of a long list is long past, which its text tells without any arithmetic.
    long_past = (timeline.at(start).date() - _ANY_OFFSET).isoformat()
    for restriction in restrictions:
        if restriction.end is not None and restriction.end < long_past:
            continue
        steps = restriction.steps(timeline, start, stop)
        if not steps:
            continue
        own = slice(steps.start - start, steps.stop - start)
        effects.covering.append((restriction, own))
        if restriction.available is not None:
            effects.available[own] = np.minimum(effects.available[own], restriction.available)
        elif restriction.limit is not None:
            effects.limit[own] = np.minimum(effects.limit[own], restriction.limit)
        else:
            effects.is_excluded[own] = True
    return effects


def check_restriction(restriction: Restriction, timeline: Timeline | None, floor: float | None, pointer: str) -> None:
    """Raise InputError where it does not suit a series' clock or floor, so far as those are known."""
    if timeline is not None:
        check_span(timeline, restriction.start, restriction.end, pointer)
    if floor is not None and restriction.limit is not None and restriction.limit < floor:
        message = (
            f"The limit, {restriction.limit:g}, is below the floor, {floor:g}. Give it in the unit of the readings."
        )
        raise InputError("invalid_restriction", message, f"{pointer}/limit")


def read_restrictions(given: Restrictions, timeline: Timeline | None, floor: float | None) -> tuple[Restriction, ...]:
    """Those of a series. Raises InputError for one that is malformed or does not suit it."""
    restrictions = []
    for index, fields in enumerate(given):
        pointer = f"/series/restrictions/{index}"
        if timeline is None:
            message = 'Restrictions need a series with dates. Give "timestamps", or "start" with "frequency".'
            raise InputError("invalid_time", message, pointer)
        try:
            restriction = Restriction.model_validate(fields)
        except ValidationError as error:
            fault = error.errors()[0]
            place = "".join(f" has a fault in {name!r}" for name in fault["loc"][:1])
            message = f"Restriction {index}{place}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."
            raise InputError("invalid_restriction", message, pointer) from None
        check_restriction(restriction, timeline, floor, pointer)
        restrictions.append(restriction)
    return tuple(restrictions)
