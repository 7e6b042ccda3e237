"""Refreshing a portfolio: its readings are summed anew where they may have changed, and its paths are its members'."""

import hashlib
from datetime import timedelta
from uuid import UUID

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.series import Series
from brimcast.series.regridding import timeline_of
from brimcast_service.operations.assets import scoring
from brimcast_service.operations.assets.issuing import delivery, sources
from brimcast_service.operations.assets.issuing.delivery import Obstacles
from brimcast_service.operations.assets.issuing.forecast import issuing_options
from brimcast_service.operations.assets.issuing.judge import Findings, issue
from brimcast_service.operations.assets.issuing.scores import settle_scores
from brimcast_service.operations.assets.issuing.sources import Source
from brimcast_service.operations.assets.issuing.stages import Refresh, or_failed, with_gate
from brimcast_service.operations.assets.issuing.sums import sum_of
from brimcast_service.operations.assets.portfolios.checks import check_portfolio, weight_warnings
from brimcast_service.operations.assets.portfolios.frames import Frame, frame_of
from brimcast_service.operations.assets.portfolios.groups import Group, members_of, named
from brimcast_service.operations.assets.portfolios.sizes import plan_sum
from brimcast_service.operations.assets.readings.changes import Change, row_columns
from brimcast_service.operations.assets.rows import read_recent, read_whole
from brimcast_service.schemas.events import PortfolioChanged
from brimcast_service.settings import Settings
from brimcast_service.store import assets, portfolios
from brimcast_service.store.assets import AssetRecord, Summed
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.portfolios import Roster
from brimcast_service.store.tables import now

# For so long, forecasts tell of members that came or went without an edit of the portfolio.
_CHANGE_IS_NEWS = timedelta(days=7)


def refresh_portfolio(backend: Backend, asset_id: UUID, is_upkeep: bool) -> Refresh | None:
    """From one snapshot of all its members. An error is put in its state and not raised. None if it is deleted."""
    with backend.database.snapshot() as connection:
        found = assets.by_ids(connection, [asset_id])
        if not found:
            return None
        (asset,), limits = found, backend.settings
        return or_failed(
            limits, asset, lambda: _refresh(limits, connection, sources.without_rows(connection, asset, is_upkeep))
        )


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value)).hexdigest()[:20]


def _summed_anew(asset: AssetRecord, group: Group, frame: Frame) -> Summed:
    """What the portfolio's readings are now a sum of, with all its steps open unless that is as it was."""
    members, before = list(group.every_member()), asset.tracking.summed
    timeline = timeline_of(frame.steps)
    rewrites = [member.asset.rewrites if member.group is None else member.asset.restrictions for member in members]
    columns = [member.asset.view and "capacity" in member.asset.view.columns for member in members]
    summed = Summed(
        chosen=_digest(group.chosen),
        basis=_digest([(member.asset.id, member.weight) for member in members]),
        grid=_digest([timeline.label(0), str(timeline.frequency), timeline.zone_name]),
        rewrites=_digest([rewrites, columns]),
        members=len(members),
        first_scored=asset.turn + 1,
    )
    if before is None or before.basis != summed.basis:
        return summed
    is_as_it_was = (before.grid, before.rewrites) == (summed.grid, summed.rewrites)
    kept = before.model_dump(include={"first_scored", "change", "changed_at"})
    return summed.model_copy(update=kept | {"first_open": before.first_open if is_as_it_was else 0})


def _stored_rows(connection: Connection, source: Source, summed: Summed, first_summed: int) -> Viewed | None:
    """The portfolio's rows from the first that may change or is to be scored. None where all are to be replaced."""
    asset, before = source.asset, source.asset.tracking.summed
    if before is None or (before.basis, before.grid) != (summed.basis, summed.grid):
        return None
    recent, days = read_recent(connection, [asset])[asset.id], source.unscored.days
    is_enough = recent.skipped <= first_summed and (not days or scoring.reaches_back_to(recent, days[0].day))
    return recent if is_enough else read_whole(connection, asset, with_covariates=False)


def _with_earlier_rows(whole: Series, first_summed: int, stored: Viewed | None) -> Series:
    """The rows from the first stored one on. Those before `first_summed` are as they are stored."""
    if stored is None:
        return whole

    def joined(old: Floats | None, new: Floats) -> Floats:
        kept = first_summed - stored.skipped
        return np.append(np.full(kept, np.nan) if old is None else old[:kept], new[first_summed:])

    return whole.altered(
        values=joined(stored.series.values, whole.values),
        capacity=None if whole.capacity is None else joined(stored.series.capacity, whole.capacity),
        timeline=stored.series.timeline,
    )


def _membership_news(
    asset: AssetRecord, before: Roster, roster: Roster, summed: Summed
) -> tuple[Summed, list[PortfolioChanged]]:
    added, removed = sorted({*roster.metered} - {*before.metered}), sorted({*before.metered} - {*roster.metered})
    if not before.metered or not (added or removed):
        return summed, []
    changes = [f"{named(keys)} {what}" for keys, what in ((added, "joined"), (removed, "left")) if keys]
    message = f"The members have changed: {', and '.join(changes)}. Readings and forecasts are now of the new sum."
    if asset.tracking.summed is not None and asset.tracking.summed.chosen == summed.chosen:
        summed = summed.model_copy(update={"change": message, "changed_at": now()})
    return summed, [PortfolioChanged(asset=asset.key, added=added, removed=removed, message=message)]


def _change_warnings(summed: Summed) -> list[Notice]:
    if summed.change is None or summed.changed_at is None or now() > summed.changed_at + _CHANGE_IS_NEWS:
        return []
    return [Notice(code="members_changed", message=f"{summed.change} Check the levels of its alerts.")]


def _refresh(limits: Settings, connection: Connection, source: Source) -> Refresh:
    asset, moment = source.asset, now()
    group = members_of(limits, connection, asset)
    check_portfolio(group, asset.settings.unit)
    frame = frame_of(group, asset.settings.timezone)
    owed = delivery.due(limits, asset, moment, frame.origin)
    options = issuing_options(asset.settings, delivery.horizon_of(asset, owed))
    summed = _summed_anew(asset, group, frame)
    # Where readings were withdrawn, the frame may have become shorter.
    first_summed = min(summed.first_open, len(frame.steps) - 1)
    stored = _stored_rows(connection, source, summed, first_summed)
    paths = plan_sum(limits, group, frame, options).paths
    watched = owed.steps if owed and owed.is_within_limits else range(0)
    total = sum_of(
        connection, group, frame, options, paths, len(frame.steps) - first_summed, asset.restrictions, watched
    )

    forecast = total.forecast
    rows = _with_earlier_rows(forecast.series, first_summed, stored)
    bounded = asset._replace(settings=asset.settings.model_copy(update={"bounds": _bounds_of(rows)}))
    change = Change.anew(bounded, rows) if stored is None else Change.of(bounded, stored, rows)
    roster = Roster(metered=[member.key for member in group.metered], contributions=total.contributions)
    summed, events = _membership_news(asset, portfolios.read_roster(connection, asset.id), roster, summed)
    summed = summed.model_copy(update={"first_open": max(0, len(frame.steps) - total.open_steps)})
    tracking = asset.tracking.model_copy(update={"summed": summed})

    late = [repr(member.key) for member in group.metered if owed and delivery.is_meter_behind(member, moment)]
    weather = [f"the covariates of {named(total.lacking_weather)}"] if total.lacking_weather else []
    warnings = _change_warnings(summed) + weight_warnings(group, asset.settings.unit) + forecast.warnings
    warnings += delivery.out_of_reach_warnings(owed)
    findings = Findings(forecast.present, warnings, [*events], Obstacles(None, weather, late))
    verdict = issue(asset, tracking, forecast, options, findings)
    skipped = 0 if stored is None else stored.skipped
    columns = row_columns(bounded, rows, skipped, asset.recent) if change is None else change.columns
    view = asset.view if change is None else change.patch.view
    assert view is not None
    settlement = settle_scores(source._replace(asset=bounded._replace(tracking=tracking)), Viewed(view, rows, skipped))
    refresh = Refresh(
        asset,
        verdict._replace(columns=verdict.columns | columns | {"roster": roster}),
        needs_upkeep=source.unscored.has_more,
        settlement=settlement,
        rows=change,
    )
    return with_gate(refresh, owed)


def _bounds_of(rows: Series) -> list[float]:
    assert rows.bounds is not None
    if not np.isfinite(rows.bounds).all():
        raise InputError("invalid_members", 'A member has no floor or no ceiling. Give each its "bounds".', "/members")
    return list(rows.bounds)
