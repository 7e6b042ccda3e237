"""The marks that say which assets need work. However often an asset changes, it has one mark of each kind.

A mark is the time from which a worker may take the asset. Taking it moves that time on by a lease, so the asset comes
back by itself if its worker dies.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, select, update

from brimcast_service.store.database import CLOCK, IDS, in_groups
from brimcast_service.store.tables import assets

_IS_CHOSEN = assets.c.id.in_(IDS)
_SECONDS = bindparam("seconds", type_=CLOCK.type)
# So many of the newest marks go with each bunch of the oldest, so that one reading need not wait for a whole fleet.
_NEWEST_TAKEN = 5
_HEAD_START_SECONDS = 3600


class Taken(NamedTuple):
    ids: list[UUID]
    # How many workers took these before, and never finished.
    failures: int


class Mark:
    def __init__(self, name: str) -> None:
        at, attempts = assets.c[f"{name}_at"], assets.c[f"{name}_attempts"]
        due = select(assets.c.id, attempts).where(at <= CLOCK - _SECONDS).limit(bindparam("most"))
        self._due = due.order_by(at)
        self._oldest, self._newest = (
            due.order_by(order).with_for_update(skip_locked=True) for order in (at, at.desc())
        )
        chosen = update(assets).where(_IS_CHOSEN)
        self._set = chosen.where(at.is_(None)).values({at: CLOCK + _SECONDS})
        self._hasten = chosen.where(attempts == 0, at > CLOCK + _SECONDS).values({at: CLOCK + _SECONDS})
        self._take = chosen.values({at: CLOCK + _SECONDS, attempts: attempts + 1})
        self._reset = chosen.values({at: CLOCK + _SECONDS, attempts: 0})
        self._clear = chosen.values({at: None, attempts: 0})
        held = select(assets.c.id).where(_IS_CHOSEN, at.is_not(None), attempts > 0).with_for_update(skip_locked=True)
        self._renew = update(assets).where(assets.c.id.in_(held)).values({at: CLOCK + _SECONDS})

    def set(self, connection: Connection, ids: Sequence[UUID], seconds: float = 0) -> None:
        """Mark locked assets from so many seconds on. One that has the mark keeps its place, or its worker."""
        for group in in_groups(ids):
            connection.execute(self._set, {"ids": group, "seconds": seconds})

    def hasten(self, connection: Connection, ids: Sequence[UUID], seconds: float = 0) -> None:
        """Make marked and locked assets due within so many seconds, unless a worker has them."""
        for group in in_groups(ids):
            connection.execute(self._hasten, {"ids": group, "seconds": seconds})

    def put_first(self, connection: Connection, ids: Sequence[UUID]) -> None:
        """Mark locked assets at the front of the line, unless a worker has them."""
        self.set(connection, ids)
        self.hasten(connection, ids, -_HEAD_START_SECONDS)

    def reset(self, connection: Connection, ids: Sequence[UUID], seconds: float = 0) -> None:
        """Mark locked assets afresh, from so many seconds on."""
        if ids:
            connection.execute(self._reset, {"ids": ids, "seconds": seconds})

    def give_back(self, connection: Connection, ids: Sequence[UUID]) -> None:
        """Put locked assets that were taken and not begun back at the front of the line."""
        self.reset(connection, ids, -_HEAD_START_SECONDS)

    def clear(self, connection: Connection, ids: Sequence[UUID]) -> None:
        if ids:
            connection.execute(self._clear, {"ids": ids})

    def count_due(self, connection: Connection, most: int, waited: float = 0) -> int:
        """How many assets have waited so many seconds for a worker, counted no further than `most`."""
        return len(connection.execute(self._due, {"most": most, "seconds": waited}).all())

    def take(self, connection: Connection, most: int, lease_seconds: float, waited: float = 0) -> Taken:
        """Take some assets that are due. One whose worker was lost goes alone, since it may have been the cause."""
        due = connection.execute(self._oldest, {"most": most, "seconds": waited}).all()
        if not due:
            return Taken([], 0)
        failures = due[0][1]
        if len(due) == most > 1 and not failures:
            due = [*connection.execute(self._newest, {"most": _NEWEST_TAKEN, "seconds": waited}), *due]
        ids = [due[0][0]] if failures else list(dict.fromkeys(asset_id for asset_id, attempts in due if not attempts))
        connection.execute(self._take, {"ids": ids, "seconds": lease_seconds})
        return Taken(ids, failures)

    def renew(self, connection: Connection, ids: Collection[UUID], lease_seconds: float) -> None:
        connection.execute(self._renew, {"ids": list(ids), "seconds": lease_seconds})


# For a forecast from the present model, which is quick.
REFRESH = Mark("refresh")
# For what may read everything and take long: a fit, or the scores of many days.
UPKEEP = Mark("upkeep")
