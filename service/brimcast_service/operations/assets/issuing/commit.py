"""The last stage: one transaction for the models, forecasts, scores, states, marks, jobs and events of some assets."""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast_service.operations.assets.drafts import confirm
from brimcast_service.operations.assets.issuing.refits import CRASHED
from brimcast_service.operations.assets.issuing.stages import Refresh
from brimcast_service.operations.assets.marking import tell_portfolios
from brimcast_service.store import (
    archive,
    assets,
    checkpoints,
    member_forecasts,
    portfolios,
    refresh_jobs,
    score_days,
    versions,
)
from brimcast_service.store.assets import Counts
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import add_events
from brimcast_service.store.marks import REFRESH, UPKEEP
from brimcast_service.store.refresh_jobs import Reached
from brimcast_service.store.series import combine_blocks, forget_blocks, write_patches

# An asset whose refresh crashed is tried again after so long, even if no reading comes.
_RETRY_SECONDS = 300


def commit(backend: Backend, refreshes: Sequence[Refresh], is_upkeep: bool) -> list[Refresh]:
    """Store the refreshes that no other has overtaken, and return those."""
    with backend.database.write() as connection:
        memberships = portfolios.memberships_of(connection, *_keys_and_tags(refreshes))
        drafts, locked = confirm(
            connection,
            {refresh.asset.key: refresh for refresh in refreshes},
            also_locked=[membership.portfolio_key for membership in memberships],
        )
        current = list(drafts.values())
        _write_sums(connection, current)
        _write_models(connection, current)
        _write_forecasts(connection, current, locked)
        assets.set_columns(connection, {one.asset.id: _columns(one, locked[one.asset.key]) for one in current})

        overtaken = [counts.id for key, counts in locked.items() if key not in drafts]
        # Upkeep tries again at once, and holds off further refreshes, which could overtake it for ever.
        REFRESH.reset(connection, overtaken, backend.settings.lease_seconds if is_upkeep else 0)
        _move_marks(connection, current, locked, is_upkeep)
        keys, tags = _keys_and_tags(current)
        tell_portfolios(connection, [membership for membership in memberships if membership.takes_in(keys, tags)])
        complete = refresh_jobs.report(connection, {refresh.asset.id: _reached(refresh) for refresh in current})
        add_events(connection, [event for refresh in current for event in refresh.verdict.events])
        refresh_jobs.finish(connection, complete)
    return current


def _keys_and_tags(refreshes: Sequence[Refresh]) -> tuple[set[str], set[str]]:
    """Of the assets whose portfolios must follow."""
    changed = [refresh.asset for refresh in refreshes if refresh.bears_on_portfolios]
    return {asset.key for asset in changed}, {tag for asset in changed for tag in asset.settings.tags}


def _write_sums(connection: Connection, refreshes: Sequence[Refresh]) -> None:
    """The readings of portfolios."""
    for asset_id, change in ((refresh.asset.id, refresh.rows) for refresh in refreshes if refresh.rows is not None):
        if change.replaces_all:
            forget_blocks(connection, asset_id)
        write_patches(connection, [change.patch])
        if change.revised_days is not None:
            score_days.reopen(connection, {asset_id: change.revised_days})


def _write_models(connection: Connection, refreshes: Sequence[Refresh]) -> None:
    for refresh in refreshes:
        if refresh.added is not None:
            versions.add_version(connection, refresh.added, refresh.asset.key)
    versions.move_versions(connection, [refresh.moved for refresh in refreshes if refresh.moved is not None])
    checkpoints.write(connection, [refresh.checkpoint for refresh in refreshes if refresh.checkpoint is not None])
    for asset in (refresh.asset for refresh in refreshes):
        if asset.view is not None:
            combine_blocks(connection, asset.id, asset.tracking.combined, asset.view.revision)


def _write_forecasts(connection: Connection, refreshes: Sequence[Refresh], locked: dict[str, Counts]) -> None:
    settlements = []
    for refresh in refreshes:
        asset, now = refresh.asset, locked[refresh.asset.key]
        # Days that were scored before a correction stay open, for the refresh that follows it.
        if refresh.settlement is not None and (now.revised, now.rewrites) == (asset.revised.count, asset.rewrites):
            settlements.append(refresh.settlement)
    score_days.settle(connection, settlements)
    verdicts = [refresh.verdict for refresh in refreshes]
    archive.add_forecasts(connection, [verdict.archived for verdict in verdicts if verdict.archived is not None])
    member_forecasts.write(connection, [verdict.kept for verdict in verdicts if verdict.kept is not None])
    score_days.add_to_days(connection, [verdict.day for verdict in verdicts if verdict.day is not None])


def _reached(refresh: Refresh) -> Reached:
    asset = refresh.asset
    return Reached(asset.key, asset.changes if refresh.is_up_to_date else asset.refreshed, refresh.error)


def _columns(refresh: Refresh, locked: Counts) -> Document:
    asset, verdict = refresh.asset, refresh.verdict
    tracking = verdict.tracking.model_copy(update={"combined": 0 if asset.view is None else asset.view.revision})
    columns = verdict.columns | {"tracking": tracking, "refreshed": _reached(refresh).changes, "turn": asset.turn + 1}
    # A change that came meanwhile has placed the recent rows itself.
    return columns | refresh.recent if locked.changes == asset.changes else columns


def _move_marks(
    connection: Connection, refreshes: Sequence[Refresh], locked: dict[str, Counts], is_upkeep: bool
) -> None:
    def ids_of(chosen: Sequence[Refresh]) -> list[UUID]:
        return [refresh.asset.id for refresh in chosen]

    behind = ids_of([one for one in refreshes if locked[one.asset.key].changes != one.asset.changes])
    REFRESH.reset(connection, behind)
    REFRESH.clear(connection, [asset_id for asset_id in ids_of(refreshes) if asset_id not in behind])

    wanting = [one for one in refreshes if one.needs_upkeep]
    if is_upkeep:
        UPKEEP.clear(connection, ids_of(refreshes))
    # One that had crashed has a mark already, which is far ahead.
    UPKEEP.reset(connection, ids_of([one for one in wanting if one.asset.error == CRASHED]))
    UPKEEP.set(connection, ids_of(wanting))
    UPKEEP.reset(
        connection, ids_of([one for one in refreshes if one.error == CRASHED and not one.needs_upkeep]), _RETRY_SECONDS
    )
