"""Parsing large JSON a piece at a time. No other thread runs during one call of the parser, not even for a probe."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import from_json

_PIECE_BYTES = 2**20
_SPACE = b" \t\r\n"
_KEY = re.compile(rb'[ \t\r\n]*("(?:[^"\\]++|\\.)*+")[ \t\r\n]*:', re.DOTALL)
_CLOSERS = {b"[": b"]", b"{": b"}"}
# For each byte, how it changes the depth. 255 is -1.
_DEPTH_STEPS = bytes(1 if byte in b"[{" else 255 if byte in b"]}" else 0 for byte in range(256))


def parse(body: bytes, piece_bytes: int = _PIECE_BYTES) -> Any:
    """What `from_json` gives or raises for the whole body."""
    if len(body) > piece_bytes:
        # Only the whole body tells where its fault is.
        with suppress(ValueError, RecursionError):
            return _Pieces(body, piece_bytes).value(0, len(body), depth=1)
    return _parse_whole(body)


def _parse_whole(text: bytes) -> Any:
    # NaN is let through here, so that validation can say where it stands.
    return from_json(text, allow_inf_nan=True, cache_strings="keys")


def _comma_depths(body: bytes) -> bytes:
    """A byte for each of the body's: its depth if it is a comma outside strings, and otherwise 0."""
    unescaped = body.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    codes = np.frombuffer(unescaped, np.uint8)
    is_outside = ~np.logical_xor.accumulate(codes == ord('"'))
    depths = np.cumsum(np.frombuffer(unescaped.translate(_DEPTH_STEPS), np.uint8) * is_outside, dtype=np.uint8)
    depths *= is_outside & (codes == ord(","))
    return depths.tobytes()


class _Pieces:
    """Cuts lists and objects at their own commas. Every byte is parsed or checked, so a wrong cut can only raise."""

    def __init__(self, body: bytes, piece_bytes: int) -> None:
        self._body = body
        self._piece_bytes = piece_bytes
        self._commas = _comma_depths(body)

    def value(self, start: int, stop: int, depth: int) -> Any:
        """The one value in this span. Its members, if it has any, are at this depth."""
        body = self._body
        for _ in range(self._piece_bytes):
            if start < stop and body[start] in _SPACE:
                start += 1
            elif start < stop and body[stop - 1] in _SPACE:
                stop -= 1
            else:
                break
        opener = body[start : start + 1]
        if stop - start <= self._piece_bytes or _CLOSERS.get(opener) != body[stop - 1 : stop]:
            return _parse_whole(body[start:stop])

        members: Any = [] if opener == b"[" else {}
        add = members.extend if opener == b"[" else members.update
        start, end = start + 1, stop - 1
        while start <= end:
            cut, found = self._next_members(opener, start, end, depth)
            if not found:
                raise ValueError("A comma has no member beside it")
            add(found)
            start = cut + 1
        return members

    def _next_members(self, opener: bytes, start: int, end: int, depth: int) -> tuple[int, Any]:
        """As many members as fit in a piece, or else the one that does not, and where they end."""
        body = self._body
        cut = end if end - start <= self._piece_bytes else self._commas.rfind(depth, start, start + self._piece_bytes)
        if cut >= 0:
            return cut, _parse_whole(opener + body[start:cut] + _CLOSERS[opener])
        cut = self._commas.find(depth, start, end)
        cut = end if cut < 0 else cut
        if opener == b"[":
            return cut, [self.value(start, cut, depth + 1)]
        key = _KEY.match(body, start, cut)
        if key is None:
            raise ValueError("A member has no key")
        return cut, {_parse_whole(key[1]): self.value(key.end(), cut, depth + 1)}
