"""Deleting an asset."""

import math

from brimcast.errors import Failure
from brimcast_service.operations.assets.marking import lock_with_portfolios, tell_portfolios
from brimcast_service.schemas.events import AlertRemoved
from brimcast_service.store import assets, portfolios, refresh_jobs
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import add_events
from brimcast_service.store.refresh_jobs import Reached

_DELETED = Failure(code="asset_not_found", message="The asset was deleted before its refresh.")


def delete(backend: Backend, key: str) -> None:
    """Delete an asset with its readings, its model and its forecasts. Its raised alerts are cleared."""
    with backend.database.write() as connection:
        memberships = lock_with_portfolios(connection, key)
        asset = assets.by_key(connection, key)
        assets.hide(connection, asset.id)
        portfolios.set_members(connection, asset.id, None)
        tell_portfolios(connection, memberships)
        complete = refresh_jobs.report(connection, {asset.id: Reached(key, math.inf, _DELETED)})
        add_events(
            connection,
            [AlertRemoved(asset=key, alert=alert, reason="asset_deleted") for alert in asset.tracking.raised],
        )
        refresh_jobs.finish(connection, complete)
