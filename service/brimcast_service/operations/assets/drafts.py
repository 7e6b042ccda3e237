"""Working without a lock, and checking under it.

Merging and forecasting take too long to do in a transaction. So each is drafted from a snapshot, and the transaction
only confirms that nothing has come between.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from sqlalchemy import Connection

from brimcast_service.store import assets
from brimcast_service.store.assets import Counts


class Draft(Protocol):
    def holds_for(self, locked: Counts | None) -> bool:
        """Whether it may be written for the asset as it is now. None is an asset that does not exist."""


DraftT = TypeVar("DraftT", bound=Draft)


class Confirmed(NamedTuple, Generic[DraftT]):
    """Both by key."""

    drafts: dict[str, DraftT]
    locked: dict[str, Counts]


def confirm(
    connection: Connection,
    drafts: Mapping[str, DraftT],
    redraft: Callable[[Sequence[str]], Mapping[str, DraftT]] | None = None,
    also_locked: Collection[str] = (),
) -> Confirmed[DraftT]:
    """Lock the assets, and keep the drafts that still hold. Others are made again under the lock, or else dropped."""
    locked = {key: counts for key, counts in assets.lock(connection, {*drafts, *also_locked}).items() if key in drafts}
    holding = {key: draft for key, draft in drafts.items() if draft.holds_for(locked.get(key))}
    if redraft is not None and len(holding) < len(drafts):
        holding |= redraft([key for key in drafts if key not in holding])
    return Confirmed(holding, locked)
