"""Storing a batch of readings, in which each entry has its own outcome."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from sqlalchemy import Connection

from brimcast.errors import Failure, InputError, Notice
from brimcast.series import Series
from brimcast_service import limits
from brimcast_service.operations.assets.drafts import confirm
from brimcast_service.operations.assets.marking import request_refresh
from brimcast_service.operations.assets.readings.changes import Change, write_changes
from brimcast_service.operations.assets.readings.grid import without_rows_between
from brimcast_service.operations.assets.readings.merging import Merged, check_size, merge_readings
from brimcast_service.operations.assets.rows import NeedsAllRowsError, no_rows, read_recent, read_whole
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import (
    AssetReadings,
    ReadingsOutcome,
    ReadingsRequest,
    ReadingsResponse,
    UnreadableEntry,
)
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.database import in_groups

Reading = Callable[[], AbstractContextManager[Connection]]


class Entry(NamedTuple):
    key: str
    # An error, where this key's cells could not be read.
    readings: AssetReadings | InputError
    # Whether a null withdraws a reading in a correction.
    can_withdraw: bool = True


class _Merged(NamedTuple):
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

    def store(self, idempotency: Idempotency) -> Receipt:
        """Store what can be stored, and mark the assets that have changed."""
        drafts = self._draft(list(self._entries), self._backend.database.snapshot, self._new_assets)
        return idempotency.commit(lambda connection: self._write(connection, drafts))

    def dry_run(self) -> ReadingsResponse:
        """The outcomes that `store` would give now."""
        drafts = self._draft(list(self._entries), self._backend.database.snapshot, self._new_assets)
        return ReadingsResponse(outcomes=_in_order(drafts), job_id=None, warnings=self._warnings, dry_run=True)

    def _draft(
        self, keys: Sequence[str], reading: Reading, new_assets: Mapping[str, AssetSettings]
    ) -> dict[str, _Merged]:
        drafts = {}
        for group in in_groups(keys, assets.LOADED_AT_ONCE):
            with reading() as connection:
                found = assets.by_keys(connection, group)
                recent = read_recent(connection, found.values())
            for key in group:
                if key in found:
                    try:
                        drafts[key] = self._merge(found[key], recent.get(found[key].id))
                    except NeedsAllRowsError:
                        drafts[key] = self._merge_with_all_rows(key, reading)
                elif key in new_assets:
                    drafts[key] = self._merge(assets.unsaved(key, new_assets[key]), None)._replace(is_new=True)
                else:
                    drafts[key] = self._refuse_unknown(key)
        return drafts

    def _refuse_unknown(self, key: str) -> _Merged:
        error = assets.missing_assets([key])
        return _Merged(None, dict.fromkeys(self._entries[key], _refused(key, error.code, error.message)))

    def _merge_with_all_rows(self, key: str, reading: Reading) -> _Merged:
        with reading() as connection:
            asset = assets.by_keys(connection, [key]).get(key)
            if asset is None:
                return self._refuse_unknown(key)
            try:
                if asset.view is not None:
                    check_size(self._backend.settings, asset.view.length, len(asset.view.covariates))
            except InputError as error:
                return _Merged(asset, dict.fromkeys(self._entries[key], _refused(key, error.code, error.message)))
            stored = read_whole(connection, asset, with_covariates=True)
        return self._merge(asset, stored)

    def _merge(self, asset: AssetRecord, stored: Viewed | None) -> _Merged:
        if asset.settings.members is not None:
            message = f"{asset.key!r} is a portfolio, whose readings are the sum of its members'. Send theirs."
            refusal = _refused(asset.key, "portfolio_takes_no_readings", message)
            return _Merged(asset, dict.fromkeys(self._entries[asset.key], refusal))
        rows, skipped = (no_rows(asset.key, asset.settings), 0) if stored is None else stored[1:]
        earlier_steps, weather = 0, asset.weather
        outcomes = {}
        for index, (_, readings, can_withdraw) in self._entries[asset.key].items():
            try:
                if isinstance(readings, InputError):
                    raise readings
                merged = self._merge_entry(asset._replace(weather=weather), rows, skipped, readings, can_withdraw)
            except InputError as error:
                outcomes[index] = _refused(asset.key, error.code, error.message)
                continue
            rows, weather = merged.rows, merged.weather
            earlier_steps += merged.earlier_steps
            counts = Counter(merged.outcomes)
            outcomes[index] = ReadingsOutcome(asset=asset.key, status="stored", warnings=merged.warnings, **counts)
        change = None if rows.timeline is None else Change.of(asset, stored, rows, earlier_steps, weather)
        return _Merged(asset, outcomes, change)

    def _merge_entry(
        self, asset: AssetRecord, rows: Series, skipped: int, entry: AssetReadings, can_withdraw: bool
    ) -> Merged:
        limited = self._backend.settings
        try:
            return merge_readings(limited, rows, asset, entry, self._correction, can_withdraw, skipped)
        except InputError as error:
            thinned = without_rows_between(rows, entry) if error.code == "irregular_timestamps" else None
            if thinned is None:
                raise
        merged = merge_readings(limited, rows, asset, thinned[0], self._correction, can_withdraw, skipped)
        return merged._replace(warnings=[thinned[1], *merged.warnings])

    def _write(self, connection: Connection, drafts: dict[str, _Merged]) -> ReadingsResponse:
        for key in sorted(self._new_assets):
            asset, _, change, is_new = drafts[key]
            if is_new and asset and change and assets.create(connection, asset):
                drafts[key] = drafts[key]._replace(is_new=False)
        confirmed = confirm(connection, drafts, lambda keys: self._draft(keys, lambda: nullcontext(connection), {}))
        drafts = drafts | confirmed.drafts
        changed = write_changes(
            connection, [(asset, change) for asset, _, change, _ in drafts.values() if asset and change]
        )
        # Other callers should not wait for an asset that waits for a fit.
        may_share = all(asset.model_id and asset.tracking.refit_due != "changed" for asset in changed)
        job_id = request_refresh(connection, changed, may_share) if changed else None
        return ReadingsResponse(outcomes=_in_order(drafts), job_id=job_id, warnings=self._warnings)


def _in_order(drafts: Mapping[str, _Merged]) -> list[ReadingsOutcome]:
    outcomes = {index: outcome for draft in drafts.values() for index, outcome in draft.outcomes.items()}
    return [outcomes[index] for index in range(len(outcomes))]


def batch_of(backend: Backend, request: ReadingsRequest) -> Batch:
    entries = [
        Entry(entry.asset, InputError("invalid_request", entry.fault) if isinstance(entry, UnreadableEntry) else entry)
        for entry in request.readings
    ]
    return Batch(backend, entries, request.correction)


def store_readings(backend: Backend, request: ReadingsRequest, idempotency: Idempotency) -> Receipt:
    """Store each entry that can be stored, and ask for a refresh."""
    if replay := idempotency.replay():
        return replay
    return batch_of(backend, request).store(idempotency)
