"""A portfolio's members as a setting."""

from sqlalchemy import Connection

from brimcast.errors import InputError
from brimcast.series.regridding import timeline_of
from brimcast_service.operations.assets.portfolios.checks import check_portfolio, unit_of_sum
from brimcast_service.operations.assets.portfolios.frames import in_zone, zones_of
from brimcast_service.operations.assets.portfolios.groups import members_of
from brimcast_service.operations.assets.rows import last_reading
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.settings import Settings
from brimcast_service.store import assets
from brimcast_service.store.assets import AssetRecord

_BEAR_ON_MEMBERS = ("members", "unit", "tags", "timezone")


def with_members_checked(
    limits: Settings, connection: Connection, asset: AssetRecord, settings: AssetSettings
) -> AssetSettings:
    """A locked asset's new settings, with what a portfolio takes from its members.

    Raises InputError for members that cannot be added, and for an asset with readings that would change its kind.
    """
    before = asset.settings
    if asset.view is not None and before.members is None and settings.members is not None:
        message = f"{asset.key!r} has readings of its own, which a portfolio cannot. Give the portfolio another key."
        raise InputError("invalid_members", message, "/members")
    if asset.view is not None and before.members is not None and settings.members is None:
        message = f'{asset.key!r} is a portfolio, and stays one. Send its "members" too, or use PATCH.'
        raise InputError("invalid_members", message, "/members")
    if settings.members is None:
        return settings
    settings = settings.model_copy(update={"bounds": None if before.members is None else before.bounds})
    # Other edits must go through while a member is at fault.
    has_horizon = "horizon" in settings.model_fields_set
    if has_horizon and all(getattr(before, name) == getattr(settings, name) for name in _BEAR_ON_MEMBERS):
        return settings
    # Its own tags may make it a member of itself.
    assets.set_tags(connection, asset.id, settings.tags)
    group = members_of(limits, connection, asset._replace(settings=settings))
    try:
        check_portfolio(group, settings.unit)
    except InputError as error:
        raise InputError(error.code, error.message, error.pointer.replace("/assets", "/members")) from None
    if last := next((last for member in group.metered if (last := last_reading(member)) is not None), None):
        in_zone(timeline_of(last), settings.timezone)
    # The zone is fixed now, so that a member that joins later cannot move the days and the gate.
    zones = zones_of(group)
    zone = settings.timezone or (before.timezone if before.timezone in zones else next(iter(zones), None))
    horizons = [] if has_horizon else [member.asset.settings.horizon for member in group.members]
    taken = {
        "unit": settings.unit or unit_of_sum(group),
        "timezone": zone,
        "horizon": min(horizons, default=settings.horizon),
    }
    return settings.model_copy(update=taken)
