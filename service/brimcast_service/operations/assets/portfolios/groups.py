"""The members of a portfolio or a total as they are now, down to the assets that have readings of their own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from brimcast.errors import InputError, some_of
from brimcast_service.schemas.assets import Members
from brimcast_service.settings import Settings, variable
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord

CYCLE = "portfolio_cycle"
MOST_NAMED = 20
_DEEPEST = 10


class Member(NamedTuple):
    asset: AssetRecord
    weight: float
    # Its own members, if it is a portfolio.
    group: "Group | None"


class Group(NamedTuple):
    chosen: Members
    # In the order of their keys, so that the order of a list changes nothing.
    members: list[Member]

    def every_member(self) -> Iterator[Member]:
        """Its members, and theirs."""
        for member in self.members:
            yield member
            if member.group is not None:
                yield from member.group.every_member()

    @property
    def metered(self) -> list[AssetRecord]:
        """The assets that are no portfolios. One that is reached in two ways is here twice."""
        return [member.asset for member in self.every_member() if member.group is None]


def named(keys: Sequence[str]) -> str:
    return some_of(list(map(repr, keys)), MOST_NAMED)


def _records(connection: Connection, chosen: Members) -> list[AssetRecord]:
    if chosen.tag is not None:
        return assets.by_tag(connection, chosen.tag)
    found = assets.by_keys(connection, set(chosen.assets or ()))
    if missing := [key for key in chosen.assets or () if key not in found]:
        message = f"There is no asset {named(missing)}, so the sum would be too small. Make it, or leave it out."
        raise InputError("member_missing", message, "/members/assets")
    return list(found.values())


def group_of(connection: Connection, chosen: Members, within: Sequence[str], most: int) -> Group:
    """`within` has the keys of the portfolios that these are members of, outermost first.

    Raises InputError for a listed member that does not exist, for a cycle, and for more than `most` members in all.
    """
    members = []
    for asset in sorted(_records(connection, chosen), key=lambda asset: asset.key):
        if asset.key in within:
            way = " → ".join(map(repr, [*within[within.index(asset.key) :], asset.key]))
            remedy = "Take it out of those members" if chosen.tag is None else f"Take the tag {chosen.tag!r} off it"
            raise InputError(CYCLE, f"{asset.key!r} would be a member of itself: {way}. {remedy}.", "/members")
        own = asset.settings.members
        if own is not None and len(within) >= _DEEPEST:
            message = f"Portfolios nest more than {_DEEPEST} deep at {asset.key!r}. Name its members directly."
            raise InputError("invalid_members", message, "/members")
        group = None if own is None else group_of(connection, own, [*within, asset.key], most)
        most -= 1 + (0 if group is None else sum(1 for _ in group.every_member()))
        if most < 0:
            message = f"The members, with theirs, are more than {variable('max_fleet_size')} allows. Take fewer."
            raise InputError("limit_exceeded", message, "/members")
        members.append(Member(asset, chosen.weights.get(asset.key, 1.0), group))
    return Group(chosen, members)


def members_of(limits: Settings, connection: Connection, portfolio: AssetRecord) -> Group:
    assert portfolio.settings.members is not None
    return group_of(connection, portfolio.settings.members, [portfolio.key], limits.max_fleet_size)
