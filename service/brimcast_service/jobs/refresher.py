"""The thread that refreshes marked assets. Every process that runs jobs has one, so no fit or job holds up an alert."""

from collections.abc import Callable

from brimcast_service.jobs.background import Background
from brimcast_service.operations.assets.issuing.loop import refresh_bunch
from brimcast_service.store.backend import Backend

# It looks by itself too, since a wake-up cannot reach a worker that is busy with a long task.
_LOOK_SECONDS = 0.25
# Readings that come one at a time gather for so long, since a bunch costs hardly more transactions than one asset.
_GATHER_SECONDS = 0.1


def start_refresher(backend: Backend, wake_for_upkeep: Callable[[], None]) -> Background:
    def step() -> bool:
        turn = refresh_bunch(backend)
        if turn.needs_upkeep:
            wake_for_upkeep()
        return turn.has_more

    return Background("refresher", step, _LOOK_SECONDS, shortest_seconds=_GATHER_SECONDS)
