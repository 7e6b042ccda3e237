"""The `fit` and `forecast` job kinds. Each chunk carries its own series, so no worker loads the whole fleet."""

from collections.abc import Iterator
from functools import partial
from uuid import UUID, uuid5

from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.models.auto.model import Auto
from brimcast.models.base import AnyModel
from brimcast.models.future import read_future
from brimcast.models.registry import SPEC_ADAPTER, check_fittable, fit
from brimcast.models.spec import Spec
from brimcast.studies.protocol import CHUNK_SECONDS, FEWEST_CHUNKS, Chunk
from brimcast_service import limits, operations
from brimcast_service.backend import Backend
from brimcast_service.errors import NotFoundError
from brimcast_service.fleet import failure, forecast_outcome
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.operations import Named
from brimcast_service.schemas.forecasts import FittedModel, ForecastOptions
from brimcast_service.schemas.jobs import FitJob, FleetResult, FleetSeries, ForecastJob, Outcome
from brimcast_service.store.models import pack
from brimcast_service.store.queue import save_outcomes

_FIRST_PAGE = 100
_FIRST_PAGE_VALUES = 500_000
_SECONDS_PER_SERIES = 4e-3
# A job's answer is paged, so it may be this many times the size of a request's.
_RESPONSES_PER_JOB = 4

# A series to fit, or a stored model's id.
Member = FleetSeries | UUID


class FleetKind:
    def split(self, backend: Backend, request: FitJob | ForecastJob) -> Plan:
        settings, spec = backend.settings, request.model or Auto()
        options = (
            ForecastOptions(**{name: getattr(request, name) for name in ForecastOptions.model_fields})
            if isinstance(request, ForecastJob)
            else None
        )
        given = request.series or request.model_ids or request.model_id
        members: list[Member] = list(given) if isinstance(given, list) else [given] if given else []
        limits.enforce(settings, "max_fleet_size", len(members), "The number of series", "/series")
        limits.check_spec(settings, spec)
        if options:
            operations.forecast_seconds(settings, spec, options)
            returned = len(members) * options.returned_values / _RESPONSES_PER_JOB
            limits.enforce(
                settings,
                "max_response_values",
                returned,
                f"The count of numbers in the answer, divided by {_RESPONSES_PER_JOB},",
                "/horizon",
            )
        if not isinstance(given, list):
            _check_alone(backend, members[0], spec, options)

        costs = [_seconds(backend, member, spec, options) for member in members]
        limits.enforce(settings, "max_job_seconds", sum(costs), "The job's estimated work, in seconds of one core,")
        page = max(1, min(_FIRST_PAGE, _FIRST_PAGE_VALUES // options.returned_values)) if options else _FIRST_PAGE
        work = [Chunk({"first": first, "members": members[first:stop]}, stop - first) for first, stop in _groups(costs)]
        return Plan({"spec": spec, "options": options, "page": page}, work)

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        payload = backend.jobs.payload(job_id)
        spec = SPEC_ADAPTER.validate_python(payload["spec"])
        members: dict[int, Member] = {
            index: UUID(member) if isinstance(member, str) else FleetSeries.model_validate(member)
            for index, member in enumerate(task["members"], task["first"])
        }
        if payload["options"] is None:
            return _fit_all(backend, job_id, members, spec)
        options = ForecastOptions.model_validate(payload["options"])
        outcomes = [
            forecast_outcome(
                backend.settings,
                index,
                _id_of(member),
                partial(_find, backend, member, spec),
                _own_options(member, options),
            )
            for index, member in members.items()
        ]
        return Done({}, lambda connection: save_outcomes(connection, job_id, outcomes))

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        page = backend.jobs.outcomes(job_id, 0, backend.jobs.payload(job_id)["page"])
        failed = sum(outcome.status == "failed" for outcome in backend.jobs.all_outcomes(job_id))
        return Done(
            FleetResult(
                total=page.total,
                succeeded=page.total - failed,
                failed=failed,
                outcomes=page.items,
                next_offset=page.next_offset,
            )
        )


def _id_of(member: Member) -> str | None:
    return str(member) if isinstance(member, UUID) else member.id


def _own_options(member: Member, options: ForecastOptions) -> ForecastOptions:
    if isinstance(member, UUID) or member.future_covariates is None:
        return options
    return options.model_copy(update={"future_covariates": member.future_covariates})


def _find(backend: Backend, member: Member, spec: Spec) -> Named:
    if isinstance(member, UUID):
        return backend.models.get(member)
    series = operations.read_series(backend.settings, member)
    operations.fit_seconds(backend.settings, series, spec)
    return Named(fit(series, spec))


def _check_alone(backend: Backend, member: Member, spec: Spec, options: ForecastOptions | None) -> None:
    """A single series has no fleet to carry on for, so its faults are refused at submission."""
    if isinstance(member, UUID):
        series = backend.models.get(member).model.series
    else:
        series = operations.read_series(backend.settings, member)
        operations.fit_seconds(backend.settings, series, spec)
        check_fittable(series, spec)
    if options:
        read_future(series, _own_options(member, options).future_covariates, options.horizon)


def _seconds(backend: Backend, member: Member, spec: Spec, options: ForecastOptions | None) -> float:
    if isinstance(member, FleetSeries):
        fitting = spec.seconds(len(member.values), len(member.covariates))
    else:
        try:
            stored = backend.models.describe(member)
        except NotFoundError:
            return 0.0
        spec = stored.spec
        fitting = (
            1e-6 * stored.series.length
            if options
            else spec.seconds(stored.series.length, len(stored.series.covariates))
        )
    return (
        _SECONDS_PER_SERIES
        + fitting
        + (operations.forecast_seconds(backend.settings, spec, options) if options else 0.0)
    )


def _groups(costs: list[float]) -> Iterator[tuple[int, int]]:
    target, first, gathered = min(CHUNK_SECONDS, sum(costs) / FEWEST_CHUNKS), 0, 0.0
    for stop, cost in enumerate(costs, 1):
        gathered += cost
        if gathered >= target or stop == len(costs):
            yield first, stop
            first, gathered = stop, 0.0


def _fit_all(backend: Backend, job_id: UUID, members: dict[int, Member], spec: Spec) -> Done:
    failures: list[Outcome] = []
    fitted: dict[int, AnyModel] = {}
    for index, member in members.items():
        try:
            model = _find(backend, member, spec).model
            fitted[index] = model.refit(model.series) if isinstance(member, UUID) else model
        except (InputError, NotFoundError) as error:
            failures.append(failure(index, _id_of(member), error))
    packed = {index: pack(model) for index, model in fitted.items() if not isinstance(members[index], UUID)}

    def store(connection: Connection, index: int) -> Outcome:
        member = members[index]
        try:
            if isinstance(member, UUID):
                stored = backend.models.add_refit(connection, member, fitted[index])
            else:
                stored = backend.models.create(connection, uuid5(job_id, str(index)), member.id, packed[index])
        except (InputError, NotFoundError) as error:
            return failure(index, _id_of(member), error)
        model = FittedModel(**{name: getattr(stored, name) for name in FittedModel.model_fields})
        return Outcome(index=index, id=_id_of(member), status="succeeded", model=model, warnings=stored.warnings)

    # In the order of their ids, so that two jobs that refit the same models cannot deadlock.
    order = sorted(fitted, key=lambda index: _id_of(members[index]) or "")
    return Done(
        {},
        lambda connection: save_outcomes(connection, job_id, failures + [store(connection, index) for index in order]),
    )
