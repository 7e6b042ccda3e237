"""Jobs: what can be submitted, and what comes back."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self
from uuid import UUID

from pydantic import Discriminator, Field, Tag, model_validator

from brimcast.errors import Failure, Notice
from brimcast.forecasting import ForecastReport
from brimcast.models.registry import ModelSpec
from brimcast.schema import Name, Schema
from brimcast.studies.backtesting.study import BacktestOptions, BacktestResult
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauResult
from brimcast.studies.exploration.nonlinearity import NonlinearityOptions, NonlinearityResult
from brimcast.studies.exploration.study import ExplorationOptions, ExplorationResult
from brimcast.studies.selection.elimination import EliminationOptions, EliminationResult
from brimcast.studies.selection.options import SelectionOptions
from brimcast.studies.selection.result import SelectionResult
from brimcast_service.schemas.forecasts import FittedModel, ForecastOptions, Thresholds
from brimcast_service.schemas.pages import Page
from brimcast_service.schemas.series import Capacity, Covariates, SeriesInput, Timestamps

JobKind = Literal[
    "portmanteau",
    "selection",
    "elimination",
    "backtest",
    "exploration",
    "nonlinearity",
    "fit",
    "forecast",
    "refresh",
    "demo",
]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")
# The most outcomes that a job's result holds itself.
FIRST_PAGE = 100


class OnSeries(Schema):
    """The fields of a job that works on one series."""

    series: SeriesInput | None = None
    model_id: UUID | None = None
    """A stored model, as it is at submission, in place of `series`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.series is None) == (self.model_id is None):
            raise ValueError('Give either "series" or "model_id"')
        return self


class OnModel(OnSeries):
    """The fields of a job that works on one series, or on a model fitted to it."""

    model: ModelSpec | None = None
    """Fitted to `series`. Without it, the job works on the series itself."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.model and self.model_id:
            raise ValueError('A stored model has its own spec. Remove "model"')
        return self


class PortmanteauJob(OnModel, PortmanteauOptions):
    kind: Literal["portmanteau"]


class ExplorationJob(OnModel, ExplorationOptions):
    kind: Literal["exploration"]


class SelectionJob(OnSeries, SelectionOptions):
    kind: Literal["selection"]
    name: Name | None = None
    """For the selected model."""
    store: bool = True
    """Whether to store the selected model. The result has its spec either way."""


class EliminationJob(OnSeries, EliminationOptions):
    kind: Literal["elimination"]
    name: Name | None = None
    store: bool = True


class NonlinearityJob(OnSeries, NonlinearityOptions):
    kind: Literal["nonlinearity"]


class FleetSeries(SeriesInput):
    future_covariates: Covariates | None = None
    """In a forecast job, this and the next three replace the job's own for this series."""
    future_timestamps: Timestamps | None = None
    future_capacity: Capacity | None = None
    thresholds: Thresholds | None = None

    def with_own_options(self, options: ForecastOptions) -> ForecastOptions:
        """The job's options, with those that this series gives for itself."""
        names = ("future_covariates", "future_timestamps", "future_capacity", "thresholds")
        return options.model_copy(update={name: value for name, value in self if name in names and value is not None})


def _one_or_many(series: Any) -> str:
    return "many" if isinstance(series, list) else "one"


ManySeries = Annotated[list[FleetSeries], Field(min_length=1, fail_fast=True)]
OneOrManySeries = Annotated[
    Annotated[FleetSeries, Tag("one")] | Annotated[ManySeries, Tag("many")], Discriminator(_one_or_many)
]


class OnMany(Schema):
    """The fields of a job that works on one or many series, or on stored models."""

    series: OneOrManySeries | None = None
    """One series, or a list in which each has its own bounds and its own outcome."""
    model_id: UUID | None = None
    model_ids: Annotated[list[UUID], Field(min_length=1, fail_fast=True)] | None = None
    """Stored models in place of `series`. A `fit` job refits each as a new version."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.series, self.model_id, self.model_ids)) != 1:
            raise ValueError('Give either "series" or "model_id" or "model_ids"')
        return self

    @property
    def is_single(self) -> bool:
        """True where it names one series or model, and not a list."""
        return isinstance(self.series, FleetSeries) or self.model_id is not None

    @property
    def members(self) -> list["Member"]:
        if self.model_id is not None:
            return [self.model_id]
        if self.model_ids is not None:
            return list(self.model_ids)
        assert self.series is not None
        return list(self.series) if isinstance(self.series, list) else [self.series]


# A series to fit, or a stored model's id.
Member = FleetSeries | UUID


class OnFleet(OnMany):
    model: ModelSpec | None = None
    """Fitted to `series`. By default `auto`."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.model is not None and self.series is None:
            raise ValueError('A stored model has its own spec. Remove "model"')
        return self


class FitJob(OnFleet):
    """Each model is stored under the id of its series as its name."""

    kind: Literal["fit"]


class ForecastJob(OnFleet, ForecastOptions):
    kind: Literal["forecast"]
    model_thresholds: dict[UUID, Thresholds] = {}
    """For some of the `model_ids`, thresholds in place of the job's own."""

    @model_validator(mode="after")
    def _thresholds_of_members(self) -> Self:
        strangers = self.model_thresholds.keys() - {member for member in self.members if isinstance(member, UUID)}
        if strangers:
            raise ValueError(
                f'"model_thresholds" names {min(strangers)}, which is not in "model_ids". Add or remove it'
            )
        return self


class BacktestJob(OnMany, BacktestOptions):
    """With a list of series or of models, each has its own outcome. A stored model's own spec is the default."""

    kind: Literal["backtest"]
    follows: UUID | None = None
    """The job whose result this one checks, such as a selection. GET /v1/jobs?follows= then finds this one."""


class DemoJob(Schema):
    """Makes the simulated fleet of `brimcast demo`, or makes it anew."""

    kind: Literal["demo"]


class RefreshJob(Schema):
    """Readings and settings start this by themselves. Send one to wait for assets, or to retry failed ones now."""

    kind: Literal["refresh"]
    assets: Annotated[list[Name], Field(min_length=1, fail_fast=True)] | None = None
    """By default every asset that has failed or is not up to date."""


JobRequest = Annotated[
    PortmanteauJob
    | SelectionJob
    | EliminationJob
    | BacktestJob
    | ExplorationJob
    | NonlinearityJob
    | FitJob
    | ForecastJob
    | RefreshJob
    | DemoJob,
    Field(discriminator="kind"),
]


class Outcome(Schema):
    """What became of one series of a fleet or a file."""

    index: int
    id: str | None
    name: str | None = None
    """Of a stored model."""
    status: Literal["succeeded", "failed"]
    model: FittedModel | None = None
    forecast: ForecastReport | None = None
    backtest: BacktestResult | None = None
    seed: int | None = None
    """Each series has its own, so that their paths are independent. A single forecast with it gives the same paths."""
    warnings: list[Notice] = []
    error: Failure | None = None


class FleetResult(Schema):
    total: int
    succeeded: int
    failed: int
    outcomes: list[Outcome]
    """The first page. GET /v1/jobs/{id}/outcomes has them all."""
    next_offset: int | None

    @classmethod
    def of(cls, first_page: Page[Outcome], failed: int) -> Self:
        return cls(
            total=first_page.total,
            succeeded=first_page.total - failed,
            failed=failed,
            outcomes=first_page.items,
            next_offset=first_page.next_offset,
        )


JobResult = (
    PortmanteauResult
    | SelectionResult
    | EliminationResult
    | BacktestResult
    | NonlinearityResult
    | FleetResult
    | ExplorationResult
)


class Progress(Schema):
    """In replicates, fits or series, by the kind of job."""

    done: int
    total: int


class Subject(Schema):
    """What a job works on. Only one series has a name, a model or an asset."""

    count: int = 1
    """Of series."""
    name: str | None = None
    model_id: UUID | None = None
    asset: str | None = None
    spec: ModelSpec | None = None
    """In a study, that of the stored model at submission, or of the model that was fitted to be tested."""
    model_version: int | None = None
    """In a study of a stored model, its version at submission."""
    follows: UUID | None = None


class Job(Schema):
    id: UUID
    kind: JobKind
    subject: Subject | None = None
    """Null for a job from release 0.1.0."""
    status: JobStatus
    progress: Progress
    result: JobResult | None = None
    """Set once the job has succeeded. Lists leave it out."""
    error: Failure | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
