"""What the job kinds share that work on series or stored models, each with an outcome of its own."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from brimcast.arrays import Document
from brimcast.models.spec import Spec
from brimcast.studies.protocol import Chunk, uneven_spans
from brimcast_service.errors import NotFoundError
from brimcast_service.jobs.kind import Done
from brimcast_service.schemas.jobs import FIRST_PAGE, FleetResult, FleetSeries, Member, Outcome, Subject
from brimcast_service.schemas.pages import Paging
from brimcast_service.schemas.series import SeriesInput
from brimcast_service.store import assets, refresh_jobs
from brimcast_service.store.backend import Backend
from brimcast_service.store.queue import save_outcomes

_FIRST_PAGE_VALUES = 500_000


class Outline(NamedTuple):
    """As much of a member as tells the cost of working on it. Only a stored model has a spec."""

    length: int
    covariates: int
    spec: Spec | None = None


def outline_of(backend: Backend, member: Member) -> Outline | None:
    """None for a model that does not exist."""
    if isinstance(member, FleetSeries):
        return Outline(len(member.values), len(member.covariates) + len(member.past_covariates))
    try:
        stored = backend.models.describe(member)
    except NotFoundError:
        return None
    series = stored.series
    return Outline(series.length, len(series.covariates) + len(series.past_covariates), stored.spec)


def subject_of(backend: Backend, members: Sequence[SeriesInput | UUID]) -> Subject:
    if len(members) != 1:
        return Subject(count=len(members))
    (member,) = members
    if isinstance(member, SeriesInput):
        return Subject(name=member.id)
    with backend.database.read() as connection:
        owners = assets.of_models(connection, [member])
    if owners:
        return refresh_jobs.subject_of(owners)
    return Subject(name=backend.models.names([member]).get(member), model_id=member)


def chunks_of(members: Sequence[Member], seconds: Sequence[float]) -> list[Chunk]:
    """Each chunk carries its own members, so no worker loads the whole fleet."""
    return [
        Chunk({"first": first, "members": members[first:stop]}, stop - first) for first, stop in uneven_spans(seconds)
    ]


def members_in(task: Document) -> dict[int, Member]:
    """A chunk's members, by their index in the request."""
    return {
        index: UUID(stored) if isinstance(stored, str) else FleetSeries.model_validate(stored)
        for index, stored in enumerate(task["members"], task["first"])
    }


def id_of(member: Member) -> str | None:
    return str(member) if isinstance(member, UUID) else member.id


def names_of(backend: Backend, members: dict[int, Member]) -> dict[int, str | None]:
    """The name of each member that is a stored model."""
    stored = {index: member for index, member in members.items() if isinstance(member, UUID)}
    names = backend.models.names(list(stored.values()))
    return {index: names.get(model_id) for index, model_id in stored.items()}


def named(outcomes: Sequence[Outcome], names: dict[int, str | None]) -> list[Outcome]:
    return [outcome.model_copy(update={"name": names.get(outcome.index)}) for outcome in outcomes]


def first_page_size(values_each: int) -> int:
    """How many outcomes the job's result itself holds: fewer where each is large."""
    return max(1, min(FIRST_PAGE, _FIRST_PAGE_VALUES // values_each))


def with_outcomes(job_id: UUID, outcomes: list[Outcome]) -> Done:
    """The result of a chunk that has only these outcomes to store."""
    failed = sum(outcome.status == "failed" for outcome in outcomes)
    return Done({"failed": failed}, lambda connection: save_outcomes(connection, job_id, outcomes))


def combined(backend: Backend, job_id: UUID, parts: list[Document], page_size: int = FIRST_PAGE) -> Done:
    """The result of a job whose chunks all gave `with_outcomes`."""
    failed = sum(part["failed"] for part in parts)
    return Done(FleetResult.of(backend.jobs.outcomes(job_id, Paging(page_size)), failed))
