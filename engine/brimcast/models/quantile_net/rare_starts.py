"""A unit that leaves its bound too seldom for the networks, whose outermost quantile is at 99.2%."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from brimcast.arrays import Floats
from brimcast.models.quantile_net.laws import SCORES, scores_of

_RARE = 0.025
# A start was foreseen if its law gave it this chance, as where a covariate announced it.
_FORESEEN = 0.1


@dataclass(frozen=True)
class RareStarts:
    """A normal law, censored at the bound, that every step's law reaches at least as far as."""

    idle_on: Literal["floor", "ceiling"]
    # The share of the readings that were unforeseen starts, and their median distance from it as a share of the range.
    chance: Annotated[float, Field(ge=1e-9, le=_RARE)]
    distance: Annotated[float, Field(ge=0, le=1)]

    def apply(self, laws: Floats, bounds: tuple[float, float]) -> Floats:
        low, high = bounds
        start, middle = -special.ndtri([self.chance, self.chance / 2])
        distances = (SCORES - start) / (middle - start) * self.distance * (high - low)
        # Quantiles on the bound are replaced, so that the tail has this law's slope.
        if self.idle_on == "floor":
            return np.maximum(np.where(laws <= low, -np.inf, laws), low + distances)
        return np.minimum(np.where(laws >= high, np.inf, laws), high - distances[::-1])


def find_rare_starts(laws: Floats, readings: Floats, bounds: tuple[float, float]) -> RareStarts | None:
    """The correction for the starts that their held-out laws did not foresee, where starts are rare."""
    is_on_floor = np.median(readings) <= bounds[0]
    bound = bounds[0] if is_on_floor else bounds[1]
    is_start = readings != bound
    if is_start.mean() > _RARE:
        return None
    scores = scores_of(laws[is_start], np.full(is_start.sum(), bound), bounds).values
    unforeseen = readings[is_start][special.ndtr(-scores if is_on_floor else scores) < _FORESEEN]
    if not len(unforeseen):
        return None
    distance = float(np.median(np.abs(unforeseen - bound))) / (bounds[1] - bounds[0])
    return RareStarts("floor" if is_on_floor else "ceiling", len(unforeseen) / len(readings), distance)
