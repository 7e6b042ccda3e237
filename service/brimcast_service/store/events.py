"""Events. Each is written in the transaction of the change that it reports."""

from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Connection, bindparam, insert, select, update

from brimcast_service.schemas.events import Event, EventData
from brimcast_service.store.tables import counters, events, now

_ADD = insert(events)
_TAKE_IDS = (
    update(counters)
    .where(counters.c.name == "events")
    .values(value=counters.c.value + bindparam("count"))
    .returning(counters.c.value)
)


def add_events(connection: Connection, new: Sequence[EventData]) -> None:
    """Store events. Make this the transaction's last step, since all other writers of events wait for its end."""
    if not new:
        return
    # A sequence would let a higher id commit first, and a reader would then pass the lower one. This row stays locked.
    last_id = connection.execute(_TAKE_IDS, {"count": len(new)}).scalar_one()
    timestamp = now()
    rows = [
        {"id": event_id, "type": data.type, "asset": getattr(data, "asset", None), "timestamp": timestamp, "data": data}
        for event_id, data in enumerate(new, last_id - len(new) + 1)
    ]
    connection.execute(_ADD, rows)


def event_filters(after: int, types: Collection[str] = (), asset: str | None = None) -> list[ColumnElement[bool]]:
    filters = [events.c.id > after]
    if types:
        filters.append(events.c.type.in_(types))
    if asset is not None:
        filters.append(events.c.asset == asset)
    return filters


def read_events(
    connection: Connection,
    after: int,
    limit: int,
    types: Collection[str] = (),
    asset: str | None = None,
    latest: bool = False,
) -> list[Event]:
    """The first events after this id, or the latest, oldest first. They are of any type unless `types` names some."""
    query = select(events).where(*event_filters(after, types, asset))
    rows = connection.execute(query.order_by(events.c.id.desc() if latest else events.c.id).limit(limit))
    found = [Event(id=row.id, type=row.type, timestamp=row.timestamp, data=row.data) for row in rows]
    return found[::-1] if latest else found
