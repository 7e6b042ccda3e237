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

    def table_for(step: int) -> Integers:
        """Indices of residuals, each repeated in proportion to its chance."""
        phase = int(step % period / period * _PHASES) if period else 0
        if phase not in tables:
            chances = weights
            if period:
                distances = np.abs(((steps - step) / period + 0.5) % 1 - 0.5)
                nearest = min(_FEWEST_NEIGHBOURS, len(steps)) - 1
                chances = weights * (distances <= max(_REACH, np.partition(distances, nearest)[nearest]) + 1e-9)
            ends = np.rint(np.cumsum(chances) * (_TABLE / chances.sum())).astype(np.int64)
            tables[phase] = np.repeat(np.arange(len(steps)), np.diff(ends, prepend=0))
        return tables[phase]

    run, chosen = (period or 0.0) * _RUN, None
    for step in range(draw.origin, draw.stop):
        fresh = table_for(step).take(generator.integers(_TABLE, size=draw.paths))
        if chosen is not None and run > 1:
            fresh = np.where((generator.random(draw.paths) * run > 1) & (chosen + 1 < len(steps)), chosen + 1, fresh)
        chosen = fresh
        yield residuals.take(chosen)
