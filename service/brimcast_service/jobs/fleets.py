"""The `fit` and `forecast` job kinds."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple
from uuid import UUID, uuid5

from pydantic import TypeAdapter
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.models.auto.model import Auto
from brimcast.models.base import AnyModel
from brimcast.models.registry import SPEC_ADAPTER, check_fittable, fit
from brimcast.models.spec import Spec
from brimcast.series import Series
from brimcast_service import limits
from brimcast_service.errors import NotFoundError
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.jobs.members import (
    chunks_of,
    first_page_size,
    id_of,
    members_in,
    named,
    names_of,
    outline_of,
    subject_of,
    with_outcomes,
)
from brimcast_service.operations import admission
from brimcast_service.operations.assets.marking import follow_models
from brimcast_service.operations.fleets import failed_outcome, forecast_outcome
from brimcast_service.schemas.forecasts import FittedModel, ForecastOptions, Thresholds
from brimcast_service.schemas.jobs import FIRST_PAGE, FitJob, FleetResult, FleetSeries, ForecastJob, Member, Outcome
from brimcast_service.schemas.pages import Paging
from brimcast_service.store.backend import Backend
from brimcast_service.store.models import Packed, pack
from brimcast_service.store.queue import save_outcomes
from brimcast_service.store.references import ModelRef

_THRESHOLDS_BY_MODEL = TypeAdapter(dict[UUID, Thresholds])
_SECONDS_PER_SERIES = 4e-3
_LOADING_SECONDS_PER_STEP = 1e-6
_MEMBERS_TRIED = 10


class FleetKind:
    """Fits or forecasts each member of a fleet. Throughout, `options` is None in a `fit` job."""

    def split(self, backend: Backend, request: FitJob | ForecastJob) -> Plan:
        spec = Auto() if request.model is None else request.model
        options = _forecast_options(request)
        members = request.members
        # The others' series are not read yet, so the first one's window stands for theirs.
        sized = None if options is None else _reaching_first(backend, members, options)
        thresholds = request.model_thresholds if isinstance(request, ForecastJob) else {}

        limits.enforce(backend.settings, "max_fleet_size", len(members), "The number of series", "/series")
        admission.check_spec(backend.settings, spec)
        page_size = FIRST_PAGE
        if sized is not None:
            sizes = [_options_for(member, sized, thresholds).returned_values for member in members]
            _check_answer(backend, spec, sized, sum(sizes))
            page_size = first_page_size(max(sizes))
        if request.is_single:
            # A single series has no fleet to carry on for, so its faults are refused at submission.
            _check_member(backend, members[0], spec, options)
        estimates = [_estimate(backend, member, spec, sized) for member in members]
        admission.check_job_time(backend.settings, sum(estimate.seconds for estimate in estimates))

        chunks = chunks_of(members, [estimate.chunk_seconds for estimate in estimates])
        payload = {"spec": spec, "options": options, "page": page_size, "thresholds": thresholds}
        return Plan(payload, chunks, subject_of(backend, members))

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        payload = backend.jobs.payload(job_id)
        spec = SPEC_ADAPTER.validate_python(payload["spec"])
        members = members_in(task)
        if payload["options"] is None:
            return _fit_all(backend, job_id, members, spec)
        options = ForecastOptions.model_validate(payload["options"])
        # A job that release 0.1.0 queued has no thresholds by model.
        thresholds = _THRESHOLDS_BY_MODEL.validate_python(payload.get("thresholds", {}))
        outcomes = [
            forecast_outcome(
                backend.settings,
                index,
                id_of(member),
                partial(_load_or_fit, backend, member, spec),
                _options_for(member, options, thresholds),
            )
            for index, member in members.items()
        ]
        return with_outcomes(job_id, named(outcomes, names_of(backend, members)))

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        failed = sum(outcome.status == "failed" for outcome in backend.jobs.all_outcomes(job_id))
        return Done(FleetResult.of(backend.jobs.outcomes(job_id, Paging(backend.jobs.payload(job_id)["page"])), failed))


# At submission.


def _forecast_options(request: FitJob | ForecastJob) -> ForecastOptions | None:
    if isinstance(request, FitJob):
        return None
    return ForecastOptions(**{name: getattr(request, name) for name in ForecastOptions.model_fields})


def _reaching_first(backend: Backend, members: list[Member], options: ForecastOptions) -> ForecastOptions:
    """The options with the horizon that the first sound member needs for any window."""
    for member in members[:_MEMBERS_TRIED] if options.window else ():
        with suppress(InputError, NotFoundError):
            return options.reaching(_series_of(backend, member))
    return options


def _series_of(backend: Backend, member: Member) -> Series:
    if isinstance(member, UUID):
        return backend.models.get(member).model.given
    return admission.read_series(backend.settings, member)


def _check_answer(backend: Backend, spec: Spec, options: ForecastOptions, returned_values: int) -> None:
    """Refuse forecasts that are too large whatever their series hold."""
    admission.plan_forecast(backend.settings, spec, options)
    admission.check_job_answer(backend.settings, returned_values)


def _check_member(backend: Backend, member: Member, spec: Spec, options: ForecastOptions | None) -> None:
    """Raise what fitting or forecasting this member would raise about its data."""
    series = _series_of(backend, member)
    if isinstance(member, FleetSeries):
        admission.check_fit(backend.settings, series, spec)
        check_fittable(series, spec)
    if options is not None:
        own = _options_for(member, options, {}).reaching(series)
        admission.plan_forecast(backend.settings, spec, own)
        own.check(series)


class _Estimate(NamedTuple):
    """One member's work: as the limit counts it, and as chunks are sized."""

    seconds: float
    chunk_seconds: float


def _estimate(backend: Backend, member: Member, spec: Spec, options: ForecastOptions | None) -> _Estimate:
    outline = outline_of(backend, member)
    if outline is None:
        # It will be a failed outcome, which takes no time.
        return _Estimate(0.0, 0.0)
    length, covariates, stored_spec = outline
    if stored_spec is not None:
        spec = stored_spec

    seconds = _SECONDS_PER_SERIES
    if options is not None:
        seconds += admission.plan_forecast(backend.settings, spec, options).seconds
    if isinstance(member, FleetSeries) or options is None:
        return _Estimate(seconds + spec.seconds(length, covariates), seconds + spec.chunk_seconds(length, covariates))
    seconds += _LOADING_SECONDS_PER_STEP * length
    return _Estimate(seconds, seconds)


# In a worker. `members` are keyed by their index in the request.


def _options_for(member: Member, options: ForecastOptions, thresholds: dict[UUID, Thresholds]) -> ForecastOptions:
    if isinstance(member, FleetSeries):
        return member.with_own_options(options)
    return options.model_copy(update={"thresholds": thresholds[member]}) if member in thresholds else options


def _load_or_fit(backend: Backend, member: Member, spec: Spec) -> ModelRef:
    if isinstance(member, UUID):
        return backend.models.get(member)
    series = admission.read_series(backend.settings, member)
    admission.check_fit(backend.settings, series, spec)
    return ModelRef(fit(series, spec))


def _fit_all(backend: Backend, job_id: UUID, members: dict[int, Member], spec: Spec) -> Done:
    names = names_of(backend, members)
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
            failures.append(failed_outcome(index, id_of(member), error))

    def store_one(connection: Connection, index: int) -> Outcome:
        member = members[index]
        try:
            if isinstance(member, UUID):
                stored = backend.models.add_refit(connection, member, refitted[index], refitted[index].spec)
            else:
                stored = backend.models.create(connection, member.id, new[index])
        except (InputError, NotFoundError) as error:
            return failed_outcome(index, id_of(member), error)
        summary = FittedModel(**{name: getattr(stored, name) for name in FittedModel.model_fields})
        return Outcome(index=index, id=id_of(member), status="succeeded", model=summary, warnings=stored.warnings)

    def store_all(connection: Connection) -> None:
        # In the order of their ids, so that two jobs that refit the same models cannot deadlock.
        order = sorted([*refitted, *new], key=lambda index: id_of(members[index]) or "")
        outcomes = [store_one(connection, index) for index in order]
        save_outcomes(connection, job_id, named(failures + outcomes, names))
        follow_models(connection, [member for member in members.values() if isinstance(member, UUID)])

    return Done({}, store_all)
