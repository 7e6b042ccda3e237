"""What routes ask for by annotation."""

import hashlib
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Depends, Header, Query, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from brimcast_service import backend
from brimcast_service.store import replays
from brimcast_service.store.replays import Answer


# These are coroutines only to spare each request a trip to the thread pool.
async def _backend(request: Request) -> backend.Backend:
    return request.app.state.backend


Backend = Annotated[backend.Backend, Depends(_backend)]
Offset = Annotated[int, Query(ge=0, le=2**31 - 1)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Version = Annotated[int | None, Query(ge=1, le=2**31 - 1, description="By default the latest.")]


class Change:
    """One request's write. With an Idempotency-Key it happens once, and a replay gets the first answer."""

    def __init__(self, owner: backend.Backend, key: str | None, fingerprint: str) -> None:
        self._database, self.key, self._fingerprint = owner.database, key, fingerprint

    def commit(
        self,
        prepare: Callable[[], Any],
        write: Callable[[Connection, Any], BaseModel],
        status: int = 200,
        folder: str | None = None,
    ) -> Response:
        """`prepare` is the slow part, and runs outside the transaction. `folder` is where the result's id lives."""
        if self.key:
            with self._database.read() as connection:
                if first := replays.find_answer(connection, self.key, self._fingerprint):
                    return _respond(first, is_replay=True)
        prepared = prepare()
        with self._database.write() as connection:
            if self.key and (first := replays.reserve(connection, self.key, self._fingerprint)):
                return _respond(first, is_replay=True)
            result: Any = write(connection, prepared)
            answer = Answer(status, folder and f"{folder}/{result.id}", result.model_dump_json())
            if self.key:
                replays.keep_answer(connection, self.key, answer)
        return _respond(answer, is_replay=False)


def _respond(answer: Answer, is_replay: bool) -> Response:
    headers = {
        "Location": answer.location,
        "Idempotent-Replayed": "true" if is_replay else None,
        "Retry-After": "1" if answer.status == 202 else None,
    }
    return Response(
        answer.body, answer.status, {name: value for name, value in headers.items() if value}, "application/json"
    )


async def _change(
    request: Request,
    owner: Backend,
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="Send the same key again to get the first answer again.")
    ] = None,
) -> Change:
    if not idempotency_key:
        return Change(owner, None, "")
    fingerprint = hashlib.sha256(f"{request.url.path}?{request.url.query}\n".encode())
    # Parsed and sorted, so that a client may retry with other spacing or key order.
    fingerprint.update(repr(_in_order(await request.json())).encode())
    return Change(
        owner,
        hashlib.sha256(f"{request.state.caller}\n{idempotency_key}".encode()).hexdigest(),
        fingerprint.hexdigest(),
    )


def _in_order(document: Any) -> Any:
    if isinstance(document, dict):
        return {name: _in_order(document[name]) for name in sorted(document)}
    return (
        [_in_order(entry) for entry in document]
        if isinstance(document, list) and document and isinstance(document[0], dict)
        else document
    )


Once = Annotated[Change, Depends(_change)]
