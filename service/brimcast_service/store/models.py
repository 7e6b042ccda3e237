"""Stored models and their versions. Methods that take a connection run in the caller's transaction."""

import threading
from collections import OrderedDict
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from brimcast.arrays import Document
from brimcast.models.base import AnyModel
from brimcast.models.storage import dump_model, load_model
from brimcast.models.summary import summarise
from brimcast_service.errors import NotFoundError
from brimcast_service.schemas.models import StoredModel
from brimcast_service.schemas.pages import Page
from brimcast_service.store.database import AnyRow, Database, count_rows
from brimcast_service.store.references import StoredModelRef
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


class _ModelCache:
    """The models that were used last, up to a total length of their series. Safe to share between threads.

    The key is a row's `_IDENTITY`, which changes with every write, so a stale model is never found.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[tuple[Any, ...], StoredModelRef] = OrderedDict()
        self._steps = 0
        self._lock = threading.Lock()

    def get(self, identity: tuple[Any, ...]) -> StoredModelRef | None:
        with self._lock:
            if identity not in self._entries:
                return None
            self._entries.move_to_end(identity)
            return self._entries[identity]

    def add(self, identity: tuple[Any, ...], loaded: StoredModelRef) -> None:
        with self._lock:
            if identity not in self._entries:
                self._entries[identity] = loaded
                self._steps += len(loaded.model.series) + _STEPS_PER_ENTRY
            while self._steps > _CACHED_STEPS and len(self._entries) > 1:
                _, oldest = self._entries.popitem(last=False)
                self._steps -= len(oldest.model.series) + _STEPS_PER_ENTRY


class ModelStore:
    """Reads and writes models. A `version` of None means the latest, and an unknown one raises NotFoundError."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._cache = _ModelCache()

    def get(self, model_id: UUID, version: int | None = None) -> StoredModelRef:
        """Load a model with its series."""
        with self._database.read() as connection:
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

    def page(self, name: str | None, offset: int, limit: int) -> Page[StoredModel]:
        """List the latest version of each model, newest model first."""
        filters = []
        if name:
            filters.append(models.c.name == name)
        newest_first = _LISTED.where(_IS_LATEST, *filters).order_by(models.c.created_at.desc(), models.c.id)
        with self._database.read() as connection:
            items = [_described(row) for row in connection.execute(newest_first.offset(offset).limit(limit))]
            total = count_rows(connection, models, *filters)
        return Page[StoredModel].of(items, total, offset)

    def versions(self, model_id: UUID, offset: int, limit: int) -> Page[StoredModel]:
        """List one model's versions, oldest first."""
        with self._database.read() as connection:
            total = self.describe_within(connection, model_id).version
            rows = connection.execute(
                _LISTED.where(models.c.id == model_id).order_by(model_versions.c.version).offset(offset).limit(limit)
            )
            return Page[StoredModel].of([_described(row) for row in rows], total, offset)

    def create(self, connection: Connection, model_id: UUID, name: str | None, packed: Packed) -> StoredModel:
        """Store a new model as its version 1."""
        connection.execute(insert(models).values(id=model_id, name=name, version=1, created_at=now()))
        return self._add_version(connection, model_id, 1, packed)

    def lock(self, connection: Connection, model_id: UUID) -> StoredModelRef:
        """Load the latest version and lock it until the transaction ends, so that edits queue and none is lost."""
        connection.execute(select(models.c.id).where(models.c.id == model_id).with_for_update())
        return self._load(connection, model_id, None)

    def replace(self, connection: Connection, locked: StoredModelRef, model: AnyModel) -> None:
        """Overwrite the version that `lock` returned."""
        connection.execute(
            update(model_versions)
            .where(model_versions.c.model_id == locked.id, model_versions.c.version == locked.version)
            .values(revision=model_versions.c.revision + 1, updated_at=now(), **pack(model)._asdict())
        )

    def add_refit(self, connection: Connection, model_id: UUID, refitted: AnyModel) -> StoredModel:
        """Store a refitted model as the next version."""
        current = self.lock(connection, model_id)
        # Readings may have come during the fit, which held no lock.
        if current.model.given.values is not refitted.given.values:
            latest = current.model.given.replace(current.model.given.values)
            latest.found_clock = refitted.given.found_clock
            refitted = refitted.advance(latest)
        version = current.version + 1
        connection.execute(update(models).where(models.c.id == model_id).values(version=version))
        return self._add_version(connection, model_id, version, pack(refitted))

    def delete(self, model_id: UUID) -> None:
        """Delete a model with all its versions."""
        with self._database.write() as connection:
            deleted = connection.execute(delete(models).where(models.c.id == model_id))
            if deleted.rowcount == 0:
                raise _missing(model_id)

    def _add_version(self, connection: Connection, model_id: UUID, version: int, packed: Packed) -> StoredModel:
        connection.execute(
            insert(model_versions).values(
                model_id=model_id, version=version, revision=0, updated_at=now(), **packed._asdict()
            )
        )
        return self.describe_within(connection, model_id, version)

    def _load(self, connection: Connection, model_id: UUID, version: int | None) -> StoredModelRef:
        wanted = {"model_id": model_id, "wanted": version}
        identity = connection.execute(_FIND, wanted).first()
        if identity is not None:
            cached = self._cache.get(tuple(identity))
            if cached is not None:
                return cached
        row = connection.execute(_LOAD, wanted).first()
        if row is None:
            raise _missing(model_id, version)
        loaded = StoredModelRef(load_model(row.document), name=row.name, id=row.id, version=row.version)
        # Under this row's own identity, since the model may have changed between the two queries.
        self._cache.add(tuple(row)[: len(_IDENTITY)], loaded)
        return loaded
