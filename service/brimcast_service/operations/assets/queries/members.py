"""A portfolio's members, each with its state and its part in the latest forecast."""

from brimcast_service.errors import WrongStateError
from brimcast_service.schemas.portfolios import Contribution, PortfolioMember, PortfolioMembers
from brimcast_service.store import assets, portfolios, statuses
from brimcast_service.store.backend import Backend
from brimcast_service.store.statuses import Choice

_FROM_STATUS = ("key", "name", "unit", "is_portfolio", "state", "stale", "last")


def members(backend: Backend, key: str) -> PortfolioMembers:
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        chosen = asset.settings.members
        if chosen is None:
            raise WrongStateError("not_a_portfolio", f'{key!r} has no "members", and so is no portfolio.')
        choice = Choice(listed_by=asset.id) if chosen.tag is None else Choice([chosen.tag])
        found = [status for _, status in statuses.read_statuses(connection, choice)]
        contributions = portfolios.read_roster(connection, asset.id).contributions
    return PortfolioMembers(
        items=[
            PortfolioMember(
                **{name: getattr(status, name) for name in _FROM_STATUS},
                **dict(contributions.get(status.key, Contribution())),
                weight=chosen.weights.get(status.key, 1.0),
            )
            for status in found
        ]
    )
