"""A fitted model with its identity. This needs no SQL, which the file commands would wait half a second to import."""

from dataclasses import dataclass
from functools import cached_property
from uuid import UUID

from brimcast.models.base import AnyModel
from brimcast.models.summary import summarise
from brimcast_service.schemas.forecasts import FittedModel
from brimcast_service.store.blocks import View


@dataclass(frozen=True)
class ModelRef:
    """A fitted model, stored or not, with what a response says about it."""

    model: AnyModel
    name: str | None = None

    @cached_property
    def summary(self) -> FittedModel:
        return FittedModel(id=None, name=self.name, version=None, **dict(summarise(self.model)))


@dataclass(frozen=True, kw_only=True)
class StoredModelRef(ModelRef):
    """One version of a stored model."""

    id: UUID
    version: int
    appends: int
    # Names its readings.
    view: View

    @cached_property
    def summary(self) -> FittedModel:
        return FittedModel(id=self.id, name=self.name, version=self.version, **dict(summarise(self.model)))
