"""What routes ask for by annotation."""

import hashlib
from typing import Annotated, Any

from fastapi import Depends, Header, Query, Request

from brimcast_service.api.uploads import File
from brimcast_service.jobs import sweeper
from brimcast_service.operations import idempotency
from brimcast_service.store import backend

Offset = Annotated[int, Query(ge=0, le=2**31 - 1)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[str | None, Query(max_length=2000, description="The next_cursor of the page before.")]
Version = Annotated[int | None, Query(ge=1, le=2**31 - 1, description="By default the latest.")]
_Key = Annotated[
    str | None, Header(max_length=255, description="Send the same key again to get the first answer again.")
]


# These are coroutines only to spare each request a trip to the thread pool.
async def _backend(request: Request) -> backend.Backend:
    return request.app.state.backend


async def _sweeper(request: Request) -> sweeper.Sweeper:
    return request.app.state.sweeper


def _idempotency_for(request: Request, idempotency_key: str, body: Any) -> idempotency.Idempotency:
    # Each caller has keys of its own.
    key = _digest(f"{request.state.caller}\n{idempotency_key}")
    fingerprint = _digest(f"{request.url.path}?{request.url.query}\n{body!r}")
    return idempotency.Idempotency(request.app.state.backend.database, key, fingerprint)


async def _idempotency(request: Request, idempotency_key: _Key = None) -> idempotency.Idempotency:
    if not idempotency_key:
        return idempotency.Idempotency(request.app.state.backend.database)
    # Parsed and sorted, so that a client may retry with other spacing or key order.
    return _idempotency_for(request, idempotency_key, _with_sorted_keys(await request.json()))


def _file_idempotency(request: Request, content: File, idempotency_key: _Key = None) -> idempotency.Idempotency:
    if not idempotency_key:
        return idempotency.Idempotency(request.app.state.backend.database)
    return _idempotency_for(request, idempotency_key, hashlib.sha256(content).hexdigest())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _with_sorted_keys(document: Any) -> Any:
    if isinstance(document, dict):
        return {name: _with_sorted_keys(document[name]) for name in sorted(document)}
    # Only lists of objects are walked, since a list of readings is long and has no keys.
    if isinstance(document, list) and document and isinstance(document[0], dict):
        return [_with_sorted_keys(entry) for entry in document]
    return document


Backend = Annotated[backend.Backend, Depends(_backend)]
Sweeper = Annotated[sweeper.Sweeper, Depends(_sweeper)]
Idempotency = Annotated[idempotency.Idempotency, Depends(_idempotency)]
FileIdempotency = Annotated[idempotency.Idempotency, Depends(_file_idempotency)]
