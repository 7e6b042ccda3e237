"""Covariates that come at coarser steps than the readings, as weather at every third hour does."""

from collections.abc import Iterable, Mapping

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice, some_of
from brimcast.series.days import day_in_steps
from brimcast.series.readings import Series

# Numbers that lie further apart than a quarter of a day would lose the day's shape. Where steps are days or longer,
# they may lie so many steps apart.
_PARTS_OF_A_DAY, _MOST_LONG_STEPS = 4, 7


def reach_of_coarse_steps(cycles: Mapping[str, float]) -> int:
    """How many steps on either side can bear on a value that is filled in."""
    return 3 * max(day_in_steps(cycles), _MOST_LONG_STEPS)


def steps_between(column: Floats, cycles: Mapping[str, float], is_held: bool) -> Integers:
    """The gaps that come from coarser steps: those that are as long as the next or the last, and any shorter beside."""
    known = np.flatnonzero(~np.isnan(column))
    distances = np.diff(known)
    day = day_in_steps(cycles)
    longest = _MOST_LONG_STEPS if day == 1 else day if is_held else day // _PARTS_OF_A_DAY
    is_gap = (distances > 1) & (distances <= longest)
    if not is_gap.any():
        return known[:0]
    padded = np.pad(distances, 1)
    regular = np.pad(np.where(is_gap & ((padded[:-2] == distances) | (padded[2:] == distances)), distances, 0), 1)
    is_coarse = is_gap & (distances <= np.max([regular[:-2], regular[1:-1], regular[2:]], axis=0))
    inside = np.flatnonzero(np.isnan(column[known[0] : known[-1]])) + known[0]
    return inside[is_coarse[np.searchsorted(known, inside) - 1]]


def is_held(column: Floats, has_labels: bool) -> bool:
    """Whether a covariate has labels or flags, which have no values between them."""
    return has_labels or bool(((column == 0) | (column == 1) | np.isnan(column)).all())


def filled_in(column: Floats, cycles: Mapping[str, float], has_labels: bool) -> Floats:
    """The column with a straight line between its coarse steps, or with its labels held. The same one with none."""
    if not np.isnan(column).any():
        return column
    holds = is_held(column, has_labels)
    steps = steps_between(column, cycles, holds)
    if not len(steps):
        return column
    known = np.flatnonzero(~np.isnan(column))
    filled = column.copy()
    filled[steps] = (
        column[known[np.searchsorted(known, steps) - 1]] if holds else np.interp(steps, known, column[known])
    )
    return filled


def with_filled_covariates(series: Series) -> tuple[Series, list[str]]:
    """The series with its coarse covariates filled in, and their names."""
    filled = {
        name: filled_in(column, series.time_cycles, name in series.categories)
        for name, column in series.covariates.items()
    }
    names = [name for name, column in filled.items() if column is not series.covariates[name]]
    return (series.altered(covariates=filled) if names else series), names


def interpolation_warnings(names: Iterable[str]) -> list[Notice]:
    shown = [repr(name) for name in names]
    message = (
        f"Values of {some_of(shown)} come at coarser steps than the readings. Between them, numbers are interpolated,"
        " and labels are held."
    )
    return [Notice(code="covariate_interpolated", message=message)] if shown else []
