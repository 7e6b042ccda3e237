"""Correcting the networks' laws by the readings that they did not see."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from brimcast.arrays import Floats
from brimcast.models.quantile_net.laws import SCORES, laws_at
from brimcast.models.quantile_net.rare_starts import RareStarts, find_rare_starts
from brimcast.schema import StoredArray
from brimcast.statistics.accuracy import pinball_loss

_SHRINKAGES = (0.3, 0.6, 0.9)
# Each further step of shrinkage must cut the loss by this share.
_LEAST_GAIN = 0.003
# The networks' own scores at which the readings below are counted. Their tails may be far too short.
_TRIED_SCORES = np.sinh(np.linspace(-3.0, 3.0, 61))
# The counts are shrunk towards the networks' own claim, as if this many further readings had borne it out.
_PRIOR_READINGS = 30.0
_FEWEST_READINGS = 30


@dataclass(frozen=True)
class Calibration:
    # A few weeks tell each hour's median, but hardly its spread. So each law's shape about its median is moved
    # this far towards the mean shape.
    shrinkage: Annotated[float, Field(ge=0, le=1)]
    mean_shape: StoredArray
    # For each of `SCORES`, the networks' own score that truly has that share of the readings below it.
    scores: StoredArray
    rare_starts: RareStarts | None = None

    def shrunk(self, laws: Floats, bounds: tuple[float, float]) -> Floats:
        if not self.shrinkage:
            return laws
        return laws + self.shrinkage * _inside_shares(laws, bounds)[:, None] * (self.mean_shape - _shapes(laws))

    def apply(self, laws: Floats, bounds: tuple[float, float]) -> Floats:
        corrected = laws_at(self.shrunk(laws, bounds), self.scores)
        _centre_jumps(corrected, bounds[0])
        mirrored = -corrected[:, ::-1]
        _centre_jumps(mirrored, -bounds[1])
        corrected = np.ascontiguousarray(-mirrored[:, ::-1])
        return corrected if self.rare_starts is None else self.rare_starts.apply(corrected, bounds)

    @property
    def is_sound(self) -> bool:
        return all(
            array.shape == SCORES.shape and (np.diff(array) >= 0).all() for array in (self.mean_shape, self.scores)
        )


def _shapes(laws: Floats) -> Floats:
    return laws - laws_at(laws, np.zeros(1))


def _inside_shares(laws: Floats, bounds: tuple[float, float]) -> Floats:
    """The share of each law's quantiles that lie strictly inside the bounds. One that lies on a bound has no shape."""
    return np.mean((laws > bounds[0]) & (laws < bounds[1]), axis=1)


def _centre_jumps(laws: Floats, floor: float) -> None:
    """Where a law jumps off the floor, as for a unit that is off or running, put the jump midway between quantiles."""
    # A straight line from just under the floor would cross it at once, and so leave too little mass there.
    first_inside = np.count_nonzero(laws <= floor, axis=1)
    rows = np.flatnonzero((first_inside > 0) & (first_inside < laws.shape[1] - 1))
    above, next_above = laws[rows, first_inside[rows]], laws[rows, first_inside[rows] + 1]
    jumps = np.maximum((above - floor) - (next_above - above), 0.0)[:, None]
    laws[rows] = np.where(laws[rows] <= floor, np.minimum(laws[rows], floor - jumps), laws[rows])


def _true_scores(laws: Floats, readings: Floats, bounds: tuple[float, float]) -> Floats:
    # Imported here, since it would add a third of a second to every start.
    from scipy import optimize

    quantiles = laws_at(laws, _TRIED_SCORES)
    # Where a quantile lies on a bound, the reading cannot tell whether it should be further out.
    is_inside = (quantiles > bounds[0]) & (quantiles < bounds[1])
    below = np.count_nonzero(is_inside & (readings[:, None] < quantiles), axis=0)
    counts = np.count_nonzero(is_inside, axis=0)
    is_counted = counts >= _FEWEST_READINGS
    # Counts in the far tails alone say nothing of the rest.
    if not is_counted[np.abs(_TRIED_SCORES) <= SCORES[-1]].any():
        return SCORES
    weights = counts + _PRIOR_READINGS
    shares = (below + _PRIOR_READINGS * special.ndtr(_TRIED_SCORES)) / weights
    rising_shares = optimize.isotonic_regression(shares[is_counted], weights=weights[is_counted]).x
    corrections = special.ndtri(np.clip(rising_shares, 1e-9, 1 - 1e-9)) - _TRIED_SCORES[is_counted]
    # A score whose quantiles all lie on a bound takes the nearest correction, and so the bound gets its true mass.
    corrected = _TRIED_SCORES + np.interp(_TRIED_SCORES, _TRIED_SCORES[is_counted], corrections)
    # The slight tilt makes the scores rise strictly, so that the map can be reversed.
    return np.interp(SCORES, corrected + 1e-3 * _TRIED_SCORES, _TRIED_SCORES)


def calibrate(laws: Floats, readings: Floats, bounds: tuple[float, float]) -> Calibration:
    """The correction for these held-out laws of the readings."""

    def with_shrinkage(shrinkage: float) -> tuple[Calibration, float]:
        shaped = Calibration(shrinkage, mean_shape, SCORES)
        found = replace(shaped, scores=_true_scores(shaped.shrunk(laws, bounds), readings, bounds))
        return found, pinball_loss(np.clip(found.apply(laws, bounds), *bounds), readings, special.ndtr(SCORES)).mean()

    mean_shape = np.sort(np.average(_shapes(laws), axis=0, weights=_inside_shares(laws, bounds) + 1e-9))
    best, least_loss = with_shrinkage(0.0)
    for shrinkage in _SHRINKAGES:
        calibration, loss = with_shrinkage(shrinkage)
        if loss >= (1 - _LEAST_GAIN) * least_loss:
            break
        best, least_loss = calibration, loss
    return replace(best, rare_starts=find_rare_starts(best.apply(laws, bounds), readings, bounds))
