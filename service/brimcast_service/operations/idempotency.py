"""Making a request's write happen once, however often the request is sent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from brimcast.schema import Schema
from brimcast_service.store import replays
from brimcast_service.store.database import Database
from brimcast_service.store.replays import Answer


class Receipt(NamedTuple):
    """The answer to a write, and whether it was first given to an earlier request."""

    answer: Answer
    is_replay: bool


@dataclass(frozen=True)
class Idempotency:
    """One request's write. With a key it happens once, and a repeat gets the first answer. Without, it just happens.

    An operation asks for `replay` first, then does its slow work outside any transaction, and then calls `commit`.
    """

    database: Database
    key: str | None = None
    # A digest of the request, which shows whether the key is being used again for a different one.
    fingerprint: str = ""

    def replay(self) -> Receipt | None:
        """The first answer, if this request has been answered before."""
        if self.key is None:
            return None
        with self.database.read() as connection:
            first = replays.find_answer(connection, self.key, self.fingerprint)
        if first is None:
            return None
        return Receipt(first, is_replay=True)

    def commit(
        self, write: Callable[[Connection], Schema], status: int = 200, collection: str | None = None
    ) -> Receipt:
        """Run `write`, and keep its answer in the same transaction.

        Where the write makes something new, `collection` is the path under which its id can be read.
        """
        with self.database.write() as connection:
            if self.key is not None:
                # The same request may have been answered since `replay` looked.
                first = replays.reserve(connection, self.key, self.fingerprint)
                if first is not None:
                    return Receipt(first, is_replay=True)
            result = write(connection)
            location = None if collection is None else f"{collection}/{dict(result)['id']}"
            answer = Answer(status, location, result.model_dump_json())
            if self.key is not None:
                replays.keep_answer(connection, self.key, answer)
        return Receipt(answer, is_replay=False)
