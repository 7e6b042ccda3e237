"""Finding the portfolios that an asset belongs to, and what a portfolio keeps of its members."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, delete, insert, select, union, update

from brimcast.schema import Schema
from brimcast_service.schemas.assets import Members
from brimcast_service.schemas.portfolios import Contribution
from brimcast_service.store.database import IDS, in_groups
from brimcast_service.store.tables import asset_tags, assets, memberships

_own = memberships.c
_BY_NAMES = (
    select(assets.c.id, assets.c.key, _own.name, _own.is_tag).join_from(memberships, assets).where(_own.name.in_(IDS))
)
_AWAITING = select(_own.portfolio_id).where(
    _own.portfolio_id.in_(bindparam("portfolios", expanding=True)), assets.c.refreshed < assets.c.changes
)
_AWAITING_MEMBERS = union(
    _AWAITING.where(~_own.is_tag, assets.c.key == _own.name),
    _AWAITING.where(_own.is_tag, asset_tags.c.tag == _own.name, assets.c.id == asset_tags.c.asset_id),
)
_COUNT_CHANGE = update(assets).where(assets.c.id.in_(IDS)).values(changes=assets.c.changes + 1)


class Membership(NamedTuple):
    """A portfolio, with one key or tag that it takes in."""

    portfolio_id: UUID
    portfolio_key: str
    name: str
    is_tag: bool

    def takes_in(self, keys: Collection[str], tags: Collection[str]) -> bool:
        return self.name in (tags if self.is_tag else keys)


class Roster(Schema):
    """The members of a portfolio's last forecast."""

    # The keys of all that have readings of their own, however deeply they are nested.
    metered: list[str] = []
    contributions: dict[str, Contribution] = {}


def set_members(connection: Connection, portfolio_id: UUID, members: Members | None) -> None:
    connection.execute(delete(memberships).where(_own.portfolio_id == portfolio_id))
    if members is not None:
        names = [members.tag] if members.assets is None else set(members.assets)
        rows = [{"portfolio_id": portfolio_id, "name": name, "is_tag": members.assets is None} for name in names]
        connection.execute(insert(memberships), rows)


def memberships_of(connection: Connection, keys: Collection[str], tags: Collection[str]) -> list[Membership]:
    """Those that take in an asset with one of these keys or tags."""
    rows = (row for group in in_groups([*{*keys, *tags}]) for row in connection.execute(_BY_NAMES, {"ids": group}))
    return [membership for row in rows if (membership := Membership(*row)).takes_in(keys, tags)]


def count_change(connection: Connection, ids: Sequence[UUID]) -> None:
    """Make locked portfolios out of date."""
    connection.execute(_COUNT_CHANGE, {"ids": ids})


def awaiting_members(connection: Connection, ids: Sequence[UUID]) -> set[UUID]:
    """Those of the portfolios that have a member which is not up to date."""
    return set(connection.scalars(_AWAITING_MEMBERS, {"portfolios": ids}))


def read_roster(connection: Connection, portfolio_id: UUID) -> Roster:
    return Roster.model_validate(connection.scalar(select(assets.c.roster).where(assets.c.id == portfolio_id)) or {})
