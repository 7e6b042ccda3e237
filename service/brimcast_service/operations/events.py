"""Reading the event feed."""

from brimcast_service.schemas.events import Events, EventType
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import read_events


def feed(backend: Backend, after: int, limit: int, types: list[EventType], asset: str | None, latest: bool) -> Events:
    with backend.database.read() as connection:
        items = read_events(connection, after, limit, types, asset, latest)
    return Events(items=items, next_after=items[-1].id if items else after)
