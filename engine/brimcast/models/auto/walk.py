"""The random walk that `auto` falls back on."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.contract import Draw

_LATEST_MOVES = 10


def random_walk(values: Floats, bounds: tuple[float, float], draw: Draw) -> Floats:
    """Paths from the last reading, with normal steps as large as the series' own moves."""
    steps = np.flatnonzero(~np.isnan(values[: draw.origin]))
    moves = np.diff(values[steps]) / np.sqrt(np.diff(steps))
    # After a long calm, the latest moves say more than all do.
    latest = moves[-_LATEST_MOVES:]
    if len(moves) and np.mean(latest**2) > np.mean(moves**2):
        moves = latest
    generator = np.random.default_rng(draw.seed)
    # Each path has its own step size, since so few moves hardly tell it.
    sizes = np.sqrt(moves @ moves / generator.chisquare(max(1, len(moves)), draw.paths))
    paths = np.empty((draw.stop - draw.origin, draw.paths))
    level = np.full(draw.paths, values[steps[-1]])
    for step in range(len(paths)):
        level = np.clip(level + sizes * generator.standard_normal(draw.paths), *bounds)
        paths[step] = level
    return paths
