"""Reading a request's body within the limits."""

import re
from typing import Any

import numpy as np
from pydantic_core import from_json
from starlette.requests import Request

from brimcast_service import limits
from brimcast_service.errors import ServiceError, TooLargeError
from brimcast_service.settings import Settings, variable

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
# Once parsed and validated, a list, an object or a key takes the memory of about this many numbers.
_CONTAINER_WEIGHT = 12


async def read_body(request: Request, settings: Settings, limit: str) -> bytes:
    """Counts as it reads, since a chunked body declares no length."""
    most = getattr(settings, limit)
    too_large = TooLargeError(
        "limit_exceeded",
        f"The body is over the limit of {most:,} bytes. Send less, or raise {variable(limit)}.",
        {"Connection": "close"},
    )
    if int(request.headers.get("content-length") or 0) > most:
        raise too_large
    parts, size = [], 0
    async for part in request.stream():
        parts.append(part)
        if (size := size + len(part)) > most:
            raise too_large
    return b"".join(parts)


def parse_json(body: bytes, settings: Settings) -> Any:
    containers = body.count(b"[") + body.count(b"{")
    weight = body.count(b",") + _CONTAINER_WEIGHT * (containers + body.count(b'":'))
    limits.enforce(
        settings,
        "max_json_values",
        weight,
        f"The count of JSON values, with a list, object or key as {_CONTAINER_WEIGHT},",
    )
    if containers > settings.max_json_depth:
        brackets = np.frombuffer(_STRING.sub(b"", body).translate(None, _NOT_BRACKETS), np.uint8)
        depths = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1))
        limits.enforce(settings, "max_json_depth", depths.max(initial=0), "The depth of the JSON")
    try:
        # NaN is let through here, so that validation can say where it stands.
        return from_json(body.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=True, cache_strings="keys")
    except ValueError as error:
        raise ServiceError(
            "invalid_json", f"The body is not valid JSON: {error}. Correct it there; a file goes to /v1/forecasts/file."
        ) from None
