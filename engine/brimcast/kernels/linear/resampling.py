"""Drawing errors from residuals of the same season, and more often from recent ones."""

import math

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, kernel, reduction
from brimcast.kernels.linear.terms import fill_recency
from brimcast.kernels.streams import open_stream, uniform

# Errors come from within this share of the cycle on either side: three months in all, for a yearly one.
_REACH = 0.125
_FEWEST_NEIGHBOURS = 12
# Steps in the same 48th of the cycle share a table of residuals.
_PHASES = 48
_TABLE_SIZE = 2048


@kernel
def _reach_for_enough(distances: Floats) -> float:
    """The usual reach, or the least that takes in enough residuals."""
    reach = _REACH
    while True:
        inside = 0
        for i in range(len(distances)):
            inside += distances[i] <= reach
        if inside >= min(_FEWEST_NEIGHBOURS, len(distances)):
            return reach
        next_reach = math.inf
        for distance in distances:
            if distance > reach:
                next_reach = min(next_reach, distance)
        reach = next_reach


@reduction
def _chance_within(chances: Floats, distances: Floats, reach: float) -> float:
    total = 0.0
    for i in range(len(chances)):
        total += chances[i] if distances[i] <= reach else 0.0
    return total


@kernel
def _fill_table(table: Integers, chances: Floats, distances: Floats) -> None:
    """Fill a table of zeros with the indices of the residuals within reach, each in proportion to its chance."""
    reach = _reach_for_enough(distances) + 1e-9
    places_per_chance = len(table) / _chance_within(chances, distances, reach)
    # Each residual marks the place where its share begins, and then holds the places up to the next mark.
    place = 0.5
    for i in range(len(chances)):
        if distances[i] <= reach and place < len(table):
            table[np.uint64(place)] = i
            place += places_per_chance * chances[i]
    holder = 0
    for i in range(len(table)):
        holder = max(holder, table[i])
        table[i] = holder


@entry
def resample(
    steps: Integers,
    residuals: Floats,
    half_life: float,
    period: float,
    run_length: float,
    origin: int,
    stop: int,
    paths: int,
    seed: int,
) -> Floats:
    """Errors with a row for each step from `origin` up to `stop`, and a column for each path.

    A path follows consecutive residuals for `run_length` steps on average. With an infinite `period`, all
    residuals serve every step.
    """
    errors = np.empty((stop - origin, paths))
    phases_met = min(_PHASES, stop - origin, int((stop - origin) / period * _PHASES) + 3)
    tables = np.zeros((phases_met, _TABLE_SIZE), np.int64)
    table_of_phase, table_count = np.zeros(_PHASES, np.int64), 0
    distances, chances, in_cycles = np.zeros(len(steps)), np.zeros(len(steps)), np.zeros(len(steps))
    fill_recency(chances, steps, half_life)
    streams, chosen = np.zeros(paths, np.uint64), np.zeros(paths, np.int64)
    for phase in range(_PHASES):
        table_of_phase[phase] = -1
    for i in range(paths):
        streams[i] = open_stream(seed, i)
        # Nothing follows the last residual, so every path begins a run at its first step.
        chosen[i] = len(steps) - 1

    cycles_per_step = 1.0 / period
    for i in range(len(steps)):
        in_cycles[i] = steps[i] * cycles_per_step
    for step in range(origin, stop):
        cycles = step / period
        phase = min(_PHASES - 1, int((cycles - math.floor(cycles)) * _PHASES + 1e-9))
        if table_of_phase[phase] < 0:
            for i in range(len(steps)):
                apart = in_cycles[i] - cycles
                distances[i] = abs(apart - np.rint(apart))
            _fill_table(tables[table_count], chances, distances)
            table_of_phase[phase] = table_count
            table_count += 1
        table, row = tables[table_of_phase[phase]], errors[step - origin]
        for i in range(paths):
            streams[i], share = uniform(streams[i])
            row[i] = share * _TABLE_SIZE * run_length
        for i in range(paths):
            # One draw serves twice: it ends the run where it falls inside the table, and it picks the next start.
            place, following = np.int64(row[i]), chosen[i] + 1
            fresh = table[place & (_TABLE_SIZE - 1)]
            chosen[i] = fresh if (place < _TABLE_SIZE) | (following == len(steps)) else following
            row[i] = residuals[np.uint64(chosen[i])]
    return errors
