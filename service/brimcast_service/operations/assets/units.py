"""What an asset's unit says of its kind. Energy and percentages say nothing: a plant and a store both have them."""

import re

from brimcast.errors import Notice
from brimcast.forecasting.inflow import NO_STORE
from brimcast_service.schemas.forecasts import PathOptions

_POWER = re.compile(r"(?<![a-z])([kmgt]?w(p|e|ac|dc|med)?|[km]va|(kilo|mega|giga)?watts?)(?![a-z])")
_ENERGY = re.compile(r"[kmgt]?wh")
_FRACTION = re.compile(r"fraction|share|capacity factor|^p\.?u\.?$")
_SIZES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_SIZED = re.compile(r"(?P<size>[kMGT]?)(?P<base>Wh?)")
_FLOW = re.compile(r"/|\bper\b|cfs|cumecs?")
_VOLUME_OR_LEVEL = re.compile(
    r"(million |mio\.? |mill\.? )?([khm]?m\^?[3³]|m|ft|masl|[mg]l|[mb]cm|[bt]cf|[ktm]?af|acre[- ]?f(ee|oo)?t|ac[- ]?ft)"
)


def is_of_output(unit: str | None) -> bool:
    """Whether it is a power or a flow."""
    return unit is not None and bool(_POWER.search(unit.casefold()) or _FLOW.search(unit.casefold()))


def is_of_store(unit: str | None) -> bool:
    """Whether it is a volume or a level."""
    return unit is not None and bool(_VOLUME_OR_LEVEL.fullmatch(unit.casefold().strip()))


def is_of_percent(unit: str) -> bool:
    return any(word in unit.casefold() for word in ("%", "percent", "per cent", "pct"))


def is_of_share(unit: str | None) -> bool:
    """Whether it is a share of the asset's own size."""
    return unit is not None and (is_of_percent(unit) or bool(_FRACTION.search(unit.casefold())))


def unit_warnings(unit: str | None, options: PathOptions) -> list[Notice]:
    """Names the options that make no sense for readings in this unit."""
    notices = [NO_STORE] if options.extra_inflow is not None and is_of_output(unit) else []
    if unit and options.aggregate and options.aggregate.statistic == "energy" and _ENERGY.fullmatch(unit.casefold()):
        message = f'The readings are in {unit}, which is energy already. To add them up, use the statistic "sum".'
        notices.append(Notice(code="energy_of_energy", message=message))
    if unit and options.aggregate and options.aggregate.statistic == "sum" and _POWER.search(unit.casefold()):
        message = (
            f'The readings are in {unit}, which is a power, so their sum is no energy. Use the statistic "energy".'
        )
        notices.append(Notice(code="sum_of_power", message=message))
    return notices


def conversion(unit: str | None, into: str | None) -> float | None:
    """The factor between two units of power or of energy that differ only in size, such as 1,000 from MW into kW."""
    source, target = (_SIZED.fullmatch(text or "") for text in (unit, into))
    if source is None or target is None or source["base"] != target["base"]:
        return None
    return _SIZES[source["size"]] / _SIZES[target["size"]]
