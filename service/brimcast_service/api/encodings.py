"""The encoding of a JSON body, and the characters in it that JSON does not allow."""

import codecs
import json
import re

from brimcast_service.errors import ServiceError
from brimcast_service.intake.formats.decoding import evident_encoding
from brimcast_service.intake.grid import describe_character

_CODE_PAGE = re.compile(r'charset="?((?:windows-|cp)125[0-8]|iso-8859-(?:1[013-6]|[1-9])|latin-?1)\b', re.IGNORECASE)
_CONTROL_BYTE = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1f]")
_POSITION = re.compile(r"at line (\d+) column (\d+)$")
_LONGEST_CHARACTER_BYTES = 4


def to_utf8(body: bytes, content_type: str) -> bytes:
    """The body with no byte order mark, converted if it is in UTF-16, UTF-32 or a code page that it declares.

    An undeclared code page is not guessed, since a wrong guess would change an id unnoticed.
    """
    encoding = evident_encoding(body)
    if encoding == "utf-8-sig":
        return body.removeprefix(codecs.BOM_UTF8)
    if encoding is None:
        declared = _CODE_PAGE.search(content_type)
        # Some clients declare a code page whatever they send.
        if declared is None or _first_byte_not_utf8(body) is None:
            return body
        encoding = declared[1]
    try:
        return body.decode(encoding).encode()
    except UnicodeError:
        raise ServiceError(
            "invalid_json", f"The body seems to be in {encoding}, but is damaged or cut short. Send it as UTF-8."
        ) from None


def explain_bad_character(body: bytes, parse_error: str) -> str | None:
    """The cause and the remedy, if a body failed to parse for its encoding or for an invisible character."""
    position = _first_byte_not_utf8(body)
    if position is not None:
        return (
            f"The body is not UTF-8: line {_line_at(body, position)} has the byte 0x{body[position]:02X}, as text in a"
            " Windows code page would. Send it as UTF-8; a file goes to /v1/forecasts/file."
        )
    control = _CONTROL_BYTE.search(body)
    position = control.start() if control else _position_of(parse_error, body)
    if position is None:
        return None
    character = body[position : position + _LONGEST_CHARACTER_BYTES].decode(errors="ignore")[:1]
    # Between values a tab or a line end is allowed, so it is at fault only if the parser says so.
    is_allowed = character in "\t\r\n" and "control character" not in parse_error
    if character.isprintable() or is_allowed:
        return None
    return (
        f"The body is not valid JSON: line {_line_at(body, position)} has {describe_character(character)}. Remove it,"
        f" or within a string write it as {json.dumps(character)[1:-1]}."
    )


def _first_byte_not_utf8(body: bytes) -> int | None:
    try:
        body.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _line_at(body: bytes, position: int) -> int:
    return body.count(b"\n", 0, position) + 1


def _position_of(parse_error: str, body: bytes) -> int | None:
    """The index of the byte that the parser's message points at."""
    match = _POSITION.search(parse_error)
    if match is None:
        return None
    line, column = int(match[1]), int(match[2])
    lines_before = re.match(rb"(?:[^\n]*+\n){%d}+" % (line - 1), body)
    return max(0, lines_before.end() + column - 1) if lines_before else None
