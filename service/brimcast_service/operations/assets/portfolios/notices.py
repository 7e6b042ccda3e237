"""What a sum says of its members."""

from brimcast.errors import Notice, some_of
from brimcast.forecasting.dependence import ASSUMED_CORRELATION, FEWEST_COMMON_ERRORS
from brimcast_service.operations.assets.portfolios.checks import group_warnings
from brimcast_service.operations.assets.portfolios.frames import Frame
from brimcast_service.operations.assets.portfolios.groups import MOST_NAMED, Group, named


def sum_warnings(
    group: Group, frame: Frame, unmeasured: list[str], warned: dict[str, dict[str, Notice]]
) -> list[Notice]:
    """`warned` has the members' own warnings, by code and then by key."""
    lags, notices = frame.lags, group_warnings(group) + frame.warnings
    if behind := [f"{asset.key!r} ({lags[asset.id]})" for asset in group.metered if lags[asset.id]]:
        message = f"Meters that are behind are forecast over the steps that they lack: {some_of(behind, MOST_NAMED)}."
        notices.append(Notice(code="assets_behind", message=message))
    if troubled := [
        asset.key for asset in group.metered if asset.error or any(one.ongoing for one in asset.tracking.episodes)
    ]:
        message = f"{named(troubled)} have an error or a fault in their feed, and are in the sum all the same."
        notices.append(Notice(code="members_in_trouble", message=message))
    if unmeasured:
        message = (
            f"{named(unmeasured)} have under {FEWEST_COMMON_ERRORS} past errors in common with the others."
            f" They are coupled to those with a correlation of {ASSUMED_CORRELATION:g}."
        )
        notices.append(Notice(code="coupling_assumed", message=message))
    for by_key in warned.values():
        (key, first), *others = by_key.items()
        likewise = f" The like holds for {named([key for key, _ in others])}." if others else ""
        notices.append(first.model_copy(update={"message": f"For {key!r}: {first.message}{likewise}"}))
    return notices
