"""Adding readings to a stored model."""

from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Integers, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.models.base import AnyModel
from brimcast.series import Series
from brimcast.series.appending import Merge, merge
from brimcast_service import limits
from brimcast_service.operations.assets import model_routes
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.models import AppendRequest, AppendResponse, Observation
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Viewed, next_patch
from brimcast_service.store.references import StoredModelRef
from brimcast_service.store.series import write_patches

# A predictive quantile may take a simulation, so only the latest readings of a request get one.
_MOST_QUANTILES = 500
_UNSAFE_RETRY = Notice(
    code="retry_would_repeat",
    message=(
        "These readings have no place of their own, so sending them again would append them again. Give"
        ' "timestamps", "start_index" or an Idempotency-Key.'
    ),
)


def append(backend: Backend, model_id: UUID, request: AppendRequest, idempotency: Idempotency) -> Receipt:
    """Add readings to the latest version. The parameters stay, and the forecast origin moves."""
    if replay := idempotency.replay():
        return replay
    is_safe_to_retry = request.timestamps is not None or request.start_index is not None or idempotency.key is not None
    return idempotency.commit(lambda connection: _append(backend, connection, model_id, request, is_safe_to_retry))


def _append(
    backend: Backend, connection: Connection, model_id: UUID, request: AppendRequest, is_safe_to_retry: bool
) -> AppendResponse:
    current = backend.models.lock(connection, model_id)
    owners = assets.of_models(connection, [model_id])
    if owners:
        model, merged = model_routes.append(backend, connection, owners[0], current, request)
    else:
        model, merged = _append_to_own_series(backend, connection, current, request)
    fields = dict(backend.models.describe_within(connection, model_id))
    if not is_safe_to_retry:
        fields["warnings"] = [*fields["warnings"], _UNSAFE_RETRY]
    return AppendResponse(**fields, observations=_observations(model, merged, request.values))


def _append_to_own_series(
    backend: Backend, connection: Connection, current: StoredModelRef, request: AppendRequest
) -> tuple[AnyModel, Merge]:
    model = current.model
    merged = merge(
        model.given,
        request.values,
        request.timestamps,
        request.covariates,
        request.start_index,
        request.correction,
        request.past_covariates,
        request.capacity,
    )
    limits.check_series(backend.settings, merged.series)

    if any(outcome != "unchanged" for outcome in merged.outcomes):
        model = _advance(model, merged.series, request.values)
        patch = next_patch(Viewed(current.view, current.model.given), model.given)
        write_patches(connection, [patch])
        backend.models.move(connection, current, model, patch.view)
    return model, merged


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
