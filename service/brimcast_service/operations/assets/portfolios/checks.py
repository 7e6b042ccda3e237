"""Whether members can be added, and the unit of their sum."""

import math
from collections import Counter
from datetime import datetime

from brimcast.errors import InputError, Notice, some_of
from brimcast_service.operations.assets.portfolios.groups import MOST_NAMED, Group, named
from brimcast_service.operations.assets.units import conversion, is_of_share
from brimcast_service.store.blocks import View

_SIZES = 'Give each a weight by its size in "weights", such as 9 for a lake of 900 hm³ that is read in percent.'


def _refuse_odd_ones(code: str, what: str, kinds: dict[str, str], remedy: str) -> None:
    """Raise InputError unless all assets are of one kind. It names those that differ from the commonest."""
    if len(set(kinds.values())) <= 1:
        return
    usual, _ = Counter(kinds.values()).most_common(1)[0]
    odd = [f"{key!r} ({kind})" for key, kind in kinds.items() if kind != usual]
    alike = [repr(key) for key, kind in kinds.items() if kind == usual]
    message = f"A sum needs one {what}, but {some_of(odd, MOST_NAMED)} differ from {some_of(alike)} ({usual}). {remedy}"
    raise InputError(code, message, "/assets")


def _kind_of_step(view: View) -> str:
    # Times with no zone cannot be matched with instants.
    has_offset = datetime.fromisoformat(view.outline["start"]).tzinfo is not None
    return view.outline["frequency"] + (", with a time zone" if has_offset else "")


def _unweighted_units(group: Group) -> dict[str, str | None]:
    return {asset.key: asset.settings.unit for asset, *_ in group.members if asset.key not in group.chosen.weights}


def check_group(group: Group) -> None:
    """Refuse members whose steps differ, or whose units do and have no weights to convert them."""
    units = {key: unit or "no unit" for key, unit in _unweighted_units(group).items()}
    _refuse_odd_ones("units_differ", "unit", units, "Leave them out, or convert them with weights.")
    steps = {asset.key: _kind_of_step(asset.view) for asset in group.metered if asset.view is not None}
    _refuse_odd_ones("steps_differ", "step", steps, "Leave them out, or give them that step.")


def _unweighted_shares(group: Group) -> list[str]:
    shares = [key for key, unit in _unweighted_units(group).items() if is_of_share(unit)]
    return shares if len(group.members) > 1 else []


def check_portfolio(group: Group, unit: str | None) -> None:
    """A portfolio runs unattended, so it is also refused what a total is only warned of. So are those within it."""
    check_group(group)
    if shares := _unweighted_shares(group):
        message = f"The readings of {named(shares)} are shares of their own sizes, so their sum means nothing. {_SIZES}"
        raise InputError("weights_needed", message, "/members/weights")
    key, theirs = next(iter(_unweighted_units(group).items()), (None, None))
    if None not in (unit, theirs) and unit != theirs:
        message = f"The portfolio is in {unit}, and its member {key!r} in {theirs}. Convert it with a weight."
        raise InputError("units_differ", message, "/unit")
    for member in group.members:
        if member.group is not None:
            check_portfolio(member.group, member.asset.settings.unit)


def unit_of_sum(group: Group) -> str | None:
    """None where weights may have converted it to one that is not known."""
    if unweighted := _unweighted_units(group):
        unit = next(iter(unweighted.values()))
        return None if is_of_share(unit) and len(unweighted) < len(group.members) else unit
    units = {member.asset.settings.unit for member in group.members}
    unit = units.pop() if len(units) == 1 else None
    return None if is_of_share(unit) and not _is_mean(group) else unit


def _is_mean(group: Group) -> bool:
    return math.isclose(sum(member.weight for member in group.members), 1, rel_tol=0.01)


def weight_warnings(group: Group, unit: str | None) -> list[Notice]:
    """Names the weights that do not bring their members into this unit of the sum."""
    if is_of_share(unit) and group.chosen.weights and not _is_mean(group):
        message = (
            f"The sum is in {unit}, but its weights do not add up to 1. Divide them by their sum, or change the unit."
        )
        return [Notice(code="weights_doubtful", message=message)]
    for asset, weight, _ in group.members:
        factor = conversion(asset.settings.unit, unit or group.members[0].asset.settings.unit)
        # Such a weight is nearer to a plain share than to the change of unit.
        if factor is not None and abs(math.log(weight)) < abs(math.log(weight / factor)):
            message = (
                f"{asset.key!r} is in {asset.settings.unit}, unlike the rest of the sum, and its weight is {weight:g}."
                f" To convert it, multiply that by {factor:g}."
            )
            return [Notice(code="weights_doubtful", message=message)]
    return []


def group_warnings(group: Group) -> list[Notice]:
    """Names what makes a sum doubtful: shares with no weights, an asset that is in it twice, and idle weights."""
    notices = []
    in_percent = [
        asset.key
        for asset, *_ in group.members
        if asset.settings.unit is None and asset.settings.bounds == [0, 100] and asset.key not in group.chosen.weights
    ]
    if shares := _unweighted_shares(group) or (in_percent if len(in_percent) == len(group.members) > 1 else []):
        message = f"{named(shares)} seem to be in percent, and a sum of percentages means nothing. {_SIZES}"
        notices.append(Notice(code="sum_of_percentages", message=message))
    if twice := [key for key, count in Counter(asset.key for asset in group.metered).items() if count > 1]:
        message = f"The sum counts {named(twice)} more than once, through a portfolio among its members. Leave one out."
        notices.append(Notice(code="counted_twice", message=message))
    if idle := sorted(group.chosen.weights.keys() - {member.asset.key for member in group.members}):
        message = f"There is a weight for {named(idle)}, but no such member. Correct the key, or remove it."
        notices.append(Notice(code="weight_unused", message=message))
    return notices
