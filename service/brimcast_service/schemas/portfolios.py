"""A portfolio's members, and what each brings to its forecast."""

from brimcast.schema import Schema
from brimcast_service.schemas.assets import AssetState, Reading


class Contribution(Schema):
    """A member's part in the portfolio's latest forecast. Each is null for one that has joined since."""

    steps_behind: int | None = None
    """By how many steps its readings ended before the origin."""
    expected_change: float | None = None
    """From its last reading to its mean at the forecast's last step, times its weight."""
    risk_share: float | None = None
    """Its share of the variance of the portfolio's mean over the forecast. One that offsets the others is negative."""


class PortfolioMember(Contribution):
    key: str
    name: str | None
    unit: str | None
    weight: float
    is_portfolio: bool
    state: AssetState
    stale: bool
    last: Reading | None


class PortfolioMembers(Schema):
    items: list[PortfolioMember]
    """By key. One that is listed in the settings and has been deleted is not here: the portfolio's `error` names it."""
