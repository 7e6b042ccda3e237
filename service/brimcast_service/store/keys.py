"""API keys. Only a digest is stored: a key has 256 random bits, so it needs no salt and no slow hash."""

import hashlib
import secrets
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import bindparam, insert, select, update

from brimcast_service.errors import NotFoundError
from brimcast_service.store.database import Database
from brimcast_service.store.tables import api_keys, now

Scope = Literal["read", "write"]


class Key(NamedTuple):
    id: str
    name: str
    scope: str
    created_at: datetime
    revoked_at: datetime | None


_KEYS = select(*(api_keys.c[field] for field in Key._fields))
_ANY = select(api_keys.c.id).limit(1)
_LIVE = _KEYS.where(api_keys.c.digest == bindparam("digest"), api_keys.c.revoked_at.is_(None))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


class KeyStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.has_seen_one = False

    def create(self, name: str, scope: Scope) -> tuple[str, str]:
        """Make a key. Returns its id and its secret, which cannot be had again."""
        key_id = secrets.token_hex(4)
        secret = f"brim_{key_id}_{secrets.token_hex(32)}"
        with self._database.write() as connection:
            connection.execute(
                insert(api_keys).values(id=key_id, name=name, scope=scope, digest=_digest(secret), created_at=now())
            )
        return key_id, secret

    def revoke(self, key_id: str) -> None:
        with self._database.write() as connection:
            revoked = connection.execute(update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=now()))
            if revoked.rowcount == 0:
                raise NotFoundError("key_not_found", "No key has that id. `brimcast keys list` shows the ids.")

    def all(self) -> list[Key]:
        """Every key, revoked ones included, oldest first."""
        with self._database.read() as connection:
            return [Key(*row) for row in connection.execute(_KEYS.order_by(api_keys.c.created_at))]

    def by_id(self, key_id: str) -> Key:
        with self._database.read() as connection:
            return Key(*connection.execute(_KEYS.where(api_keys.c.id == key_id)).one())

    def any_exist(self) -> bool:
        """True if a key has ever been created."""
        # Revoked keys count, so that revoking the last one does not throw the service open.
        if not self.has_seen_one:
            with self._database.read() as connection:
                self.has_seen_one = connection.scalar(_ANY) is not None
        return self.has_seen_one

    def find(self, secret: str) -> Key | None:
        """The key with this secret, unless it is revoked."""
        with self._database.read() as connection:
            row = connection.execute(_LIVE, {"digest": _digest(secret)}).first()
        return Key(*row) if row else None
