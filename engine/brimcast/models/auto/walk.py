"""The random walk that `auto` falls back on."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.auto.choice import FEWEST_READINGS
from brimcast.models.base import Draw
from brimcast.statistics.accuracy import mean_of_known


def random_walk(values: Floats, bounds: tuple[float, float], draw: Draw) -> Floats:
    steps = np.flatnonzero(~np.isnan(values[: draw.origin]))
    moves = np.diff(values[steps]) / np.sqrt(np.diff(steps))
    # After a long calm, the latest moves say more than all do.
    moves = max(moves, moves[-FEWEST_READINGS:], key=lambda part: mean_of_known(part**2) or 0.0)
    generator, paths = np.random.default_rng(draw.seed), np.empty((draw.stop - draw.origin, draw.paths))
    # Each path has its own step size, since so few moves hardly tell it.
    sizes = np.sqrt(moves @ moves / generator.chisquare(max(1, len(moves)), draw.paths))
    level = np.full(draw.paths, values[steps[-1]])
    for row in paths:
        row[:] = level = np.clip(level + sizes * generator.standard_normal(draw.paths), *bounds)
    return paths
