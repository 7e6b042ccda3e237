"""What a new model must provide. `base.Model` derives everything else from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Generic, NamedTuple, Self, TypeVar

from pydantic import Field

from brimcast.arrays import Floats
from brimcast.models.data import ModelData
from brimcast.models.design import Design, Future
from brimcast.models.spec import Spec
from brimcast.statistics.inference import Parameter

SpecT = TypeVar("SpecT", bound=Spec)


@dataclass
class State:
    """What a fit found. With the spec and the series, it is the whole stored model. A model adds its own fields."""

    # How far the support was widened past the bounds, or 0.
    margin: Annotated[float, Field(ge=0, lt=0.5)]
    # The covariates and harmonics that the model uses.
    design: Design
    converged: bool
    # The steps and the readings that the series had at the fit.
    length: Annotated[int, Field(ge=0)]
    readings: Annotated[int, Field(ge=0)]


class Draw(NamedTuple):
    """A request for paths over the steps from `origin` up to `stop`, given only the readings before `origin`."""

    origin: int
    stop: int
    # The covariates past the end of the series.
    future: Future
    paths: int
    seed: int
    parameter_uncertainty: bool = False
    # A bootstrap replicate must have independent errors, since that is the hypothesis under test.
    is_replicate: bool = False
    # Resampled errors must not include those from the origin on, where the reading there is to be judged.
    hides_later_errors: bool = False


class Contract(ABC, Generic[SpecT]):
    """Values are in the user's units and inside the bounds."""

    state_type: ClassVar[type[State]]

    @classmethod
    @abstractmethod
    def estimate(cls, data: ModelData, spec: SpecT) -> Self:
        """Fit, and return `cls(spec, data, state)`. Raise InputError where the series cannot carry the model."""

    @abstractmethod
    def check_state(self) -> None:
        """Raise ValueError unless the state suits the spec and the series. An imported model is not trusted."""

    @property
    @abstractmethod
    def parameters(self) -> list[Parameter]:
        """The estimates that a summary lists."""

    @property
    @abstractmethod
    def first_predicted(self) -> int:
        """The first step with enough history before it for a prediction."""

    @abstractmethod
    def fitted(self) -> Floats:
        """The one-step prediction of each step of the series, NaN where there is none."""

    @abstractmethod
    def draw(self, draw: Draw) -> Floats:
        """Simulated paths, with a row for each step and a column for each path."""

    @abstractmethod
    def plug_in(self, horizon: int, future: Future) -> Floats:
        """The steps past the end of the series, with all future errors at zero."""
