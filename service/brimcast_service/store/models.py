"""Stored models and their versions. Methods that take a connection run in the caller's transaction."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, delete, func, select, update

from brimcast.errors import ConflictError
from brimcast.models.base import AnyModel
from brimcast.models.spec import Spec
from brimcast_service.errors import NotFoundError
from brimcast_service.schemas.models import StoredModel
from brimcast_service.schemas.pages import Page, Paging
from brimcast_service.store.blocks import Patch, View, first_patch
from brimcast_service.store.database import AnyRow, Database, count_rows
from brimcast_service.store.model_cache import ModelCache
from brimcast_service.store.paging import by_number, newest_first, read_page
from brimcast_service.store.references import StoredModelRef
from brimcast_service.store.series import create_series, read_view, write_patches
from brimcast_service.store.tables import model_versions, models, series
from brimcast_service.store.versions import FITS, IS_LATEST, VersionWrite, add_version, as_fit

_VERSIONS = models.join(model_versions)
_IDENTITY = (
    models.c.id,
    models.c.name,
    model_versions.c.version,
    model_versions.c.appends,
    model_versions.c.updated_at,
)
_LISTED = select(*_IDENTITY, models.c.created_at, model_versions.c.summary, model_versions.c.progress).select_from(
    _VERSIONS
)
_ONE = (
    models.c.id == bindparam("model_id"),
    model_versions.c.version == func.coalesce(bindparam("wanted", type_=models.c.version.type), models.c.version),
)
_FIND = select(*_IDENTITY).select_from(_VERSIONS).where(*_ONE)
_LOAD = FITS.add_columns(models.c.name, model_versions.c.appends, model_versions.c.updated_at).where(*_ONE)


class Packed(NamedTuple):
    """A new model as it is written. Packing takes a moment, so it is done before the transaction."""

    readings: Patch
    version: VersionWrite


def pack(model: AnyModel, model_id: UUID) -> Packed:
    readings = first_patch(model_id, model.given)
    return Packed(readings, VersionWrite.of(model, model_id, 1, readings.view))


def moved_version(current: StoredModelRef, model: AnyModel, view: View) -> VersionWrite:
    """The write that makes a version this model, whose readings the view names."""
    return VersionWrite.of(model, current.id, current.version, view, model.state_grows)


def _described(row: AnyRow) -> StoredModel:
    return StoredModel(
        id=row.id,
        name=row.name,
        version=row.version,
        created_at=row.created_at,
        updated_at=row.updated_at,
        **row.summary | (row.progress or {}),
    )


def _basis(model: AnyModel) -> tuple[object, ...]:
    """What a fit rests on that no append changes."""
    given = model.given
    return given.timeline, given.bounds if given.capacity is None else given.floor, list(given.covariates)


def can_go_on(earlier: AnyModel, latest: AnyModel) -> bool:
    """Whether an earlier version's fit can take the readings of the latest."""
    has_same_cycles = (earlier.given.periods, earlier.given.clock) == (latest.given.periods, latest.given.clock)
    return has_same_cycles and _basis(earlier) == _basis(latest)


def _missing(model_id: UUID, version: int | None = None) -> NotFoundError:
    which = f"version {version} of a " if version else ""
    return NotFoundError("model_not_found", f"There is no {which}model {model_id}. GET /v1/models lists them.")


class ModelStore:
    """Reads and writes models. A `version` of None means the latest, and an unknown one raises NotFoundError."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._cache = ModelCache()

    def get(self, model_id: UUID, version: int | None = None) -> StoredModelRef:
        """Load a model with its series."""
        with self._database.read() as connection:
            cached = self._cached(connection, model_id, version)
        if cached is not None:
            return cached
        with self._database.snapshot() as connection:
            return self._load(connection, model_id, version)

    def describe(self, model_id: UUID, version: int | None = None) -> StoredModel:
        """Read a model's summary, without loading its series."""
        with self._database.read() as connection:
            return self.describe_within(connection, model_id, version)

    def describe_within(self, connection: Connection, model_id: UUID, version: int | None = None) -> StoredModel:
        """The same in the caller's transaction, so that it shows what that has written."""
        row = connection.execute(_LISTED.where(*_ONE), {"model_id": model_id, "wanted": version}).first()
        if row is None:
            raise _missing(model_id, version)
        return _described(row)

    def names(self, model_ids: Sequence[UUID]) -> dict[UUID, str | None]:
        """The name of each of these models that exists."""
        if not model_ids:
            return {}
        with self._database.read() as connection:
            rows = connection.execute(select(models.c.id, models.c.name).where(models.c.id.in_(model_ids)))
            return {row.id: row.name for row in rows}

    def page(self, name: str | None, paging: Paging) -> Page[StoredModel]:
        """List the latest version of each model, newest model first."""
        filters = []
        if name:
            filters.append(models.c.name == name)
        query = _LISTED.where(IS_LATEST, *filters)
        with self._database.read() as connection:
            total = count_rows(connection, models, *filters)
            return read_page(connection, query, newest_first(models), paging, total, _described, Page[StoredModel])

    def versions(self, model_id: UUID, paging: Paging) -> Page[StoredModel]:
        """List one model's versions, oldest first."""
        with self._database.read() as connection:
            total = count_rows(connection, model_versions, model_versions.c.model_id == model_id)
            if total == 0:
                raise _missing(model_id)
            query, ordering = _LISTED.where(models.c.id == model_id), by_number(model_versions.c.version)
            return read_page(connection, query, ordering, paging, total, _described, Page[StoredModel])

    def create(self, connection: Connection, name: str | None, packed: Packed) -> StoredModel:
        """Store a new model as its version 1, with a series of its own."""
        create_series(connection, [packed.readings.view.series_id])
        write_patches(connection, [packed.readings])
        add_version(connection, packed.version, name)
        return self.describe_within(connection, packed.version.model_id)

    def lock_series(self, connection: Connection, model_id: UUID) -> UUID:
        """Lock a model's series until the transaction ends, so that edits queue and none is lost. Returns its id."""
        of_model = select(models.c.series_id).where(models.c.id == model_id).scalar_subquery()
        series_id = connection.scalar(select(series.c.id).where(series.c.id == of_model).with_for_update())
        if series_id is None:
            raise _missing(model_id)
        return series_id

    def latest_within(self, connection: Connection, model_id: UUID) -> StoredModelRef:
        """Load the latest version, in a snapshot or under the model's lock."""
        cached = self._cached(connection, model_id, None)
        return self._load(connection, model_id, None) if cached is None else cached

    def is_latest(self, connection: Connection, loaded: StoredModelRef) -> bool:
        """Whether the model has had no refit and no append since this was loaded."""
        row = connection.execute(_FIND, {"model_id": loaded.id, "wanted": None}).one()
        return (row.version, row.appends) == (loaded.version, loaded.appends)

    def add_refit(self, connection: Connection, model_id: UUID, refitted: AnyModel, earlier_spec: Spec) -> StoredModel:
        """Store a refitted model as the next version. `earlier_spec` is the stored one's when the fit began."""
        self.lock_series(connection, model_id)
        current = self.latest_within(connection, model_id)
        given, view = current.model.given, current.view
        # Readings may have come during the fit, which held no lock.
        if given.values is not refitted.given.values:
            if _basis(current.model) != _basis(refitted) or current.model.spec != earlier_spec:
                raise ConflictError("model_changed", "The model or its asset changed during the refit. Try again.")
            latest = given.with_labels(refitted.given.categories)
            refitted = refitted.advance(latest.altered(found_clock=refitted.given.found_clock, notices=()))
        view = view.narrowed_to(refitted.given)
        add_version(connection, VersionWrite.of(refitted, model_id, current.version + 1, view))
        return self.describe_within(connection, model_id)

    def rename(self, model_id: UUID, name: str | None) -> StoredModel:
        with self._database.write() as connection:
            connection.execute(update(models).where(models.c.id == model_id).values(name=name))
            return self.describe_within(connection, model_id)

    def delete(self, connection: Connection, model_id: UUID) -> None:
        """Delete a model with all its versions, but not its series."""
        connection.execute(delete(models).where(models.c.id == model_id))

    def _cached(self, connection: Connection, model_id: UUID, version: int | None) -> StoredModelRef | None:
        identity = connection.execute(_FIND, {"model_id": model_id, "wanted": version}).first()
        return None if identity is None else self._cache.get(tuple(identity))

    def _load(self, connection: Connection, model_id: UUID, version: int | None) -> StoredModelRef:
        row = connection.execute(_LOAD, {"model_id": model_id, "wanted": version}).first()
        if row is None:
            raise _missing(model_id, version)
        fit = as_fit(row)
        model = fit.over(read_view(connection, fit.view).series)
        loaded = StoredModelRef(
            model, name=row.name, id=row.id, version=row.version, appends=row.appends, view=fit.view
        )
        self._cache.add(tuple(getattr(row, column.name) for column in _IDENTITY), loaded)
        return loaded
