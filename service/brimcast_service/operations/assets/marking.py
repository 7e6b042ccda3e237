"""Asking for a refresh, in the transaction of the change that calls for it."""

from collections.abc import Collection, Iterable, Sequence
from uuid import UUID

from sqlalchemy import Connection

from brimcast_service.store import assets, portfolios, refresh_jobs
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.marks import REFRESH
from brimcast_service.store.portfolios import Membership

_WOKEN_AT_ONCE = 500
# A portfolio waits no longer than this for members that are being refreshed. Once none is, it waits a moment more,
# since meters that report together may each send a request of their own.
_WAIT_FOR_MEMBERS_SECONDS, _GATHER_SECONDS = 60, 0.5


def request_refresh(connection: Connection, changed: Sequence[AssetRecord], may_share: bool = False) -> UUID:
    """Mark locked assets, and return the id of a job that ends when they are up to date."""
    REFRESH.set(connection, [asset.id for asset in changed])
    REFRESH.hasten(connection, [asset.id for asset in changed if asset.settings.members is not None])
    return refresh_jobs.wait_for(connection, changed, may_share)


def lock_with_portfolios(connection: Connection, key: str, new_tags: Collection[str] = ()) -> list[Membership]:
    """Lock an asset, if it exists, with the portfolios that it is in or that these tags would put it in."""
    asset = assets.by_keys(connection, [key]).get(key)
    found = portfolios.memberships_of(connection, [key], {*new_tags, *(() if asset is None else asset.settings.tags)})
    assets.lock(connection, {key, *(membership.portfolio_key for membership in found)})
    return found


def tell_portfolios(connection: Connection, memberships: Iterable[Membership]) -> None:
    """Mark locked portfolios whose members have changed. Each waits a while for its other members."""
    ids = list({membership.portfolio_id for membership in memberships})
    if ids:
        portfolios.count_change(connection, ids)
        REFRESH.set(connection, ids, _WAIT_FOR_MEMBERS_SECONDS)
        REFRESH.hasten(connection, list(set(ids) - portfolios.awaiting_members(connection, ids)), _GATHER_SECONDS)


def follow_models(connection: Connection, model_ids: Collection[UUID]) -> None:
    """Refresh any assets that have these models, which this transaction has locked and changed."""
    owners = assets.of_models(connection, model_ids)
    if owners:
        request_refresh(connection, _start_afresh(connection, owners))


def catch_up(connection: Connection, keys: Sequence[str] | None) -> UUID:
    """Refresh these assets, or else all that have failed or are behind. A fit that failed is tried again."""
    if keys is None:
        keys = [asset.key for asset in assets.behind(connection)]
        keys = sorted(assets.lock(connection, keys))
    else:
        assets.lock(connection, keys)
    chosen = assets.all_by_keys(connection, keys)
    retried = {asset.id: asset for asset in _start_afresh(connection, [asset for asset in chosen if asset.error])}
    return request_refresh(connection, [retried.get(asset.id, asset) for asset in chosen])


def wake_for_deliveries(backend: Backend) -> bool:
    """Mark some assets whose delivery days have moved on, or whose gate is near. Returns True if there may be more."""
    with backend.database.read() as connection:
        keys = assets.keys_to_wake(connection, _WOKEN_AT_ONCE)
    if keys:
        with backend.database.write() as connection:
            locked = assets.lock(connection, keys).values()
            assets.set_columns(connection, {one.id: {"changes": one.changes + 1, "wake_at": None} for one in locked})
            ids = [one.id for one in locked]
            REFRESH.set(connection, list(portfolios.awaiting_members(connection, ids)), _WAIT_FOR_MEMBERS_SECONDS)
            REFRESH.set(connection, ids)
    return len(keys) == _WOKEN_AT_ONCE


def _start_afresh(connection: Connection, locked: Sequence[AssetRecord]) -> list[AssetRecord]:
    """Count a change that ends the assets' checkpoints, and overtakes any refresh that has begun."""
    counts = {
        asset.id: {"changes": asset.changes + 1, "turn": asset.turn + 1, "rewrites": asset.rewrites + 1}
        for asset in locked
    }
    assets.set_columns(connection, counts)
    return [asset._replace(changes=asset.changes + 1) for asset in locked]
