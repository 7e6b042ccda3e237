"""The job kinds that run one of the engine's studies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID, uuid5

from brimcast.arrays import Document
from brimcast.models.base import AnyModel
from brimcast.models.storage import dump_model, dump_series, load_model, load_series
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.studies.protocol import Study
from brimcast_service import limits
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.jobs.members import subject_of
from brimcast_service.operations import admission
from brimcast_service.operations.models import fit_within_request
from brimcast_service.schemas.jobs import BacktestJob, OnModel, OnSeries
from brimcast_service.schemas.series import SeriesInput
from brimcast_service.store.backend import Backend
from brimcast_service.store.models import pack


@dataclass(frozen=True)
class StudyKind:
    """Runs a study on its subject, which is a series or a fitted model."""

    study_type: Callable[[Any, Any], Study[Any]]
    options_type: type[Schema]

    def split(self, backend: Backend, request: OnSeries | BacktestJob) -> Plan:
        settings = backend.settings
        fields = {name: value for name, value in request if name in self.options_type.model_fields}
        replications = fields.get("replications") or 0
        limits.enforce(settings, "max_replications", replications, "The number of replications", "/replications")

        subject: AnyModel | Series
        tested: Document = {}
        if request.model_id is not None:
            loaded = backend.models.get(request.model_id)
            stored = loaded.model
            tested = {"spec": stored.spec, "model_version": loaded.version}
            series = stored.given
            subject = stored if isinstance(request, OnModel) else series
            # The stored spec is the template, or the model to test, unless the request names another.
            if "model" in fields and "model" not in request.model_fields_set:
                fields["model"] = stored.spec
            if "models" in fields and "models" not in request.model_fields_set:
                fields["models"] = [stored.spec]
        else:
            assert isinstance(request.series, SeriesInput)
            series = admission.read_series(settings, request.series)
            subject = series
            if isinstance(request, OnModel) and request.model is not None:
                subject = fit_within_request(settings, series, request.model)
                tested = {"spec": subject.spec}

        options = self.options_type(**fields)
        study = self.study_type(subject, options)
        for spec in study.specs:
            admission.check_spec(settings, spec, len(series), series.covariate_width)
        admission.check_job_time(settings, study.seconds)

        payload = {
            **_dump_subject(subject),
            "name": getattr(request, "name", None),
            "store": getattr(request, "store", True),
            "notices": list(series.notices),
            "options": options.model_dump(mode="json"),
        }
        source = request.series if request.model_id is None else request.model_id
        assert isinstance(source, SeriesInput | UUID)
        return Plan(payload, study.split(), subject_of(backend, [source]).model_copy(update=tested))

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        return Done(_restore(self, backend, job_id).study.run(task))

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        study, name, stores_model, notices = _restore(self, backend, job_id)
        result = study.combine(parts)
        document = result.model_dump(mode="json")
        document["warnings"] = notices + document["warnings"]

        model = study.chosen_model(result) if stores_model else None
        if model is None:
            return Done(document)
        model_id = uuid5(job_id, "selected")
        packed = pack(model, model_id)
        document["selected"]["model_id"] = str(model_id)
        return Done(document, lambda connection: backend.models.create(connection, name, packed))


def _dump_subject(subject: AnyModel | Series) -> Document:
    if isinstance(subject, Series):
        return {"series": dump_series(subject)}
    return {"model": dump_model(subject)}


class _RestoredJob(NamedTuple):
    study: Study[Any]
    # For the model that the study selects.
    name: str | None
    stores_model: bool
    # What was found in reading the series.
    notices: list[Document]


@lru_cache(maxsize=4)
def _restore(kind: StudyKind, backend: Backend, job_id: UUID) -> _RestoredJob:
    """Rebuild a job's study from its payload. It is cached, because a worker runs many chunks of one job."""
    payload = backend.jobs.payload(job_id)
    subject = load_series(payload["series"]) if "series" in payload else load_model(payload["model"])
    options = kind.options_type.model_validate(payload["options"])
    # A job that an earlier release queued does not say.
    stores_model = payload.get("store", True)
    return _RestoredJob(kind.study_type(subject, options), payload["name"], stores_model, payload["notices"])
