"""What routes ask for by annotation."""

import hashlib
from typing import Annotated

from fastapi import Depends, Header, Query, Request

from brimcast.errors import InputError
from brimcast_service.api.fingerprints import fingerprint
from brimcast_service.api.uploads import File
from brimcast_service.jobs import sweeper
from brimcast_service.operations import idempotency, preconditions
from brimcast_service.schemas.pages import Paging
from brimcast_service.store import backend

Offset = Annotated[int, Query(ge=0, le=2**31 - 1)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[str | None, Query(max_length=2000, description="The next_cursor of the page before.")]
Version = Annotated[int | None, Query(ge=1, le=2**31 - 1, description="By default the latest.")]
_Key = Annotated[
    str | None, Header(max_length=255, description="Send the same key again to get the first answer again.")
]
_Tags = Annotated[
    str | None,
    Header(max_length=2000, description="The ETag that was read. If it is no longer current, the answer is 412."),
]


# These are coroutines only to spare each request a trip to the thread pool.
async def _backend(request: Request) -> backend.Backend:
    return request.app.state.backend


async def _sweeper(request: Request) -> sweeper.Sweeper:
    return request.app.state.sweeper


async def _if_match(if_match: _Tags = None) -> preconditions.IfMatch:
    return preconditions.IfMatch(if_match)


def paging_of(limit: int, offset: int, cursor: str | None) -> Paging:
    if offset and cursor is not None:
        raise InputError("invalid_request", "Give either an offset or a cursor. A cursor already says where to go on.")
    return Paging(limit, offset, cursor)


def _idempotency_for(request: Request, idempotency_key: str, of_request: str) -> idempotency.Idempotency:
    # Each caller has keys of its own.
    key = hashlib.sha256(f"{request.state.caller}\n{idempotency_key}".encode()).hexdigest()
    return idempotency.Idempotency(request.app.state.backend.database, key, of_request)


async def _idempotency(request: Request, idempotency_key: _Key = None) -> idempotency.Idempotency:
    if not idempotency_key:
        return idempotency.Idempotency(request.app.state.backend.database)
    # A route with a body has worked it out as it read that.
    of_request = getattr(request.state, "fingerprint", None) or fingerprint(request, None)
    return _idempotency_for(request, idempotency_key, of_request)


def _file_idempotency(request: Request, content: File, idempotency_key: _Key = None) -> idempotency.Idempotency:
    if not idempotency_key:
        return idempotency.Idempotency(request.app.state.backend.database)
    return _idempotency_for(request, idempotency_key, fingerprint(request, hashlib.sha256(content).hexdigest()))


Backend = Annotated[backend.Backend, Depends(_backend)]
Sweeper = Annotated[sweeper.Sweeper, Depends(_sweeper)]
IfMatch = Annotated[preconditions.IfMatch, Depends(_if_match)]
Idempotency = Annotated[idempotency.Idempotency, Depends(_idempotency)]
FileIdempotency = Annotated[idempotency.Idempotency, Depends(_file_idempotency)]
