"""The job kinds that run one of the engine's studies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from uuid import UUID, uuid5

from brimcast.arrays import Document
from brimcast.models.base import AnyModel
from brimcast.models.storage import dump_model, dump_series, load_model, load_series
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.studies.protocol import Study
from brimcast_service import limits, operations
from brimcast_service.backend import Backend
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.schemas.jobs import OnModel, OnSeries
from brimcast_service.store.models import pack


@dataclass(frozen=True)
class StudyKind:
    study_type: Callable[[Any, Any], Study[Any]]
    options_type: type[Schema]

    def split(self, backend: Backend, request: OnSeries) -> Plan:
        settings = backend.settings
        options = {name: value for name, value in request if name in self.options_type.model_fields}
        limits.enforce(
            settings,
            "max_replications",
            options.get("replications") or 0,
            "The number of replications",
            "/replications",
        )
        subject: AnyModel | Series
        if request.model_id:
            stored = backend.models.get(request.model_id).model
            subject, series = stored if isinstance(request, OnModel) else stored.series, stored.series
            # The stored spec is the template, or the model to test, unless the request names another.
            defaults = {"model": stored.spec, "models": [stored.spec]}
            options |= {
                name: spec
                for name, spec in defaults.items()
                if name in options and name not in request.model_fields_set
            }
        elif request.series:
            subject = series = operations.read_series(settings, request.series)
            if isinstance(request, OnModel) and request.model:
                subject = operations.fit_now(settings, series, request.model)

        study = self.study_type(subject, chosen := self.options_type(**options))
        for spec in study.specs:
            limits.check_spec(settings, spec, len(series), len(series.covariates))
        limits.enforce(settings, "max_job_seconds", study.seconds, "The job's estimated work, in seconds of one core,")
        stored_subject = (
            {"series": dump_series(subject)} if isinstance(subject, Series) else {"model": dump_model(subject)}
        )
        extras = {"name": getattr(request, "name", None), "notices": list(series.notices)}
        return Plan(stored_subject | extras | {"options": chosen.model_dump(mode="json")}, study.split())

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        return Done(_restore(self, backend, job_id)[0].run(task))

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        study, name, notices = _restore(self, backend, job_id)
        result = study.combine(parts)
        document = result.model_dump(mode="json")
        document["warnings"] = notices + document["warnings"]
        if (model := study.chosen_model(result)) is None:
            return Done(document)
        model_id, packed = uuid5(job_id, "selected"), pack(model)
        document["selected"]["model_id"] = str(model_id)
        return Done(document, lambda connection: backend.models.create(connection, model_id, name, packed))


@lru_cache(maxsize=4)
def _restore(kind: StudyKind, backend: Backend, job_id: UUID) -> tuple[Study[Any], str | None, list[Document]]:
    payload = backend.jobs.payload(job_id)
    subject = load_series(payload["series"]) if "series" in payload else load_model(payload["model"])
    return (
        kind.study_type(subject, kind.options_type.model_validate(payload["options"])),
        payload["name"],
        payload["notices"],
    )
