"""Reading a list a page at a time, from an offset or from a cursor."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Annotated, Any, NamedTuple, TypeVar
from uuid import UUID

from pydantic import AfterValidator, AwareDatetime, Field, TypeAdapter
from sqlalchemy import Column, ColumnElement, Connection, Select, Table

from brimcast_service.schemas.pages import Page, Paging, read_cursor, write_cursor
from brimcast_service.store.database import AnyRow

Item = TypeVar("Item")


def _in_utc(moment: datetime) -> datetime:
    try:
        return moment.astimezone(UTC)
    except OverflowError:
        raise ValueError("It is outside the calendar") from None


_NUMBER = TypeAdapter(tuple[Annotated[int, Field(ge=0, lt=2**31)]])
_TIME_AND_ID = TypeAdapter(tuple[Annotated[AwareDatetime, AfterValidator(_in_utc)], UUID])


class Ordering(NamedTuple):
    """An order in which no two rows tie. A cursor holds a row's values of the `columns`."""

    columns: list[Column[Any]]
    clauses: list[ColumnElement[Any]]
    # From a cursor to the condition for the rows that follow it.
    follows: Callable[[str], ColumnElement[bool]]


def by_number(column: Column[Any]) -> Ordering:
    return Ordering([column], [column], lambda cursor: column > read_cursor(cursor, _NUMBER)[0])


def newest_first(table: Table) -> Ordering:
    created_at, row_id = table.c.created_at, table.c.id

    def follows(cursor: str) -> ColumnElement[bool]:
        moment, last_id = read_cursor(cursor, _TIME_AND_ID)
        return (created_at < moment) | ((created_at == moment) & (row_id > last_id))

    return Ordering([created_at, row_id], [created_at.desc(), row_id], follows)


def read_page(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    ordering: Ordering,
    paging: Paging,
    total: int,
    as_item: Callable[[AnyRow], Item],
    page_type: type[Page[Item]],
) -> Page[Item]:
    """One page of a query that selects the ordering's columns."""
    if paging.cursor is not None:
        query = query.where(ordering.follows(paging.cursor))
    rows = connection.execute(query.order_by(*ordering.clauses).offset(paging.offset).limit(paging.limit + 1)).all()
    items = [as_item(row) for row in rows[: paging.limit]]
    if len(rows) <= paging.limit:
        return page_type(items=items, total=total, next_offset=None)
    last = rows[paging.limit - 1]
    return page_type(
        items=items,
        total=total,
        next_offset=paging.offset + paging.limit if paging.cursor is None else None,
        next_cursor=write_cursor(tuple(getattr(last, column.name) for column in ordering.columns)),
    )
