"""First answers, kept by Idempotency-Key in the same transaction as the change that they report."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, update
from sqlalchemy.dialects import postgresql, sqlite

from brimcast.errors import InputError
from brimcast_service.store.tables import now, replays


class Answer(NamedTuple):
    status: int
    location: str | None
    body: str


def find_answer(connection: Connection, key: str, fingerprint: str) -> Answer | None:
    row = connection.execute(select(replays).where(replays.c.key == key)).first()
    if row and row.fingerprint != fingerprint:
        raise InputError(
            "idempotency_key_reused", "This Idempotency-Key was used for a different request. Use a new key for each."
        )
    return Answer(row.status, row.location, row.body) if row else None


def reserve(connection: Connection, key: str, fingerprint: str) -> Answer | None:
    """Take the key. If a twin request holds it, wait for that to commit and return its answer."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    taking = (
        insert(replays)
        .values(key=key, fingerprint=fingerprint, created_at=now())
        .on_conflict_do_nothing()
        .returning(replays.c.key)
    )
    return None if connection.execute(taking).first() else find_answer(connection, key, fingerprint)


def keep_answer(connection: Connection, key: str, answer: Answer) -> None:
    connection.execute(update(replays).where(replays.c.key == key).values(**answer._asdict()))


def forget_answers(connection: Connection, before: datetime) -> None:
    connection.execute(delete(replays).where(replays.c.created_at < before))
