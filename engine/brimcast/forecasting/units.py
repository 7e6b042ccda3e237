"""The unit of an aggregate."""

import re

from brimcast.forecasting.options import Aggregate

# A rating such as "p" or "ac" says which power is meant, and is no part of the energy's unit.
_POWER = re.compile(r"(?P<unit>[kMGT]?(W|VA|var))[ _]?(p|e|el|ac|dc|AC|DC|med)?")


def unit_of(aggregate: Aggregate | None, unit: str | None) -> str | None:
    """For readings in this unit. MW gives MWh, and a unit that is no power is multiplied by hours, as in %·h."""
    if unit is None or aggregate is None or aggregate.statistic != "energy":
        return unit
    power = _POWER.fullmatch(unit.strip())
    return f"{power['unit']}h" if power else f"{unit}·h"
