"""Paths in brief: their means and spreads over a few blocks of leads."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

_MOST_BLOCKS = 12
# The blocks' edges grow as this power of their number.
_GROWTH = 1.5


class Blocks(NamedTuple):
    """Spans of neighbouring leads. They are short at first, so that the near leads are coupled as well as the far."""

    middle_leads: Floats
    # A row for each block, which gives the mean of its steps.
    averaging: Floats


@lru_cache(maxsize=16)
def blocks_of(steps: int) -> Blocks:
    count = min(steps, _MOST_BLOCKS)
    edges = np.arange(count + 1) + np.round((steps - count) * np.linspace(0, 1, count + 1) ** _GROWTH)
    starts, stops = edges[:-1, None], edges[1:, None]
    is_inside = (starts <= np.arange(steps)) & (np.arange(steps) < stops)
    return Blocks((edges[:-1] + 1 + edges[1:]) / 2, is_inside / (stops - starts))


class Outline:
    """What the coupling sees of some paths."""

    def __init__(self, paths: Floats) -> None:
        self.blocks = blocks_of(len(paths))
        self.count = paths.shape[1]
        # The first path is taken off first, so that a constant step is left with exact zeros.
        self._deviations = paths - paths[:, :1]
        self._deviations -= self._deviations.sum(axis=1, keepdims=True) / self.count
        self.spreads: Floats = np.sqrt(self.covariances(self))
        """For each block, the root mean square of its steps' standard deviations."""

    def covariances(self, other: "Outline") -> Floats:
        """For each block, the mean of its steps' covariances with other paths, in their present order."""
        return self.blocks.averaging @ np.vecdot(self._deviations, other._deviations) / self.count

    def standard_means(self, scales: Floats) -> Floats:
        """Each path's mean deviation in each block, in that block's spreads and times its scale."""
        factors = scales / np.where(self.spreads > 0, self.spreads, 1.0)
        return (factors[:, None] * self.blocks.averaging) @ self._deviations
