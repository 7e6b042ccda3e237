"""Reading a request's body within the limits, and within the memory that requests share."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from typing import Any

import numpy as np
from starlette.requests import Request

from brimcast_service import limits, memory
from brimcast_service.api import json_pieces
from brimcast_service.api.encodings import explain_bad_character, to_utf8
from brimcast_service.errors import ServiceError, StalledError, TooLargeError
from brimcast_service.settings import Settings, variable

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
# Once parsed and validated, a list, an object or a key takes the memory of about this many numbers.
_CONTAINER_WEIGHT = 12
_STALLED_SECONDS = 20
_POLL_SECONDS = 0.02


async def read_body(request: Request, settings: Settings, limit: str) -> bytes:
    """Read the whole body. Raises TooLargeError as soon as it is over the setting named `limit`."""
    most = getattr(settings, limit)
    too_large = TooLargeError(
        "limit_exceeded",
        f"The body is over the limit of {most:,} bytes. Send less, or raise {variable(limit)}.",
        {"Connection": "close"},
    )
    if int(request.headers.get("content-length") or 0) > most:
        raise too_large
    # A chunked body declares no length, so it is counted as it comes.
    parts = []
    size = 0
    claim: memory.Claim = request.state.memory
    stream = request.stream()
    while (part := await _next_part(stream, is_watched=claim.is_large)) is not None:
        parts.append(part)
        size += len(part)
        if size > most:
            raise too_large
        # The parts, and then their joined copy.
        claim.add("body", 2 * size)
        await wait_for_room(claim, settings)
    # Its text, in the strings that parsing makes of it.
    claim.add("text", 2 * size)
    await wait_for_room(claim, settings)
    return b"".join(parts)


async def _next_part(stream: AsyncIterator[bytes], is_watched: bool) -> bytes | None:
    """None at the end. A large body that stalls is given up, since others may wait for its memory."""
    if not is_watched:
        return await anext(stream, None)
    try:
        async with asyncio.timeout(_STALLED_SECONDS):
            return await anext(stream, None)
    except TimeoutError:
        message = f"No more of the body came for {_STALLED_SECONDS} seconds. Send it again."
        raise StalledError("body_stalled", message, {"Connection": "close"}) from None


async def wait_for_room(claim: memory.Claim, settings: Settings) -> None:
    """Wait until the request holds the memory that it has claimed. Raises NoRoomError if it has waited too long."""
    while not claim.try_to_hold():
        if claim.seconds_waited >= settings.max_request_seconds:
            raise memory.no_room()
        began = time.monotonic()
        await asyncio.sleep(_POLL_SECONDS)
        claim.seconds_waited += time.monotonic() - began


def _check_json_size(body: bytes, settings: Settings) -> None:
    """Judge by its punctuation whether JSON has too many values or is nested too deeply."""
    containers = body.count(b"[") + body.count(b"{")
    keys = body.count(b'":')
    weight = body.count(b",") + _CONTAINER_WEIGHT * (containers + keys)
    limits.enforce(
        settings,
        "max_json_values",
        weight,
        f"The count of JSON values, with a list, object or key as {_CONTAINER_WEIGHT},",
    )
    # With fewer containers it cannot be too deep, which spares most bodies the scan.
    if containers > settings.max_json_depth:
        limits.enforce(settings, "max_json_depth", _depth(body), "The depth of the JSON")


def _depth(body: bytes) -> int:
    without_strings = _STRING.sub(b"", body)
    brackets = np.frombuffer(without_strings.translate(None, _NOT_BRACKETS), np.uint8)
    is_opening = np.isin(brackets, list(b"[{"))
    depths = np.cumsum(np.where(is_opening, 1, -1))
    return int(depths.max(initial=0))


def parse_json(body: bytes, content_type: str, settings: Settings) -> Any:
    """Parse a body, unless the result would be over the limits."""
    body = to_utf8(body, content_type)
    _check_json_size(body, settings)
    try:
        return json_pieces.parse(body)
    except ValueError as error:
        message = explain_bad_character(body, str(error))
        if message is None:
            message = f"The body is not valid JSON: {error}. Correct it there; a file goes to /v1/forecasts/file."
        raise ServiceError("invalid_json", message) from None


def is_empty(body: bytes, content_type: str) -> bool:
    """True for no body, and for the JSON that clients send in place of none."""
    return to_utf8(body, content_type).strip() in (b"", b"{}", b"null")
