"""Reading a file for assets, each in its own zone and with the options that it keeps."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice, distinct, some_of
from brimcast_service.intake.deliveries import Delivery
from brimcast_service.intake.options import ALL_COLUMNS, FileOptions
from brimcast_service.intake.reader import FileDeliveries, read_table
from brimcast_service.intake.roles import requested_names
from brimcast_service.intake.words import normalise
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend

# Each try reads the file again.
_MOST_OPTIONS_TRIED = 8
_WAY_OUT = "Override them in the query, change the setting file_options, or set use_file_options=false."


class Read(NamedTuple):
    deliveries: list[Delivery]
    warnings: list[Notice]
    # The query's, with any that were kept.
    options: FileOptions


def _shown(options: Document) -> str:
    """Options as a query would have them."""
    pairs = [(name, one) for name, value in options.items() for one in (value if isinstance(value, list) else [value])]
    return some_of([f"{name}={str(one).lower() if isinstance(one, bool) else one}" for name, one in pairs], 10)


def _without_columns(options: Document, names: Collection[str]) -> Document:
    kept = {}
    for option, value in options.items():
        if option.endswith("_column") and isinstance(value, list):
            if remaining := [name for name in value if name not in names]:
                kept[option] = remaining
        elif not option.endswith("_column") or value not in names:
            kept[option] = value
    return kept


def _covariate_names(delivery: Delivery) -> list[str]:
    readings = delivery.readings
    return [] if isinstance(readings, InputError) else [*readings.covariates, *readings.past_covariates]


class AssetFile:
    """A file, and the query that came with it. `overridden` names the options that are never taken from an asset."""

    def __init__(self, backend: Backend, content: bytes, query: FileOptions, overridden: Collection[str]) -> None:
        self._backend = backend
        self._content = content
        self._query = query
        self._overridden = overridden
        self._reads: dict[str, Read] = {}

    def read_as(self, key: str) -> tuple[Read, set[str]]:
        """The file's one series under this key, and the key if it is an asset's."""
        known = self._settings_of([key])
        read = self._read_for(known[key]) if known else self._read(None, None)
        if len(read.deliveries) > 1:
            count = len(read.deliveries)
            message = f"The file has {count} series, and asset= names one. Leave it out, or set value_column."
            raise InputError("several_series", message)
        own = read.deliveries[0].for_zone(known[key].timezone if known else None)
        return read._replace(deliveries=[own._replace(key=key)]), set(known)

    def read_all(self) -> tuple[Read, set[str]]:
        """Each series under its own id, and those ids that are assets' keys."""
        first, known = self._find_assets()
        reads = [self._read_for(known[one.key]) if one.key in known else first for one in first.deliveries]
        different = list({id(read): read for read in reads}.values())
        by_key = {id(read): {one.key: one for one in read.deliveries} for read in different}
        deliveries = []
        for delivery, read in zip(first.deliveries, reads, strict=True):
            own = delivery if read is first else by_key[id(read)].get(delivery.key)
            if own is None:
                message = f"With the options that {delivery.key!r} keeps, the file has no series for it. {_WAY_OUT}"
                own = Delivery(delivery.key, InputError("file_options_mismatch", message), None, [])
            deliveries.append(own.for_zone(known[own.key].timezone) if own.key in known else own)
        # Without the kept options, a covariate's column passes for a series.
        covariates = {name for delivery in deliveries for name in _covariate_names(delivery)}
        deliveries = [one for one in deliveries if one.key in known or one.key not in covariates]
        warnings = distinct(notice for read in different for notice in read.warnings)
        return Read(deliveries, warnings, first.options), set(known)

    def _settings_of(self, keys: list[str]) -> dict[str, AssetSettings]:
        with self._backend.database.read() as connection:
            return {key: asset.settings for key, asset in assets.by_keys(connection, keys).items()}

    def _with_assets(self, read: Read) -> tuple[Read, dict[str, AssetSettings]]:
        return read, self._settings_of([delivery.key for delivery in read.deliveries])

    def _find_assets(self) -> tuple[Read, dict[str, AssetSettings]]:
        """A first reading of the file, since only that tells its keys, and the settings of those that exist."""
        try:
            read, known = self._with_assets(self._read(None, None))
        except InputError:
            if found := self._find_by_kept_options():
                return found
            raise
        return (read, known) if known else self._find_by_kept_options() or (read, known)

    def _find_by_kept_options(self) -> tuple[Read, dict[str, AssetSettings]] | None:
        """The file as read with some asset's options, if it then has a series for an asset that keeps just those."""
        with self._backend.database.read() as connection:
            candidates = assets.commonest_file_options(connection, _MOST_OPTIONS_TRIED)
        for kept in candidates:
            # An error means that the file is not one of theirs.
            with suppress(InputError):
                read, known = self._with_assets(self._read(kept, None))
                if any(settings.file_options == kept for settings in known.values()):
                    return read, known
        return None

    def _read_for(self, settings: AssetSettings) -> Read:
        kept = settings.file_options
        if kept is not None and kept.frequency and settings.frequency and not kept.resample:
            # Once the asset has a finer step, the kept one would leave readings out.
            kept = kept.model_copy(update={"frequency": settings.frequency})
        return self._read(kept, settings.timezone)

    def _read(self, kept: KeptOptions | None, zone: str | None) -> Read:
        given = {} if kept is None else kept.model_dump()
        added = {name: value for name, value in given.items() if name not in self._overridden}
        added = _without_columns(added, requested_names(self._query))
        if (self._query.resample or "").endswith(("last", "mean")):
            # The query has then said what to take of each period.
            added.pop("resample_by", None)
        zone = self._query.timezone or added.get("timezone") or zone
        identity = repr((added, zone))
        if identity not in self._reads:
            self._reads[identity] = self._read_adding(added, zone)
        return self._reads[identity]

    def _read_adding(self, added: Document, zone: str | None) -> Read:
        """Read with these options beside the query's, but without any columns of theirs that the file lacks."""
        options = self._query.model_copy(update=added | {"timezone": zone})
        try:
            reading = FileDeliveries(self._content, options, self._backend.settings)
        except InputError as error:
            if not added:
                raise
            remaining = self._without_absent_columns(added, options, error)
            if remaining == added:
                message = f"{error.message} The file was read with an asset's own options: {_shown(added)}. {_WAY_OUT}"
                raise InputError(error.code, message, error.pointer) from None
            read = self._read_adding(remaining, zone)
            lacking = _without_columns(added, requested_names(FileOptions(**remaining)))
            lacking = {name: value for name, value in lacking.items() if value != remaining.get(name)}
            message = (
                f"The file has no column for {_shown(lacking)}, as an asset's files usually do. It was read without."
            )
            return read._replace(warnings=[Notice(code="kept_column_missing", message=message), *read.warnings])
        used = Notice(
            code="file_options_used", message=f"The file was read with an asset's own options: {_shown(added)}."
        )
        return Read(reading.deliveries, [used, *reading.warnings] if added else reading.warnings, options)

    def _without_absent_columns(self, added: Document, options: FileOptions, error: InputError) -> Document:
        """The kept options less the columns whose absence caused the error. A file may hold only the weather."""
        if error.code == "no_data":
            return _without_columns(added, [ALL_COLUMNS])
        if error.code not in ("unknown_column", "ambiguous_column"):
            return added
        _, table = read_table(self._content, options, self._backend.settings)
        present = {normalise(column.name) for column in table.columns}
        return _without_columns(added, [name for name in requested_names(options) if normalise(name) not in present])
