"""Drawing errors from residuals of the same season, and more often from recent ones."""

import math

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import entry, kernel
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
        inside, next_reach = 0, math.inf
        for distance in distances:
            if distance <= reach:
                inside += 1
            else:
                next_reach = min(next_reach, distance)
        if inside >= _FEWEST_NEIGHBOURS or next_reach == math.inf:
            return reach
        reach = next_reach


@kernel
def _fill_table(table: Integers, chances: Floats, distances: Floats) -> None:
    """Fill the table with the indices of the residuals within reach, each in proportion to its chance."""
    reach = _reach_for_enough(distances) + 1e-9
    total = 0.0
    for i in range(len(chances)):
        if distances[i] <= reach:
            total += chances[i]
    filled, so_far = 0, 0.0
    for i in range(len(chances)):
        if distances[i] <= reach:
            so_far += chances[i]
            stop = min(len(table), int(so_far / total * len(table) + 0.5))
            for place in range(filled, stop):
                table[np.uint64(place)] = i
            filled = stop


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
    errors = np.zeros((stop - origin, paths))
    tables = np.zeros((min(_PHASES, stop - origin), _TABLE_SIZE), np.int64)
    table_of_phase, table_count = np.zeros(_PHASES, np.int64), 0
    distances, chances = np.zeros(len(steps)), np.zeros(len(steps))
    fill_recency(chances, steps, half_life)
    streams, chosen = np.zeros(paths, np.uint64), np.zeros(paths, np.int64)
    for phase in range(_PHASES):
        table_of_phase[phase] = -1
    for i in range(paths):
        streams[i] = open_stream(seed, i)
        # Nothing follows the last residual, so every path begins a run at its first step.
        chosen[i] = len(steps) - 1

    cycles_per_step = 1.0 / period
    for step in range(origin, stop):
        cycles = step / period
        phase = min(_PHASES - 1, int((cycles - math.floor(cycles)) * _PHASES + 1e-9))
        if table_of_phase[phase] < 0:
            for i in range(len(steps)):
                apart = (steps[i] - step) * cycles_per_step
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
