"""First answers, kept by Idempotency-Key in the same transaction as the change that they report."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, update

from brimcast.errors import InputError
from brimcast_service.store.database import insert_or_skip
from brimcast_service.store.tables import now, replays


class Answer(NamedTuple):
    """What a repeated request is told again: the status, the Location header and the JSON."""

    status: int
    location: str | None
    body: str


def find_answer(connection: Connection, key: str, fingerprint: str) -> Answer | None:
    """The answer kept under this key, if any. Raises InputError if it answered a different request."""
    row = connection.execute(select(replays).where(replays.c.key == key)).first()
    if row is None:
        return None
    if row.fingerprint != fingerprint:
        raise InputError(
            "idempotency_key_reused", "This Idempotency-Key was used for a different request. Use a new key for each."
        )
    return Answer(row.status, row.location, row.body)


def reserve(connection: Connection, key: str, fingerprint: str) -> Answer | None:
    """Take the key and return None. If another request holds it, wait for that to commit and return its answer."""
    taking = (
        insert_or_skip(connection, replays)
        .values(key=key, fingerprint=fingerprint, created_at=now())
        .returning(replays.c.key)
    )
    if connection.execute(taking).first() is not None:
        return None
    return find_answer(connection, key, fingerprint)


def keep_answer(connection: Connection, key: str, answer: Answer) -> None:
    """Store the answer under a key that this transaction has reserved."""
    connection.execute(update(replays).where(replays.c.key == key).values(**answer._asdict()))


def forget_answers(connection: Connection, before: datetime) -> None:
    connection.execute(delete(replays).where(replays.c.created_at < before))
