"""Paged lists."""

from typing import Generic, Self, TypeVar

from brimcast.schema import Schema

Item = TypeVar("Item")


class Page(Schema, Generic[Item]):
    items: list[Item]
    total: int
    next_offset: int | None
    """The `offset` of the next page, or null on the last."""

    @classmethod
    def of(cls, items: list[Item], total: int, offset: int) -> Self:
        return cls(
            items=items, total=total, next_offset=offset + len(items) if items and offset + len(items) < total else None
        )
