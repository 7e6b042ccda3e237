"""Adding readings to a stored model."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Integers, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.models.base import AnyModel
from brimcast.series import Series
from brimcast.series.appending import Merge, merge
from brimcast_service import limits
from brimcast_service.operations.assets.readings import from_model
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.models import AppendRequest, AppendResponse, Observation
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Viewed, next_patch
from brimcast_service.store.models import moved_version
from brimcast_service.store.references import StoredModelRef
from brimcast_service.store.series import combine_blocks, write_patches
from brimcast_service.store.versions import move_versions

# A predictive quantile may take a simulation, so only the latest readings of a request get one.
_MOST_QUANTILES = 500
_ATTEMPTS_WITHOUT_LOCK = 2
_UNSAFE_RETRY = Notice(
    code="retry_would_repeat",
    message=(
        "These readings have no place of their own, so sending them again would append them again. Give"
        ' "timestamps", "start_index" or an Idempotency-Key.'
    ),
)


class _OvertakenError(Exception):
    """The model changed between the working out of an append and its transaction."""


class _Loaded(NamedTuple):
    """A model's latest version at one moment, with its asset if it has one."""

    current: StoredModelRef
    owner: from_model.Owner | None


class _Prepared(NamedTuple):
    observations: list[Observation]
    # None where nothing changes.
    write: Callable[[Connection], None] | None


def append(backend: Backend, model_id: UUID, request: AppendRequest, idempotency: Idempotency) -> Receipt:
    """Add readings to the latest version. The parameters stay, and the forecast origin moves.

    The work is done before the transaction, which only checks that the model is still the same, and writes.
    """
    if replay := idempotency.replay():
        return replay
    is_safe_to_retry = request.timestamps is not None or request.start_index is not None or idempotency.key is not None

    def store(connection: Connection, prepared: _Prepared) -> AppendResponse:
        if prepared.write is not None:
            prepared.write(connection)
        fields = dict(backend.models.describe_within(connection, model_id))
        if not is_safe_to_retry:
            fields["warnings"] = [*fields["warnings"], _UNSAFE_RETRY]
        return AppendResponse(**fields, observations=prepared.observations)

    def store_if_current(loaded: _Loaded, prepared: _Prepared, connection: Connection) -> AppendResponse:
        backend.models.lock_series(connection, model_id)
        if not _is_current(backend, connection, loaded):
            raise _OvertakenError
        return store(connection, prepared)

    def prepare_and_store(connection: Connection) -> AppendResponse:
        backend.models.lock_series(connection, model_id)
        return store(connection, _prepare(backend, _load(backend, connection, model_id), request))

    for _ in range(_ATTEMPTS_WITHOUT_LOCK):
        with backend.database.snapshot() as connection:
            loaded = _load(backend, connection, model_id)
        # A twin of this request may have been stored since, and its readings must not be judged as new ones.
        if replay := idempotency.replay():
            return replay
        with suppress(_OvertakenError):
            return idempotency.commit(partial(store_if_current, loaded, _prepare(backend, loaded, request)))
    # Quicker writers could overtake it for ever, so now they wait.
    return idempotency.commit(prepare_and_store)


def _load(backend: Backend, connection: Connection, model_id: UUID) -> _Loaded:
    current = backend.models.latest_within(connection, model_id)
    return _Loaded(current, from_model.load_owner(connection, model_id))


def _is_current(backend: Backend, connection: Connection, loaded: _Loaded) -> bool:
    if not backend.models.is_latest(connection, loaded.current):
        return False
    return loaded.owner is None or from_model.is_unchanged(connection, loaded.owner)


def _prepare(backend: Backend, loaded: _Loaded, request: AppendRequest) -> _Prepared:
    if loaded.owner is None:
        model, merged, write = _append_to_own_series(backend, loaded.current, request)
    else:
        model, merged, write = from_model.append(backend, loaded.owner, loaded.current, request)
    return _Prepared(_observations(model, merged, request.values), write)


def _append_to_own_series(backend: Backend, current: StoredModelRef, request: AppendRequest) -> from_model.Appended:
    merged = merge(
        current.model.given,
        request.values,
        request.timestamps,
        request.covariates,
        request.start_index,
        request.correction,
        request.past_covariates,
        request.capacity,
    )
    limits.check_series(backend.settings, merged.series)
    if all(outcome == "unchanged" for outcome in merged.outcomes):
        return from_model.Appended(current.model, merged, None)

    model = _advance(current.model, merged.series, request.values)
    patch = next_patch(Viewed(current.view, current.model.given), model.given)
    moved = moved_version(current, model, patch.view)

    def write(connection: Connection) -> None:
        write_patches(connection, [patch])
        move_versions(connection, [moved])
        combine_blocks(connection, patch.view.series_id, current.view.revision, patch.view.revision)

    return from_model.Appended(model, merged, write)


def _advance(model: AnyModel, series: Series, values: list[float | None]) -> AnyModel:
    """The model over the longer series."""
    try:
        return model.advance(series)
    except InputError as error:
        if error.code != "out_of_bounds" or series.capacity is not None:
            raise
        # The engine's advice is to change the bounds, which a stored model cannot do.
        low, high = model.bounds
        readings = [value for value in values if value is not None]
        worst = max(readings, key=lambda value: abs(value - (low + high) / 2))
        message = (
            f"{worst:g} lies far outside the model's bounds [{low:g}, {high:g}]. Send readings in that unit, and"
            " null for a faulty one."
        )
        raise InputError(error.code, message, "/values") from None


def _observations(model: AnyModel, merged: Merge, values: list[float | None]) -> list[Observation]:
    """What became of each value that was sent."""
    timeline = model.given.timeline
    quantiles = _predictive_quantiles(model, merged.positions)
    return [
        Observation(
            index=index,
            timestamp=None if timeline is None else timeline.label(index),
            value=value,
            outcome=outcome,
            predictive_quantile=quantile,
        )
        for index, value, outcome, quantile in zip(
            merged.positions.tolist(), values, merged.outcomes, quantiles, strict=True
        )
    ]


def _predictive_quantiles(model: AnyModel, positions: Integers) -> list[float | None]:
    """Where the reading at each position fell in its one-step forecast. None for all but the latest."""
    quantiles = np.full(len(positions), np.nan)
    latest = np.argsort(positions)[-_MOST_QUANTILES:]
    latest = latest[(positions[latest] >= 0) & (positions[latest] < len(model.given))]
    steps = model.data.plain_steps(len(model.given))[positions[latest]]
    quantiles[latest] = model.predictive_quantiles(np.minimum(steps, len(model.series) - 1))
    return to_nullable(quantiles)
