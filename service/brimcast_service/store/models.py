"""Stored models and their versions. Methods that take a connection run in the caller's transaction."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from brimcast.arrays import Document
from brimcast.models.base import AnyModel
from brimcast.models.storage import dump_model, load_model
from brimcast.models.summary import summarise
from brimcast_service.errors import NotFoundError
from brimcast_service.operations import Named
from brimcast_service.schemas.models import StoredModel
from brimcast_service.schemas.pages import Page
from brimcast_service.store.database import AnyRow, Database
from brimcast_service.store.tables import model_versions, models, now

# A loaded model keeps up to about 100 numbers a step, so this is at most some 200 MB.
_CACHED_STEPS = 250_000
_STEPS_PER_ENTRY = 200

_VERSIONS = models.join(model_versions)
_IS_LATEST = model_versions.c.version == models.c.version
_IDENTITY = (
    models.c.id,
    models.c.name,
    model_versions.c.version,
    model_versions.c.revision,
    model_versions.c.updated_at,
)
_LISTED = select(*_IDENTITY, models.c.created_at, model_versions.c.summary).select_from(_VERSIONS)
_ONE = (
    models.c.id == bindparam("model_id"),
    model_versions.c.version == func.coalesce(bindparam("wanted", type_=models.c.version.type), models.c.version),
)
_FIND = select(*_IDENTITY).select_from(_VERSIONS).where(*_ONE)
_LOAD = _FIND.add_columns(model_versions.c.document)


class Packed(NamedTuple):
    """A model as it is written. Packing takes a moment, so it is done before the transaction where possible."""

    summary: Document
    document: Document


def pack(model: AnyModel) -> Packed:
    warnings = [notice.model_dump() for notice in model.warnings]
    return Packed(summarise(model).model_dump(mode="json") | {"warnings": warnings}, dump_model(model))


def _described(row: AnyRow) -> StoredModel:
    return StoredModel(
        id=row.id,
        name=row.name,
        version=row.version,
        created_at=row.created_at,
        updated_at=row.updated_at,
        **row.summary,
    )


def _missing(model_id: UUID, version: int | None = None) -> NotFoundError:
    which = f"version {version} of a " if version else ""
    return NotFoundError("model_not_found", f"There is no {which}model {model_id}. GET /v1/models lists them.")


class ModelStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._cache: OrderedDict[tuple[Any, ...], Named] = OrderedDict()
        self._cached_steps = 0
        self._cache_lock = threading.Lock()

    def get(self, model_id: UUID, version: int | None = None) -> Named:
        with self._database.read() as connection:
            return self._load(connection, model_id, version)

    def describe(self, model_id: UUID, version: int | None = None) -> StoredModel:
        with self._database.read() as connection:
            return self._describe(connection, model_id, version)

    def page(self, name: str | None, offset: int, limit: int) -> Page[StoredModel]:
        """Newest first."""
        named = [models.c.name == name] if name else []
        with self._database.read() as connection:
            rows = connection.execute(
                _LISTED.where(_IS_LATEST, *named)
                .order_by(models.c.created_at.desc(), models.c.id)
                .offset(offset)
                .limit(limit)
            )
            items = [_described(row) for row in rows]
            return Page[StoredModel].of(
                items, connection.scalar(select(func.count()).select_from(models).where(*named)) or 0, offset
            )

    def versions(self, model_id: UUID, offset: int, limit: int) -> Page[StoredModel]:
        """Oldest first."""
        with self._database.read() as connection:
            total = self._describe(connection, model_id, None).version
            rows = connection.execute(
                _LISTED.where(models.c.id == model_id).order_by(model_versions.c.version).offset(offset).limit(limit)
            )
            return Page[StoredModel].of([_described(row) for row in rows], total, offset)

    def create(self, connection: Connection, model_id: UUID, name: str | None, packed: Packed) -> StoredModel:
        connection.execute(insert(models).values(id=model_id, name=name, version=1, created_at=now()))
        return self._add_version(connection, model_id, 1, packed)

    def change(self, connection: Connection, model_id: UUID, edit: Callable[[AnyModel], AnyModel]) -> StoredModel:
        """Edit the latest version under a lock, so that concurrent edits queue and none is lost."""
        current = self._lock(connection, model_id)
        if (edited := edit(current.model)) is not current.model:
            connection.execute(
                update(model_versions)
                .where(model_versions.c.model_id == model_id, model_versions.c.version == current.version)
                .values(revision=model_versions.c.revision + 1, updated_at=now(), **pack(edited)._asdict())
            )
        return self._describe(connection, model_id, None)

    def add_refit(self, connection: Connection, model_id: UUID, refitted: AnyModel) -> StoredModel:
        current = self._lock(connection, model_id)
        # Readings may have come during the fit, which held no lock.
        if current.model.series is not refitted.series:
            refitted = refitted.advance(current.model.series)
        version = (current.version or 0) + 1
        connection.execute(update(models).where(models.c.id == model_id).values(version=version))
        return self._add_version(connection, model_id, version, pack(refitted))

    def delete(self, model_id: UUID) -> None:
        with self._database.write() as connection:
            if not connection.execute(delete(models).where(models.c.id == model_id)).rowcount:
                raise _missing(model_id)

    def _add_version(self, connection: Connection, model_id: UUID, version: int, packed: Packed) -> StoredModel:
        connection.execute(
            insert(model_versions).values(
                model_id=model_id, version=version, revision=0, updated_at=now(), **packed._asdict()
            )
        )
        return self._describe(connection, model_id, version)

    def _describe(self, connection: Connection, model_id: UUID, version: int | None) -> StoredModel:
        if row := connection.execute(_LISTED.where(*_ONE), {"model_id": model_id, "wanted": version}).first():
            return _described(row)
        raise _missing(model_id, version)

    def _lock(self, connection: Connection, model_id: UUID) -> Named:
        connection.execute(select(models.c.id).where(models.c.id == model_id).with_for_update())
        return self._load(connection, model_id, None)

    def _load(self, connection: Connection, model_id: UUID, version: int | None) -> Named:
        wanted = {"model_id": model_id, "wanted": version}
        identity = tuple(connection.execute(_FIND, wanted).first() or ())
        with self._cache_lock:
            if identity in self._cache:
                self._cache.move_to_end(identity)
                return self._cache[identity]
        if not (row := connection.execute(_LOAD, wanted).first()):
            raise _missing(model_id, version)
        named = Named(load_model(row.document), row.id, row.name, row.version)
        self._remember(tuple(row)[:-1], named)
        return named

    def _remember(self, identity: tuple[Any, ...], named: Named) -> None:
        with self._cache_lock:
            if self._cache.setdefault(identity, named) is named:
                self._cached_steps += len(named.model.series) + _STEPS_PER_ENTRY
            while self._cached_steps > _CACHED_STEPS and len(self._cache) > 1:
                self._cached_steps -= len(self._cache.popitem(last=False)[1].model.series) + _STEPS_PER_ENTRY
