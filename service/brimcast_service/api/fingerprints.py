"""A digest of a request, which tells whether an Idempotency-Key comes with the same one again."""

import hashlib
from collections.abc import Iterator
from typing import Any

from starlette.requests import Request

# A long list is written in pieces of so many, since no other thread runs while one is written.
_PIECE = 10_000


def fingerprint(request: Request, body: Any) -> str:
    """Of the path, the query and the parsed body. A client may retry with other spacing or key order."""
    url = request.url
    digest = hashlib.sha256(f"{url.path.removeprefix(request.scope['root_path'])}?{url.query}\n".encode())
    for piece in _pieces(body):
        digest.update(piece.encode())
    return digest.hexdigest()


def _pieces(document: Any) -> Iterator[str]:
    """Together, the document's repr with its keys sorted. Stored fingerprints rest on that form."""
    if isinstance(document, dict):
        yield "{"
        for index, name in enumerate(sorted(document)):
            yield f"{', ' if index else ''}{name!r}: "
            yield from _pieces(document[name])
        yield "}"
    elif isinstance(document, list):
        # Only lists of objects are walked, since a list of readings is long and has no keys.
        has_objects = bool(document) and isinstance(document[0], dict)
        yield "["
        for start in range(0, len(document), 1 if has_objects else _PIECE):
            yield ", " if start else ""
            yield from _pieces(document[start]) if has_objects else [repr(document[start : start + _PIECE])[1:-1]]
        yield "]"
    else:
        yield repr(document)
