"""Paged lists."""

import base64
from typing import Generic, NamedTuple, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

from brimcast.errors import InputError
from brimcast.schema import Schema

Item = TypeVar("Item")


class Page(Schema, Generic[Item]):
    items: list[Item]
    total: int
    next_offset: int | None
    """The `offset` of the next page. Null on the last, and where the request had a `cursor`."""
    next_cursor: str | None = None
    """The `cursor` of the next page, or null on the last. Unlike an offset, it skips nothing when items are deleted."""


class Paging(NamedTuple):
    """Which page of a list is wanted."""

    limit: int
    offset: int = 0
    cursor: str | None = None


class CursorPage(Schema, Generic[Item]):
    """A page of a list that changes while it is read."""

    items: list[Item]
    total: int
    next_cursor: str | None
    """The `cursor` of the next page, or null on the last."""


def invalid_cursor() -> InputError:
    return InputError(
        "invalid_cursor", "The cursor is not one that this list gave. Send a page's next_cursor, or none."
    )


def write_cursor(place: tuple[object, ...]) -> str:
    """The cursor of the page that follows the row at this place."""
    return base64.urlsafe_b64encode(to_json(place)).decode()


def read_cursor(cursor: str, place: TypeAdapter[Item]) -> Item:
    try:
        return place.validate_json(base64.urlsafe_b64decode(cursor))
    except ValueError:
        raise invalid_cursor() from None
