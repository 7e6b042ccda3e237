"""What an asset's unit says of its kind. Energy and percentages say nothing: a plant and a store both have them."""

import re

_POWER = re.compile(r"(?<![a-z])([kmgt]?w(p|e|ac|dc|med)?|[km]va|(kilo|mega|giga)?watts?)(?![a-z])")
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
