"""Writing models' versions, and reading their fits, in the caller's transaction and under their series' lock."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, insert, select, update

from brimcast.arrays import Document
from brimcast.models.base import AnyModel
from brimcast.models.registry import SPEC_ADAPTER
from brimcast.models.spec import Spec
from brimcast.models.storage import dump_fit, load_fit
from brimcast.models.summary import summarise, summarise_series
from brimcast.series import Series
from brimcast_service.store.blocks import View
from brimcast_service.store.database import IDS, AnyRow, execute_alike
from brimcast_service.store.tables import model_fits, model_versions, models, now

FITS = select(
    models.c.id,
    models.c.series_id,
    model_versions.c.version,
    model_versions.c.series_revision,
    model_versions.c.view,
    model_fits.c.document,
).select_from(models.join(model_versions).join(model_fits))
IS_LATEST = model_versions.c.version == models.c.version

_LATEST_FITS = FITS.where(IS_LATEST, models.c.series_id.in_(IDS))
_SET_LATEST = update(models).where(models.c.id == bindparam("of"))
_MOVE = (
    update(model_versions)
    .where(model_versions.c.model_id == bindparam("of"), model_versions.c.version == bindparam("number"))
    .values(appends=model_versions.c.appends + 1)
)
_REPLACE_FIT = update(model_fits).where(
    model_fits.c.model_id == bindparam("of"), model_fits.c.version == bindparam("number")
)


class StoredFit(NamedTuple):
    """A version of a model without its readings."""

    model_id: UUID
    version: int
    view: View
    document: Document

    @property
    def spec(self) -> Spec:
        return SPEC_ADAPTER.validate_python(self.document["spec"])

    def over(self, series: Series) -> AnyModel:
        return load_fit(self.spec, self.document["state"], series)

    def advanced(self, series: Series) -> AnyModel:
        """The same for a series that has changed since, with the checks of an append."""
        return self.over(series).advance(series)


class VersionWrite(NamedTuple):
    """A version as it is written. Making this takes a moment, so it is done before the transaction where possible."""

    model_id: UUID
    version: int
    view: View
    # The columns `summary` and `progress`, or the second alone.
    shown: Document
    # None where the stored fit still holds.
    fit: Document | None

    @classmethod
    def of(cls, model: AnyModel, model_id: UUID, version: int, view: View, has_new_fit: bool = True) -> "VersionWrite":
        if model.given.earlier is None:
            shown = {"summary": dict(summarise(model)) | {"warnings": model.warnings}, "progress": None}
        else:
            # A tail cannot tell the rest of the summary, which no reading in it changes.
            series = summarise_series(model)
            shown = {"progress": {"n_observations": model.readings, "series": series, "warnings": model.warnings}}
        return cls(model_id, version, view, shown, dump_fit(model) if has_new_fit else None)


def _values(write: VersionWrite) -> Document:
    view = write.view
    return write.shown | {"updated_at": now(), "series_revision": view.revision, "view": view.to_document()}


def as_fit(row: AnyRow) -> StoredFit:
    """A row of FITS."""
    return StoredFit(row.id, row.version, View(row.series_id, row.series_revision, **row.view), row.document)


def latest_fits(connection: Connection, series_ids: Sequence[UUID]) -> dict[UUID, StoredFit]:
    """The latest version of the model of each series that has one."""
    return {row.series_id: as_fit(row) for row in connection.execute(_LATEST_FITS, {"ids": series_ids})}


def add_version(connection: Connection, write: VersionWrite, name: str | None = None) -> None:
    """Store a model's next version. Version 1 makes the model, under this name."""
    if write.version == 1:
        model = {"id": write.model_id, "series_id": write.view.series_id, "name": name, "created_at": now()}
        connection.execute(insert(models), model | {"version": 1})
    else:
        connection.execute(_SET_LATEST, {"of": write.model_id, "version": write.version})
    identity = {"model_id": write.model_id, "version": write.version}
    connection.execute(insert(model_versions), identity | {"appends": 0} | _values(write))
    connection.execute(insert(model_fits), identity | {"document": write.fit})


def move_versions(connection: Connection, writes: Sequence[VersionWrite]) -> None:
    """Move versions that exist on to other readings."""
    execute_alike(
        connection, _MOVE, [{"of": write.model_id, "number": write.version} | _values(write) for write in writes]
    )
    for write in writes:
        if write.fit is not None:
            connection.execute(_REPLACE_FIT, {"of": write.model_id, "number": write.version, "document": write.fit})
