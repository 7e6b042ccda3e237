"""The webhook's place in the events. One process at a time sends, under a lease, so events go out in order."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple
from uuid import uuid4

from sqlalchemy import Connection, func, select, update

from brimcast_service.schemas.events import Event
from brimcast_service.store.database import CLOCK, Database, count_rows, insert_or_skip
from brimcast_service.store.events import event_filters, read_events
from brimcast_service.store.tables import events, webhook


class Delivery(NamedTuple):
    event: Event
    # How many attempts at it have failed.
    failures: int


def undelivered_count(connection: Connection, types: Collection[str]) -> int:
    position = connection.scalar(select(webhook.c.position))
    return 0 if position is None else count_rows(connection, events, *event_filters(position, types))


class Deliveries:
    """One sender's hold on the position."""

    def __init__(self, database: Database, types: Collection[str], lease_seconds: float) -> None:
        self._database = database
        self._types = types
        self._lease_seconds = lease_seconds
        self._holder = uuid4()

    def begin(self, since: datetime) -> None:
        """Where no webhook has been sent yet, pass over the events before this time."""
        earlier = select(func.coalesce(func.max(events.c.id), 0)).where(events.c.timestamp < since).scalar_subquery()
        with self._database.write() as connection:
            connection.execute(
                insert_or_skip(connection, webhook).values(id=1, position=earlier, failures=0, free_at=0)
            )

    def take(self) -> Delivery | None:
        """Lease the next event. None if there is none, if another is sending it, or if its next attempt is not due."""
        is_free = webhook.c.free_at <= CLOCK
        with self._database.read() as connection:
            position = connection.scalar(select(webhook.c.position).where(is_free))
            waiting = [] if position is None else read_events(connection, position, 1, self._types)
        if not waiting:
            return None
        leasing = update(webhook).where(is_free, webhook.c.position == position)
        leasing = leasing.values(holder=self._holder, free_at=CLOCK + self._lease_seconds)
        with self._database.write() as connection:
            failures = connection.scalar(leasing.returning(webhook.c.failures))
        return None if failures is None else Delivery(waiting[0], failures)

    def succeeded(self, delivery: Delivery) -> None:
        self._release(position=delivery.event.id, failures=0, free_at=0)

    def failed(self, delivery: Delivery, retry_seconds: float) -> None:
        self._release(failures=delivery.failures + 1, free_at=CLOCK + retry_seconds)

    def _release(self, **values: object) -> None:
        with self._database.write() as connection:
            connection.execute(update(webhook).where(webhook.c.holder == self._holder).values(holder=None, **values))
