"""What a series usually reads at the same time of its year, or failing that, of its day."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.series.readings import Series

QUANTILES = (0.1, 0.5, 0.9)
_FEWEST_YEARS = 3
_FEWEST_READINGS = 3
# Readings this many days on either side count as the same time of year.
_DAYS_AROUND = 7
_MOST_YEARS, _MOST_DAYS = 30, 30
_DAYS_A_YEAR = 365.25


class UsualRange(NamedTuple):
    # The name of the cycle that it follows.
    cycle: str
    # A row for each step and a column for each of QUANTILES, with NaN where too few readings tell.
    quantiles: Floats


def _yearly_offsets(year: float, steps_a_day: float, length: int) -> Integers:
    """From a step to those around the same date in other years, and at the same time of day."""
    stride = max(1, round(steps_a_day))
    years = min(_MOST_YEARS, int(length / year) + 1)
    others = np.delete(np.arange(-years, years + 1), years)
    around = round(_DAYS_AROUND * year / _DAYS_A_YEAR / stride)
    return (stride * (np.round(others * year / stride)[:, None] + np.arange(-around, around + 1))).astype(int).ravel()


def _offsets(series: Series) -> tuple[str, Integers] | None:
    cycles = series.cycles
    if "yearly" in cycles and len(series) >= _FEWEST_YEARS * cycles["yearly"]:
        return "yearly", _yearly_offsets(cycles["yearly"], cycles.get("daily", 1), len(series))
    # Water and weather ignore the week.
    name = next((name for name in cycles if name not in ("weekly", "yearly")), None)
    if name is None:
        return None
    others = np.delete(np.arange(-_MOST_DAYS, _MOST_DAYS + 1), _MOST_DAYS)
    return name, np.round(others * cycles[name]).astype(int)


def usual_range(series: Series, values: Floats, steps: range) -> UsualRange | None:
    """For each step, which may lie past the end, the quantiles of `values` at its like in the other cycles.

    None where the series has no cycle, or only a year that it covers fewer than three times.
    """
    found = _offsets(series)
    if found is None:
        return None
    cycle, offsets = found
    sources = np.array(steps, int)[:, None] + offsets
    is_inside = (sources >= 0) & (sources < len(values))
    alike = np.where(is_inside, values[np.where(is_inside, sources, 0)], np.nan)
    is_known = np.count_nonzero(~np.isnan(alike), axis=1) >= _FEWEST_READINGS
    quantiles = np.full((len(steps), len(QUANTILES)), np.nan)
    if is_known.any():
        quantiles[is_known] = np.nanquantile(alike[is_known], QUANTILES, axis=1).T
    return UsualRange(cycle, quantiles)
