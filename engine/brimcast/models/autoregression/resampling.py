"""Drawing errors from residuals of the same season, and more often from recent ones."""

from collections.abc import Iterator

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.models.base import Draw

# Errors come from within this share of the cycle on either side: three months in all, for a yearly one.
_REACH = 0.125
_FEWEST_NEIGHBOURS = 12
_PHASES = 48
_LATEST = 20_000
_TABLE = 2048
# A wet or a dry spell spans many residuals, so they are drawn in runs of this share of the cycle.
_RUN = 0.25


def resample(
    steps: Integers,
    residuals: Floats,
    weights: Floats,
    period: float | None,
    draw: Draw,
    generator: np.random.Generator,
) -> Iterator[Floats]:
    """The errors of each step of the draw in turn. Without a `period`, all residuals serve every step."""
    steps, residuals, weights = steps[-_LATEST:], residuals[-_LATEST:], weights[-_LATEST:]
    tables: dict[int, Integers] = {}
    indices = np.arange(len(steps))

    def table_for(step: int) -> Integers:
        """Indices of residuals, each repeated in proportion to its chance."""
        phase = int(step % period / period * _PHASES) if period else 0
        if phase not in tables:
            chances = weights
            if period:
                cycles = (steps - step) / period
                distances = np.abs(cycles - np.rint(cycles))
                nearest = min(_FEWEST_NEIGHBOURS, len(steps)) - 1
                chances = weights * (distances <= max(_REACH, np.partition(distances, nearest)[nearest]) + 1e-9)
            totals = chances.cumsum()
            counts = np.rint(totals * (_TABLE / totals[-1])).astype(np.int64)
            counts[1:] -= counts[:-1].copy()
            tables[phase] = indices.repeat(counts)
        return tables[phase]

    run = max(1.0, (period or 0.0) * _RUN)
    # The residual after the last is none, so every path begins with a fresh one.
    chosen = np.full(draw.paths, len(steps) - 1)
    for step in range(draw.origin, draw.stop):
        # One draw serves twice: it ends a run where it falls inside the table, and it picks the fresh residual.
        places = (generator.random(draw.paths) * (_TABLE * run)).astype(np.int64)
        chosen += 1
        ended = np.flatnonzero((places < _TABLE) | (chosen == len(steps)))
        chosen[ended] = table_for(step).take(places[ended] % _TABLE)
        yield residuals.take(chosen)
