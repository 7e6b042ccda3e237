"""Working through the marked assets. Refreshes go in bunches, and upkeep, which may take long, one asset at a time."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple
from uuid import UUID

import structlog

from brimcast.errors import Failure
from brimcast_service.operations.assets.issuing import refits, sources
from brimcast_service.operations.assets.issuing.commit import commit
from brimcast_service.operations.assets.issuing.portfolio import refresh_portfolio
from brimcast_service.operations.assets.issuing.refits import CRASHED, Trial
from brimcast_service.operations.assets.issuing.sources import Source
from brimcast_service.operations.assets.issuing.stages import Refresh, failed, work_out
from brimcast_service.operations.assets.rows import NeedsAllRowsError
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.leases import kept_alive
from brimcast_service.store.marks import REFRESH, UPKEEP, Mark, Taken

log = structlog.get_logger()
BUNCH = 50
# What is not begun within so many seconds is given back, so that the bunch's alerts and newer marks need not wait.
_BUNCH_SECONDS = 0.7
# Upkeep waits while a bunch of refreshes is due, but no longer than this.
_LONGEST_WAIT_SECONDS = 30


class Turn(NamedTuple):
    """What became of a bunch."""

    has_more: bool = False
    needs_upkeep: bool = False


def refresh_bunch(backend: Backend) -> Turn:
    """Take some marked assets, and give each a forecast from its present model."""
    with _taking(backend, REFRESH, BUNCH) as (ids, failures):
        if not ids:
            return Turn()
        if failures >= backend.settings.max_attempts:
            _give_up(backend, ids, is_upkeep=False)
            return Turn(has_more=True)
        refreshes: list[Refresh] = []
        deadline = time.monotonic() + _BUNCH_SECONDS
        # Those that must be read whole take longest, and so go last.
        waiting = sources.read_tails(backend.database, ids)
        waiting.sort(key=lambda source: (source.blocks is None, ids.index(source.asset.id)), reverse=True)
        large = _leave_to_upkeep(backend, [source.asset for source in waiting])
        waiting = [source for source in waiting if source.asset.id not in large]
        while waiting and (not refreshes or time.monotonic() < deadline):
            if refresh := _refresh(backend, waiting.pop()):
                refreshes.append(refresh)
        stored = commit(backend, refreshes, is_upkeep=False)
    if waiting:
        with backend.database.write() as connection:
            locked = assets.lock(connection, [source.asset.key for source in waiting])
            REFRESH.give_back(connection, [counts.id for counts in locked.values()])
    has_more = len(ids) >= BUNCH or bool(failures) or len(stored) + len(large) < len(ids)
    return Turn(has_more, bool(large) or any(refresh.needs_upkeep for refresh in stored))


def _leave_to_upkeep(backend: Backend, taken: Sequence[AssetRecord]) -> list[UUID]:
    """Hand over the portfolios that are larger than a bunch, so that they hold up no alert. Returns their ids."""
    large = [asset for asset in taken if asset.settings.members is not None and _may_be_large(asset)]
    if large:
        with backend.database.write() as connection:
            ids = [counts.id for counts in assets.lock(connection, [asset.key for asset in large]).values()]
            REFRESH.clear(connection, ids)
            UPKEEP.put_first(connection, ids)
    return [asset.id for asset in large]


def _may_be_large(portfolio: AssetRecord) -> bool:
    summed = portfolio.tracking.summed
    return summed is None or summed.members > BUNCH


def _refresh(backend: Backend, source: Source) -> Refresh | None:
    if source.asset.settings.members is not None:
        return refresh_portfolio(backend, source.asset.id, is_upkeep=False)
    try:
        return work_out(backend.settings, source)
    except NeedsAllRowsError:
        whole = sources.read_whole(backend.database, source.asset.id)
        return None if whole is None else work_out(backend.settings, whole)


def keep_up_next(backend: Backend) -> bool:
    """Take one asset that waits for a fit or for its scores. Returns False if it is no asset's turn."""
    with backend.database.read() as connection:
        is_busy = REFRESH.count_due(connection, BUNCH) == BUNCH
    with _taking(backend, UPKEEP, 1, _LONGEST_WAIT_SECONDS if is_busy else 0) as (ids, failures):
        if ids and failures >= backend.settings.max_attempts:
            _give_up(backend, ids, is_upkeep=True)
        elif ids:
            keep_up(backend, ids[0])
    return bool(ids)


def keep_up(backend: Backend, asset_id: UUID) -> Failure | None:
    """Refresh an asset from all its rows, after any fit that is due. Returns its error, if it has one."""
    with backend.database.read() as connection:
        is_portfolio = any(asset.settings.members is not None for asset in assets.by_ids(connection, [asset_id]))
    return _keep_up_portfolio(backend, asset_id) if is_portfolio else _keep_up_model(backend, asset_id)


def _keep_up_portfolio(backend: Backend, asset_id: UUID) -> Failure | None:
    while draft := refresh_portfolio(backend, asset_id, is_upkeep=True):
        for refresh in commit(backend, [draft], is_upkeep=True):
            return refresh.error
    return None


def _keep_up_model(backend: Backend, asset_id: UUID) -> Failure | None:
    trial: Trial | None = None
    tried_with: AssetSettings | None = None
    while source := sources.read_whole(backend.database, asset_id, is_upkeep=True):
        settings = source.asset.settings
        if isinstance(trial, Failure) and settings != tried_with:
            trial = None
        if trial is None and refits.is_due(source):
            started = time.perf_counter()
            trial, tried_with = refits.attempt(backend.settings, source), settings
            log.info("asset_fitted", asset_id=str(asset_id), seconds=round(time.perf_counter() - started, 3))
            # Readings may have come meanwhile. The fit is put over those, and is not made again.
            continue
        for refresh in commit(backend, [work_out(backend.settings, source, trial)], is_upkeep=True):
            return refresh.error
    return None


def _give_up(backend: Backend, ids: Sequence[UUID], is_upkeep: bool) -> None:
    """Fail an asset that has taken too many workers with it."""
    log.error("refresh_given_up", asset_id=str(ids[0]))
    with backend.database.read() as connection:
        records = assets.by_ids(connection, ids)
    commit(backend, [failed(backend.settings, asset, CRASHED) for asset in records], is_upkeep)


@contextmanager
def _taking(backend: Backend, mark: Mark, most: int, waited: float = 0) -> Iterator[Taken]:
    """Hold some of the assets whose mark is due, if there are any, for as long as the block runs."""
    database, lease_seconds = backend.database, backend.settings.lease_seconds
    with database.read() as connection:
        is_any_due = mark.count_due(connection, 1, waited)
    taken = Taken([], 0)
    if is_any_due:
        with database.write() as connection:
            taken = mark.take(connection, most, lease_seconds, waited)
    if not taken.ids:
        yield taken
        return

    def renew() -> None:
        with database.write() as connection:
            mark.renew(connection, taken.ids, lease_seconds)

    with kept_alive(renew, lease_seconds):
        yield taken
