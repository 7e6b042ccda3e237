"""The `fit` and `forecast` job kinds. Each chunk carries its own series, so no worker loads the whole fleet."""

from functools import partial
from typing import NamedTuple
from uuid import UUID, uuid5

from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.models.auto.model import Auto
from brimcast.models.base import AnyModel
from brimcast.models.registry import SPEC_ADAPTER, check_fittable, fit
from brimcast.models.spec import Spec
from brimcast.studies.protocol import Chunk, uneven_spans
from brimcast_service import limits
from brimcast_service.errors import NotFoundError
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.operations import admission
from brimcast_service.operations.assets import refreshes
from brimcast_service.operations.fleets import failed_outcome, forecast_outcome
from brimcast_service.schemas.forecasts import FittedModel, ForecastOptions
from brimcast_service.schemas.jobs import FIRST_PAGE, FitJob, FleetResult, FleetSeries, ForecastJob, Outcome
from brimcast_service.store.backend import Backend
from brimcast_service.store.models import Packed, pack
from brimcast_service.store.queue import save_outcomes
from brimcast_service.store.references import ModelRef

_FIRST_PAGE_VALUES = 500_000
_SECONDS_PER_SERIES = 4e-3
_LOADING_SECONDS_PER_STEP = 1e-6
# A job's answer is paged, so it may be this many times the size of a request's.
_RESPONSES_PER_JOB = 4

# A series to fit, or a stored model's id.
Member = FleetSeries | UUID


class FleetKind:
    """Fits or forecasts each member of a fleet. Throughout, `options` is None in a `fit` job."""

    def split(self, backend: Backend, request: FitJob | ForecastJob) -> Plan:
        spec = Auto() if request.model is None else request.model
        options = _forecast_options(request)
        members = _members(request)

        _check_size(backend, len(members), spec, options)
        is_single = isinstance(request.series, FleetSeries) or request.model_id is not None
        if is_single:
            # A single series has no fleet to carry on for, so its faults are refused at submission.
            _check_member(backend, members[0], spec, options)
        estimates = [_estimate(backend, member, spec, options) for member in members]
        admission.check_job_time(backend.settings, sum(estimate.seconds for estimate in estimates))

        chunks = [
            Chunk({"first": first, "members": members[first:stop]}, stop - first)
            for first, stop in uneven_spans([estimate.chunk_seconds for estimate in estimates])
        ]
        return Plan({"spec": spec, "options": options, "page": _first_page_size(options)}, chunks)

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        payload = backend.jobs.payload(job_id)
        spec = SPEC_ADAPTER.validate_python(payload["spec"])
        members = {index: _read_member(member) for index, member in enumerate(task["members"], task["first"])}
        if payload["options"] is None:
            return _fit_all(backend, job_id, members, spec)
        return _forecast_all(backend, job_id, members, spec, ForecastOptions.model_validate(payload["options"]))

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        failed = sum(outcome.status == "failed" for outcome in backend.jobs.all_outcomes(job_id))
        return Done(FleetResult.of(backend.jobs.outcomes(job_id, 0, backend.jobs.payload(job_id)["page"]), failed))


# At submission.


def _forecast_options(request: FitJob | ForecastJob) -> ForecastOptions | None:
    if isinstance(request, FitJob):
        return None
    return ForecastOptions(**{name: getattr(request, name) for name in ForecastOptions.model_fields})


def _members(request: FitJob | ForecastJob) -> list[Member]:
    if request.model_id is not None:
        return [request.model_id]
    if request.model_ids is not None:
        return list(request.model_ids)
    if isinstance(request.series, list):
        return list(request.series)
    assert request.series is not None
    return [request.series]


def _check_size(backend: Backend, member_count: int, spec: Spec, options: ForecastOptions | None) -> None:
    """Refuse a job that is too large whatever its series hold."""
    settings = backend.settings
    limits.enforce(settings, "max_fleet_size", member_count, "The number of series", "/series")
    admission.check_spec(settings, spec)
    if options is not None:
        admission.plan_forecast(settings, spec, options)
        limits.enforce(
            settings,
            "max_response_values",
            member_count * options.returned_values / _RESPONSES_PER_JOB,
            f"The count of numbers in the answer, divided by {_RESPONSES_PER_JOB},",
            "/horizon",
        )


def _check_member(backend: Backend, member: Member, spec: Spec, options: ForecastOptions | None) -> None:
    """Raise what fitting or forecasting this member would raise about its data."""
    if isinstance(member, UUID):
        series = backend.models.get(member).model.given
    else:
        series = admission.read_series(backend.settings, member)
        admission.check_fit(backend.settings, series, spec)
        check_fittable(series, spec)
    if options is not None:
        _options_for(member, options).read_future(series)


class _Estimate(NamedTuple):
    """One member's work: as the limit counts it, and as chunks are sized."""

    seconds: float
    chunk_seconds: float


def _estimate(backend: Backend, member: Member, spec: Spec, options: ForecastOptions | None) -> _Estimate:
    if isinstance(member, FleetSeries):
        length, covariates = len(member.values), len(member.covariates) + len(member.past_covariates)
    else:
        try:
            stored = backend.models.describe(member)
        except NotFoundError:
            # It will be a failed outcome, which takes no time.
            return _Estimate(0.0, 0.0)
        spec, length = stored.spec, stored.series.length
        covariates = len(stored.series.covariates) + len(stored.series.past_covariates)

    seconds = _SECONDS_PER_SERIES
    if options is not None:
        seconds += admission.plan_forecast(backend.settings, spec, options).seconds
    if isinstance(member, FleetSeries) or options is None:
        return _Estimate(seconds + spec.seconds(length, covariates), seconds + spec.chunk_seconds(length, covariates))
    seconds += _LOADING_SECONDS_PER_STEP * length
    return _Estimate(seconds, seconds)


def _first_page_size(options: ForecastOptions | None) -> int:
    """How many outcomes the job's result itself holds: fewer where each is a large forecast."""
    if options is None:
        return FIRST_PAGE
    return max(1, min(FIRST_PAGE, _FIRST_PAGE_VALUES // options.returned_values))


# In a worker. `members` are keyed by their index in the request.


def _read_member(stored: str | Document) -> Member:
    if isinstance(stored, str):
        return UUID(stored)
    return FleetSeries.model_validate(stored)


def _id_of(member: Member) -> str | None:
    return str(member) if isinstance(member, UUID) else member.id


def _options_for(member: Member, options: ForecastOptions) -> ForecastOptions:
    return options if isinstance(member, UUID) else member.with_own_future(options)


def _load_or_fit(backend: Backend, member: Member, spec: Spec) -> ModelRef:
    if isinstance(member, UUID):
        return backend.models.get(member)
    series = admission.read_series(backend.settings, member)
    admission.check_fit(backend.settings, series, spec)
    return ModelRef(fit(series, spec))


def _forecast_all(
    backend: Backend, job_id: UUID, members: dict[int, Member], spec: Spec, options: ForecastOptions
) -> Done:
    outcomes = []
    for index, member in members.items():
        get_model = partial(_load_or_fit, backend, member, spec)
        outcome = forecast_outcome(backend.settings, index, _id_of(member), get_model, _options_for(member, options))
        outcomes.append(outcome)
    return Done({}, lambda connection: save_outcomes(connection, job_id, outcomes))


def _fit_all(backend: Backend, job_id: UUID, members: dict[int, Member], spec: Spec) -> Done:
    failures: list[Outcome] = []
    refitted: dict[int, AnyModel] = {}
    new: dict[int, Packed] = {}
    for index, member in members.items():
        try:
            model = _load_or_fit(backend, member, spec).model
            if isinstance(member, UUID):
                refitted[index] = model.refit(model.given)
            else:
                new[index] = pack(model, uuid5(job_id, str(index)))
        except (InputError, NotFoundError) as error:
            failures.append(failed_outcome(index, _id_of(member), error))

    def store_one(connection: Connection, index: int) -> Outcome:
        member = members[index]
        try:
            if isinstance(member, UUID):
                stored = backend.models.add_refit(connection, member, refitted[index])
            else:
                stored = backend.models.create(connection, member.id, new[index])
        except (InputError, NotFoundError) as error:
            return failed_outcome(index, _id_of(member), error)
        summary = FittedModel(**{name: getattr(stored, name) for name in FittedModel.model_fields})
        return Outcome(index=index, id=_id_of(member), status="succeeded", model=summary, warnings=stored.warnings)

    def store_all(connection: Connection) -> None:
        # In the order of their ids, so that two jobs that refit the same models cannot deadlock.
        order = sorted([*refitted, *new], key=lambda index: _id_of(members[index]) or "")
        outcomes = [store_one(connection, index) for index in order]
        save_outcomes(connection, job_id, failures + outcomes)
        refreshes.follow_models(
            backend, connection, [member for member in members.values() if isinstance(member, UUID)]
        )

    return Done({}, store_all)
