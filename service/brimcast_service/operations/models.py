"""Creating, refitting, restoring, exporting and diagnosing stored models."""

from collections.abc import Mapping
from uuid import UUID, uuid4

from sqlalchemy import Connection

from brimcast.errors import ConflictError
from brimcast.models.base import AnyModel, ResidualKind
from brimcast.models.registry import fit
from brimcast.models.spec import Spec
from brimcast.models.storage import ModelDocument, dump_model, load_model
from brimcast.series import Series
from brimcast.studies.diagnostics.report import Diagnostics, diagnose
from brimcast.studies.estimates import Estimates, estimates
from brimcast.studies.hypotheses import HypothesisTests, hypothesis_tests
from brimcast_service.errors import PreconditionError
from brimcast_service.operations import admission
from brimcast_service.operations.assets.marking import follow_models
from brimcast_service.operations.assets.readings import from_model
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.operations.preconditions import IfMatch
from brimcast_service.operations.readings import stored_readings
from brimcast_service.schemas.models import ModelRequest, StoredModel
from brimcast_service.schemas.readings import StoredReadings
from brimcast_service.settings import Settings
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend
from brimcast_service.store.models import can_go_on, pack
from brimcast_service.store.series import delete_series


def fit_within_request(settings: Settings, series: Series, spec: Spec) -> AnyModel:
    """Fit a model, unless that is too much work for the caller to wait for."""
    admission.admit_fit(settings, series, spec)
    return fit(series, spec)


def create(backend: Backend, request: ModelRequest, idempotency: Idempotency) -> Receipt:
    """Fit a model, and store it with its series."""
    if replay := idempotency.replay():
        return replay
    series = admission.read_series(backend.settings, request.series)
    model = fit_within_request(backend.settings, series, request.model)
    return _store_new(backend, model, request.name, idempotency)


def import_document(backend: Backend, document: ModelDocument, name: str | None, idempotency: Idempotency) -> Receipt:
    """Store an exported model without refitting, under its own name unless `name` gives another."""
    if replay := idempotency.replay():
        return replay
    admission.admit_import(backend.settings, document)
    model = load_model(document.model_dump())
    return _store_new(backend, model, name or document.name, idempotency)


def export_document(backend: Backend, model_id: UUID, version: int | None) -> ModelDocument:
    """The whole model with its data, as `import_document` takes it."""
    stored = backend.models.get(model_id, version)
    return ModelDocument(name=stored.name, **dump_model(stored.model))


def refit(backend: Backend, model_id: UUID, spec: Spec | None, if_match: IfMatch, idempotency: Idempotency) -> Receipt:
    """Estimate this spec, or else the model's own, on all stored readings, and store the result as a new version."""
    if replay := idempotency.replay():
        return replay
    stored = backend.models.get(model_id)
    _require_version(stored.version, if_match)
    model = stored.model
    if spec not in (None, model.spec):
        _refuse_if_an_assets(backend, model_id)
    refitted = fit_within_request(backend.settings, model.given, model.spec if spec is None else spec)

    def write(connection: Connection) -> StoredModel:
        _lock_latest(backend, connection, model_id, if_match)
        return _store_refit(backend, connection, model_id, refitted, model.spec)

    return idempotency.commit(write)


def restore(backend: Backend, model_id: UUID, version: int, if_match: IfMatch, idempotency: Idempotency) -> Receipt:
    """Store an earlier version's spec and estimates, over today's readings, as a new version."""
    if replay := idempotency.replay():
        return replay
    earlier = backend.models.get(model_id, version).model

    def write(connection: Connection) -> StoredModel:
        latest = _lock_latest(backend, connection, model_id, if_match)
        for asset in assets.of_models(connection, [model_id]):
            # Its next refit would otherwise undo this without a word.
            if asset.settings.model != earlier.spec:
                message = (
                    f"Version {version} is {earlier.spec.label}, and the asset {asset.key!r} is set to"
                    f' {asset.settings.model.label}. To go back to it, change the setting "model" of the asset.'
                )
                raise ConflictError("asset_model", message, "/version")
        if not can_go_on(earlier, latest):
            message = (
                f"The bounds, steps, cycles or covariates have changed since version {version}, so its estimates no"
                " longer fit the readings. Refit the model with that version's spec."
            )
            raise ConflictError("version_outdated", message, "/version")
        return _store_refit(backend, connection, model_id, earlier, latest.spec)

    return idempotency.commit(write)


def _require_version(latest: int, if_match: IfMatch) -> None:
    if not if_match.allows(str(latest)):
        message = f"The model has changed since you read it, and is now at version {latest}. Look at that one first."
        raise PreconditionError("model_changed", message)


def _lock_latest(backend: Backend, connection: Connection, model_id: UUID, if_match: IfMatch) -> AnyModel:
    """Lock a model and load it. Raises PreconditionError unless its latest version is the one that the caller names."""
    backend.models.lock_series(connection, model_id)
    latest = backend.models.latest_within(connection, model_id)
    _require_version(latest.version, if_match)
    return latest.model


def _refuse_if_an_assets(backend: Backend, model_id: UUID) -> None:
    with backend.database.read() as connection:
        owners = assets.of_models(connection, [model_id])
    if owners:
        message = f'This is the model of the asset {owners[0].key!r}. Change the setting "model" of the asset.'
        raise ConflictError("asset_model", message, "/model")


def _store_refit(
    backend: Backend, connection: Connection, model_id: UUID, refitted: AnyModel, earlier_spec: Spec
) -> StoredModel:
    stored = backend.models.add_refit(connection, model_id, refitted, earlier_spec)
    follow_models(connection, [model_id])
    return stored


def delete(backend: Backend, model_id: UUID) -> None:
    """Delete a model with all its versions and, unless they are an asset's, its readings."""
    with backend.database.write() as connection:
        series_id = backend.models.lock_series(connection, model_id)
        owners = assets.by_ids(connection, [series_id])
        if owners:
            from_model.delete_model(backend, connection, owners[0], model_id)
        else:
            delete_series(connection, series_id)


def readings(backend: Backend, model_id: UUID, version: int | None, last: int | None) -> StoredReadings:
    """A stored model's series, or its last steps."""
    series = backend.models.get(model_id, version).model.given
    return stored_readings(backend.settings, series, 0 if last is None else max(0, len(series) - last), len(series))


def diagnostics(
    backend: Backend, model_id: UUID, version: int | None, lags: int | None, residuals: ResidualKind
) -> Diagnostics:
    """A stored model's fitted values and residuals, with the tests on them."""
    model = backend.models.get(model_id, version).model
    return diagnose(model, lags=lags, residuals=residuals)


def estimates_at(backend: Backend, model_id: UUID, version: int | None, level: float) -> Estimates:
    """A stored model's parameters with intervals at a level, and their covariance."""
    return estimates(backend.models.get(model_id, version).model, level=level)


def run_tests(
    backend: Backend, model_id: UUID, version: int | None, hypothesis: Mapping[str, float]
) -> HypothesisTests:
    """Test a hypothesis on a stored model's parameters, unless the fits that it takes are too much work."""
    model = backend.models.get(model_id, version).model
    admission.admit_tests(backend.settings, model)
    return hypothesis_tests(model, hypothesis)


def _store_new(backend: Backend, model: AnyModel, name: str | None, idempotency: Idempotency) -> Receipt:
    packed = pack(model, uuid4())
    return idempotency.commit(
        lambda connection: backend.models.create(connection, name, packed), status=201, collection="/v1/models"
    )
