"""The `backtest` job kind: a study of one series, or an outcome for each member of a fleet."""

from uuid import UUID

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.studies.backtesting.study import BacktestOptions, BacktestStudy, origin_seconds
from brimcast_service import limits
from brimcast_service.errors import NotFoundError
from brimcast_service.jobs import members
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.jobs.studies import StudyKind
from brimcast_service.operations import admission
from brimcast_service.operations.fleets import failed_outcome
from brimcast_service.schemas.jobs import BacktestJob, Member, Outcome
from brimcast_service.store.backend import Backend

_OF_ONE_SERIES = StudyKind(BacktestStudy, BacktestOptions)
# Beside the models that are asked for, each backtest scores naive and seasonal naive.
_BASELINES = 2
_MEASURES = 8


class BacktestKind:
    def split(self, backend: Backend, request: BacktestJob) -> Plan:
        if request.follows is not None:
            # This raises for an unknown job.
            backend.jobs.get(request.follows)
        plan = _OF_ONE_SERIES.split(backend, request) if request.is_single else self._split_fleet(backend, request)
        return plan._replace(subject=plan.subject.model_copy(update={"follows": request.follows}))

    def _split_fleet(self, backend: Backend, request: BacktestJob) -> Plan:
        settings, fleet = backend.settings, request.members
        options = BacktestOptions(**{name: getattr(request, name) for name in BacktestOptions.model_fields})
        uses_stored_specs = "models" not in request.model_fields_set
        limits.enforce(settings, "max_fleet_size", len(fleet), "The number of series", "/series")
        for spec in options.models:
            admission.check_spec(settings, spec)
        scores = (len(options.models) + _BASELINES) * (options.horizon + 1) * (_MEASURES + 2 * len(options.levels))
        values_each = scores + 2 * options.origins
        admission.check_job_answer(settings, len(fleet) * values_each)

        seconds = [_seconds(backend, member, options, uses_stored_specs) for member in fleet]
        admission.check_job_time(settings, sum(seconds))
        payload = {
            "options": options,
            "uses_stored_specs": uses_stored_specs,
            "page": members.first_page_size(values_each),
        }
        return Plan(payload, members.chunks_of(fleet, seconds), members.subject_of(backend, fleet))

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        if "members" not in task:
            return _OF_ONE_SERIES.run(backend, job_id, task)
        payload = backend.jobs.payload(job_id)
        options = BacktestOptions.model_validate(payload["options"])
        fleet = members.members_in(task)
        outcomes = [
            _outcome(backend, index, member, options, payload["uses_stored_specs"]) for index, member in fleet.items()
        ]
        return members.with_outcomes(job_id, members.named(outcomes, members.names_of(backend, fleet)))

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        if "failed" not in parts[0]:
            return _OF_ONE_SERIES.combine(backend, job_id, parts)
        return members.combined(backend, job_id, parts, backend.jobs.payload(job_id)["page"])


def _seconds(backend: Backend, member: Member, options: BacktestOptions, uses_stored_specs: bool) -> float:
    outline = members.outline_of(backend, member)
    if outline is None:
        return 0.0
    specs = [outline.spec] if uses_stored_specs and outline.spec is not None else options.models
    return options.origins * sum(
        origin_seconds(spec, spec.seconds(outline.length, outline.covariates), outline.length, options)
        for spec in specs
    )


def _outcome(
    backend: Backend, index: int, member: Member, options: BacktestOptions, uses_stored_specs: bool
) -> Outcome:
    try:
        if isinstance(member, UUID):
            model = backend.models.get(member).model
            series = model.given
            if uses_stored_specs:
                options = options.model_copy(update={"models": [model.spec]})
        else:
            series = admission.read_series(backend.settings, member)
        for spec in options.models:
            admission.check_spec(backend.settings, spec, len(series), series.covariate_width)
        study = BacktestStudy(series, options)
        # Gaps between its timestamps may have made the series longer than it was counted at submission.
        admission.check_job_time(backend.settings, study.seconds)
        result = study.complete_in_turn()
    except (InputError, NotFoundError) as error:
        return failed_outcome(index, members.id_of(member), error)
    warnings = [*series.notices, *result.warnings]
    return Outcome(index=index, id=members.id_of(member), status="succeeded", backtest=result, warnings=warnings)
