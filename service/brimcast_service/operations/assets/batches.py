"""Storing a batch of readings, in which each entry has its own outcome.

The merging is done before the transaction, which then checks that no asset has changed since, and merges any such
asset again. So a large batch holds up other writers only while it is written.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import Failure, InputError, Notice
from brimcast.series import Series
from brimcast_service import limits
from brimcast_service.operations.assets import refreshes
from brimcast_service.operations.assets.history import last_step
from brimcast_service.operations.assets.merging import configured, merge_readings
from brimcast_service.operations.assets.staleness import reading_columns
from brimcast_service.operations.assets.suspects import MOST_JUDGED
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import AssetReadings, ReadingsOutcome, ReadingsRequest, ReadingsResponse
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord, Revised
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Patch, Viewed, differs, first_patch, next_patch
from brimcast_service.store.series import write_patches


class Entry(NamedTuple):
    key: str
    # An error, where a file's rows for this key could not be read.
    readings: AssetReadings | InputError
    # Whether a null withdraws a reading in a correction.
    can_withdraw: bool = True


class Change(NamedTuple):
    """An asset's new rows, as they are written."""

    patch: Patch
    columns: Document

    @classmethod
    def of(cls, asset: AssetRecord, stored: Viewed | None, rows: Series, earlier_steps: int = 0) -> "Change | None":
        """None where the rows are those that are stored."""
        patch = first_patch(asset.id, rows) if stored is None else next_patch(stored, rows, earlier_steps)
        is_same_view = stored is not None and patch.view.to_document() == stored.view.to_document()
        if is_same_view and not len(patch.block.steps):
            return None
        revised = (
            asset.revised if stored is None else _with_revisions(asset.revised, stored.series, rows, earlier_steps)
        )
        return cls(patch, reading_columns(rows, asset.settings) | {"revised": revised})


def _with_revisions(revised: Revised, stored: Series, rows: Series, earlier_steps: int) -> Revised:
    """The record, with the readings up to the last stored one that have come late, or were corrected or withdrawn."""
    after = rows.values[earlier_steps:][: last_step(stored.values) + 1]
    before = stored.values[: len(after)]
    steps = earlier_steps + np.flatnonzero(differs(before, after))
    timestamps = revised.timestamps + [rows.label(step) for step in steps[-MOST_JUDGED:]]
    return Revised(count=revised.count + len(steps), timestamps=timestamps[-MOST_JUDGED:])


def write_changes(connection: Connection, changes: Sequence[tuple[AssetRecord, Change]]) -> list[AssetRecord]:
    """Store the changes of locked assets, and return the assets as they then are."""
    write_patches(connection, [change.patch for _, change in changes])
    columns = {asset.id: change.columns | {"changes": asset.changes + 1} for asset, change in changes}
    assets.set_columns(connection, columns)
    assets.forget_staleness(connection, list(columns))
    return [asset._replace(changes=asset.changes + 1, view=change.patch.view) for asset, change in changes]


class _Prepared(NamedTuple):
    """What a batch does to one key. `asset` is None where there is no such asset."""

    asset: AssetRecord | None
    outcomes: dict[int, ReadingsOutcome]
    change: Change | None = None
    is_new: bool = False

    def holds_for(self, locked: assets.Counts | None) -> bool:
        if self.asset is None or (self.is_new and self.change is None):
            return locked is None
        return locked is not None and (locked.id, locked.changes) == (self.asset.id, self.asset.changes)


def _refused(key: str, code: str, message: str) -> ReadingsOutcome:
    return ReadingsOutcome(asset=key, status="refused", error=Failure(code=code, message=message))


class Batch:
    """`new_assets` has the settings with which a key is made an asset, if it is none and its readings can be stored."""

    def __init__(
        self,
        backend: Backend,
        entries: Sequence[Entry],
        correction: bool,
        new_assets: Mapping[str, AssetSettings] | None = None,
        warnings: Sequence[Notice] = (),
    ) -> None:
        settings = backend.settings
        limits.enforce(settings, "max_batch_entries", len(entries), "The number of entries", "/readings")
        rows = sum(len(readings.timestamps) for _, readings, _ in entries if isinstance(readings, AssetReadings))
        limits.enforce(settings, "max_batch_readings", rows, "The number of rows in the batch", "/readings")
        self._backend = backend
        self._correction = correction
        self._new_assets = {} if new_assets is None else new_assets
        self._warnings = list(warnings)
        # Each key's entries, by their places in the batch.
        self._entries: dict[str, dict[int, Entry]] = {}
        for index, entry in enumerate(entries):
            self._entries.setdefault(entry.key, {})[index] = entry
        self._prepared: dict[str, _Prepared] = {}

    def store(self, idempotency: Idempotency) -> Receipt:
        """Store what can be stored, and start a refresh of the assets that have changed."""
        self._prepare_all()
        return idempotency.commit(self._write)

    def dry_run(self) -> ReadingsResponse:
        """The outcomes that `store` would give now."""
        self._prepare_all()
        return ReadingsResponse(outcomes=self._outcomes(), job_id=None, warnings=self._warnings, dry_run=True)

    def _outcomes(self) -> list[ReadingsOutcome]:
        outcomes = {index: outcome for entry in self._prepared.values() for index, outcome in entry.outcomes.items()}
        return [outcomes[index] for index in range(len(outcomes))]

    def _prepare_all(self) -> None:
        for keys in assets.in_groups(list(self._entries), assets.LOADED_AT_ONCE):
            with self._backend.database.snapshot() as connection:
                found = assets.by_keys(connection, keys)
                stored = assets.read_rows(connection, found.values())
            self._prepare(keys, found, stored)

    def _prepare(self, keys: Sequence[str], found: dict[str, AssetRecord], stored: dict[UUID, Viewed]) -> None:
        for key in keys:
            if key in found:
                self._prepared[key] = self._merge(found[key], stored.get(found[key].id))
            elif key in self._new_assets:
                self._prepared[key] = self._merge(assets.unsaved(key, self._new_assets[key]), None)._replace(
                    is_new=True
                )
            else:
                error = assets.missing_assets([key])
                refusal = _refused(key, error.code, error.message)
                self._prepared[key] = _Prepared(None, dict.fromkeys(self._entries[key], refusal))

    def _merge(self, asset: AssetRecord, stored: Viewed | None) -> _Prepared:
        rows = configured(None, asset.key, asset.settings) if stored is None else stored.series
        earlier_steps = 0
        outcomes = {}
        for index, entry in self._entries[asset.key].items():
            try:
                if isinstance(entry.readings, InputError):
                    raise entry.readings
                merged = merge_readings(rows, asset.settings, entry.readings, self._correction, entry.can_withdraw)
                limits.check_series(self._backend.settings, merged.rows)
            except InputError as error:
                outcomes[index] = _refused(asset.key, error.code, error.message)
                continue
            rows = merged.rows
            earlier_steps += merged.earlier_steps
            counts = Counter(merged.outcomes)
            outcomes[index] = ReadingsOutcome(asset=asset.key, status="stored", warnings=merged.warnings, **counts)
        change = None if rows.timeline is None else Change.of(asset, stored, rows, earlier_steps)
        return _Prepared(asset, outcomes, change)

    def _write(self, connection: Connection) -> ReadingsResponse:
        for key in sorted(self._new_assets):
            prepared = self._prepared[key]
            if prepared.is_new and prepared.asset and prepared.change and assets.create(connection, prepared.asset):
                self._prepared[key] = prepared._replace(is_new=False)
        locked = assets.lock(connection, self._entries)
        self._new_assets = {}
        overtaken = [key for key, prepared in self._prepared.items() if not prepared.holds_for(locked.get(key))]
        for keys in assets.in_groups(overtaken, assets.LOADED_AT_ONCE):
            found = assets.by_keys(connection, [key for key in keys if key in locked])
            self._prepare(keys, found, assets.read_rows(connection, found.values()))

        changes = [(asset, change) for asset, _, change, _ in self._prepared.values() if asset and change]
        if changes:
            self._backend.queue.require_room(connection)
        job_id = refreshes.start(self._backend, connection, write_changes(connection, changes))
        return ReadingsResponse(outcomes=self._outcomes(), job_id=job_id, warnings=self._warnings)


def batch_of(backend: Backend, request: ReadingsRequest) -> Batch:
    return Batch(backend, [Entry(readings.asset, readings) for readings in request.readings], request.correction)


def store_readings(backend: Backend, request: ReadingsRequest, idempotency: Idempotency) -> Receipt:
    """Store each entry that can be stored, and start one refresh."""
    if replay := idempotency.replay():
        return replay
    return batch_of(backend, request).store(idempotency)
