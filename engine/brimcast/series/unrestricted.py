"""A series as it would have been without its restrictions, which is what a model learns from."""

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import Notice, some_of
from brimcast.series.days import day_in_steps
from brimcast.series.gaps import carry_forward
from brimcast.series.quality.stores import moves_like_a_store
from brimcast.series.readings import Series
from brimcast.series.restrictions import Effects, Restriction

# A controller holds output to within about this share of the range from its set point.
_AT_THE_LIMIT = 0.015
# A reading contradicts a restriction if it is over what that allows by this share of the range.
_CONTRADICTING = 0.05
# So many of the latest day's readings must, since a plant takes a step or so to follow an order.
_FEWEST_CONTRADICTING = 2
_STEPS_OF_USUAL_MOVES = 200
# A random walk that leaves a level and is back after n steps is on average this many σ·√(k(n − k)/n) over it at step k.
_EXCURSION = (8 / np.pi) ** 0.5


def _floor_and_ceilings(series: Series, default_bounds: tuple[float, float]) -> tuple[float, Floats]:
    floor, ceiling = default_bounds if series.bounds is None else series.bounds
    return floor, np.full(len(series), ceiling) if series.capacity is None else carry_forward(series.capacity)


def output_floor(floor: float) -> float:
    """What is left of output when nothing is available: the floor, or 0 where it may be negative."""
    return max(floor, 0.0)


def _usual_moves(values: Floats, is_cut: Flags) -> Floats:
    """For each step, the root mean square of the latest changes up to it, but for those within a cut."""
    changes = np.diff(values, prepend=np.nan)
    is_counted = ~np.isnan(changes) & ~(is_cut & np.roll(is_cut, 1))
    sums = np.cumsum([np.where(is_counted, changes**2, 0), is_counted], axis=1)
    sums[:, _STEPS_OF_USUAL_MOVES:] -= sums[:, :-_STEPS_OF_USUAL_MOVES].copy()
    return np.sqrt(np.maximum(sums[0], 0) / np.maximum(sums[1], 1))


def _lifted(values: Floats, is_cut: Flags, ceilings: Floats) -> Floats:
    """The values with each run at a limit raised by what a series that moves like this one would have had above it.

    As gaps, such readings would teach that high output never comes. As they are, they would teach that it stops there.
    """
    steps = np.flatnonzero(~np.isnan(values))
    edges = np.flatnonzero(np.diff(is_cut[steps], prepend=False, append=False))
    firsts, stops = edges[::2], edges[1::2]
    run = np.repeat(np.arange(len(firsts)), stops - firsts)
    cut = steps[is_cut[steps]]
    into = np.flatnonzero(is_cut[steps]) - firsts[run] + 0.5
    # A run that has not ended is as likely to be half over as anything.
    lengths = np.where(stops == len(steps), 2, 1) * (stops - firsts)
    heights = _EXCURSION * _usual_moves(values, is_cut)[steps[firsts]][run] * np.sqrt(into * (1 - into / lengths[run]))
    room = np.clip(ceilings[cut] - values[cut], 1e-100, 1e100)
    lifted = values.copy()
    lifted[cut] += room * np.tanh(heights / room)
    return lifted


def _span(values: Floats, floor: float, ceilings: Floats) -> Floats:
    """The range at each step. Where there are no bounds, that of the readings stands in."""
    if np.isfinite(floor):
        return ceilings - floor
    return np.full(len(values), np.fmax.reduce(np.abs(values), initial=0.0))


def unrestricted(series: Series, default_bounds: tuple[float, float]) -> Series:
    """The series with each restricted reading as it would have been, or as a gap where it does not tell that."""
    if not series.restrictions:
        return series
    effects = series.effects()
    if not effects.covering:
        return series.altered(restrictions=())
    floor, ceilings = _floor_and_ceilings(series, default_bounds)
    given, idle = series.values, output_floor(floor)
    span = _span(given, floor, ceilings)
    teaches_nothing = effects.is_excluded | (effects.available == 0) | (effects.limit <= idle + _AT_THE_LIMIT * span)
    # One that is over what was available contradicts the restriction, and counts as it is.
    is_possible = given <= idle + effects.available * np.minimum(ceilings - idle, 1e100) + _CONTRADICTING * span
    is_share = ~teaches_nothing & (effects.available < 1) & (given > idle) & is_possible
    values = np.where(teaches_nothing, np.nan, given)
    values[is_share] = np.minimum(idle + (given[is_share] - idle) / effects.available[is_share], ceilings[is_share])
    is_cut = ~teaches_nothing & (np.abs(given - effects.limit) <= _AT_THE_LIMIT * span)
    return series.altered(values=_lifted(values, is_cut, ceilings) if is_cut.any() else values, restrictions=())


def _contradicted(series: Series, effects: Effects, bounds: tuple[float, float]) -> list[Restriction]:
    """The restrictions that allow less than the latest readings."""
    floor, ceilings = _floor_and_ceilings(series, bounds)
    latest = np.flatnonzero(~np.isnan(series.values))[-max(_FEWEST_CONTRADICTING, day_in_steps(series.time_cycles)) :]
    values, idle = series.values[latest], output_floor(floor)
    margins = _CONTRADICTING * _span(series.values, floor, ceilings)[latest]
    found = []
    for restriction, steps in effects.covering:
        if restriction.limit is not None:
            most = np.full(len(latest), restriction.limit)
        elif restriction.available is not None:
            most = idle + restriction.available * np.minimum(ceilings[latest] - idle, 1e100)
        else:
            continue
        is_over = (steps.start <= latest) & (latest < steps.stop) & (values > most + margins)
        if np.count_nonzero(is_over) >= _FEWEST_CONTRADICTING:
            found.append(restriction)
    return found


def restriction_warnings(series: Series, bounds: tuple[float, float]) -> list[Notice]:
    """Names the restrictions that the latest readings contradict, and those that mean nothing for this series."""
    if not series.restrictions or series.timeline is None:
        return []
    effects, notices = series.effects(), []
    if contradicted := _contradicted(series, effects, bounds):
        message = (
            f"The latest readings are higher than a restriction allows: {some_of([one.label for one in contradicted])}."
            " If it is over, give it its end. If not, correct its amount."
        )
        notices.append(Notice(code="restriction_contradicted", message=message))
    endless = [one for one, _ in effects.covering if one.exclude and one.end is None]
    if endless:
        message = (
            f"No new reading counts, since the readings are {endless[0].label}. Give it its end once they can be"
            " trusted again."
        )
        notices.append(Notice(code="exclusion_has_no_end", message=message))
    bears_on_output = any(not restriction.exclude for restriction in series.restrictions)
    if bears_on_output and moves_like_a_store(
        np.where(effects.is_restricted, np.nan, series.values), series.time_cycles
    ):
        message = (
            "The readings move like the level of a store. Availability and a limit mean nothing for a store, but were"
            ' applied as to a plant\'s output. If it is a store, remove them, or use "exclude".'
        )
        notices.append(Notice(code="restriction_on_store", message=message))
    return notices
