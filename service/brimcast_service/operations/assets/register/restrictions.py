"""Recording an asset's outages, limits and stretches to exclude."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice, some_of
from brimcast.forecasting.restricting import between_steps_warning
from brimcast.series import Series
from brimcast.series.quality.stores import has_coarse_steps, moves_like_a_store
from brimcast.series.restrictions import Restriction, check_restriction
from brimcast.series.time.moments import instant, read_moment
from brimcast_service import limits
from brimcast_service.errors import NotFoundError
from brimcast_service.operations.assets.history import bounds_of, usable_values
from brimcast_service.operations.assets.marking import request_refresh
from brimcast_service.operations.assets.rows import no_rows, read_whole
from brimcast_service.operations.assets.units import is_of_output, is_of_store
from brimcast_service.schemas.restrictions import RestrictionList, SavedRestriction
from brimcast_service.store import assets, score_days
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.score_days import day_of


class Saved(NamedTuple):
    restriction: SavedRestriction
    is_new: bool


def _locked(connection: Connection, key: str) -> tuple[AssetRecord, Series]:
    assets.lock(connection, [key])
    asset = assets.by_key(connection, key)
    stored = read_whole(connection, asset, with_covariates=False)
    return asset, no_rows(key, asset.settings) if stored is None else stored.series


def _refuse_on_store(asset: AssetRecord, rows: Series) -> None:
    """Where the unit does not tell and the steps are too long for the readings to, the forecast warns instead."""
    unit = asset.settings.unit
    values = np.where(rows.effects().is_restricted, np.nan, usable_values(rows, asset.settings))
    if is_of_store(unit):
        evidence = f"Its unit, {unit}, is that of a store"
    elif (
        not is_of_output(unit)
        and not has_coarse_steps(rows.time_cycles)
        and moves_like_a_store(values, rows.time_cycles)
    ):
        evidence = "Its readings move like the level of a store"
    else:
        return
    message = (
        f"Availability and a limit mean nothing for {asset.key!r}. {evidence}, and they bear on a plant's output. To"
        " leave readings out, exclude them. If it is a plant, give it a unit of output, such as MW or % of MW."
    )
    raise InputError("restriction_on_store", message)


def _warnings(asset: AssetRecord, rows: Series, restriction: Restriction) -> list[Notice]:
    notices = []
    if rows.timeline is not None and restriction.misses_every_step(rows.timeline):
        notices.append(between_steps_warning([restriction.label], str(rows.timeline.frequency)))
    ceiling = bounds_of(rows, asset.settings)[1]
    if restriction.limit is not None and restriction.limit >= ceiling:
        message = (
            f"The limit, {restriction.limit:g}, is not under the ceiling, {ceiling:g}, and so changes nothing. Give it"
            " in the unit of the readings."
        )
        notices.append(Notice(code="limit_over_ceiling", message=message))
    return notices


def put(backend: Backend, key: str, restriction_id: str, given: Restriction) -> Saved:
    """Record a restriction, or replace the one with this id."""
    if given.id not in (None, restriction_id):
        message = f"The body has the id {given.id!r}, and the path {restriction_id!r}. Leave it out of the body."
        raise InputError("invalid_restriction", message, "/id")
    restriction = given.model_copy(update={"id": restriction_id})
    with backend.database.write() as connection:
        asset, rows = _locked(connection, key)
        check_restriction(restriction, rows.timeline, bounds_of(rows, asset.settings)[0], "")
        if not restriction.exclude:
            _refuse_on_store(asset, rows)
        others = [one for one in asset.restrictions if one.id != restriction_id]
        limits.enforce(backend.settings, "max_restrictions", len(others) + 1, "The number of restrictions")
        job_id = None if restriction in asset.restrictions else _change(connection, asset, rows, [*others, restriction])
    fields = restriction.model_dump() | {"job_id": job_id, "warnings": _warnings(asset, rows, restriction)}
    return Saved(SavedRestriction.model_validate(fields), is_new=len(others) == len(asset.restrictions))


def delete(backend: Backend, key: str, restriction_id: str) -> None:
    with backend.database.write() as connection:
        asset, rows = _locked(connection, key)
        others = [one for one in asset.restrictions if one.id != restriction_id]
        if len(others) == len(asset.restrictions):
            known = some_of([repr(one.id) for one in others]) or "none"
            message = f"The asset has no restriction {restriction_id!r}. It has {known}."
            raise NotFoundError("restriction_not_found", message)
        _change(connection, asset, rows, others)


def read(backend: Backend, key: str) -> RestrictionList:
    with backend.database.read() as connection:
        return RestrictionList(items=list(assets.by_key(connection, key).restrictions))


def _change(connection: Connection, asset: AssetRecord, rows: Series, now: Sequence[Restriction]) -> UUID | None:
    """Store a locked asset's restrictions. Returns the job of its refresh, if it has any rows."""
    in_order = tuple(sorted(now, key=lambda one: (instant(read_moment(one.start, "")), one.id)))
    changed = asset._replace(changes=asset.changes + 1)
    columns = assets.restriction_columns(in_order) | {"changes": changed.changes}
    if asset.view is None and asset.settings.members is None:
        assets.set_columns(connection, {asset.id: columns | {"refreshed": changed.changes}})
        return None
    assets.set_columns(connection, {asset.id: columns | _repair(connection, asset, rows, in_order)})
    return request_refresh(connection, [changed])


def _repair(connection: Connection, asset: AssetRecord, rows: Series, now: tuple[Restriction, ...]) -> Document:
    """Undo what was worked out from the readings that now count otherwise. Returns the asset's columns."""
    old, new = rows.effects(), rows.altered(restrictions=now).effects()
    is_reading = ~np.isnan(usable_values(rows, asset.settings))
    differs = (old.available != new.available) | (old.limit != new.limit) | (old.is_excluded != new.is_excluded)
    steps = np.flatnonzero(differs & ~np.isnan(rows.values))
    if not len(steps):
        return {}
    score_days.reopen(connection, {asset.id: (day_of(rows.label(steps[0])), day_of(rows.label(steps[-1])))})
    # The new turn overtakes any refresh that has begun.
    columns: Document = {"turn": asset.turn + 1, "rewrites": asset.rewrites + 1}
    tracking = asset.tracking
    was_fitted = np.count_nonzero((is_reading & old.is_scored)[: steps[0]]) <= tracking.fitted_readings
    if asset.model_id is not None and was_fitted:
        columns["tracking"] = tracking.model_copy(update={"refit_due": "changed", "failed_fit": None})
    return columns
