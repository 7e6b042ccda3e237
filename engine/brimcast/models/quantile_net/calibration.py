"""Correcting the networks' laws by the readings that they did not see."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from brimcast.arrays import Floats
from brimcast.models.quantile_net.laws import SCORES, laws_at, pinball_loss
from brimcast.schema import StoredArray

_SHRINKAGES = (0.3, 0.6, 0.9)
# Each further step of shrinkage must cut the loss by this share.
_LEAST_GAIN = 0.003
# The networks' own scores at which the readings below are counted. Their tails may be far too short.
_TRIED_SCORES = np.sinh(np.linspace(-3.0, 3.0, 61))
# The counts are shrunk towards the networks' own claim, as if this many further readings had borne it out.
_PRIOR_READINGS = 30.0


@dataclass(frozen=True)
class Calibration:
    # A few weeks tell each hour's median, but hardly its spread. So each law's shape about its median is moved
    # this far towards the mean shape.
    shrinkage: Annotated[float, Field(ge=0, le=1)]
    mean_shape: StoredArray
    # For each of `SCORES`, the networks' own score that truly has that share of the readings below it.
    scores: StoredArray

    def shrunk(self, laws: Floats) -> Floats:
        if not self.shrinkage:
            return laws
        return laws + self.shrinkage * (self.mean_shape - _shapes(laws))

    def apply(self, laws: Floats) -> Floats:
        return laws_at(self.shrunk(laws), self.scores)

    @property
    def is_sound(self) -> bool:
        return all(
            array.shape == SCORES.shape and (np.diff(array) >= 0).all() for array in (self.mean_shape, self.scores)
        )


def _shapes(laws: Floats) -> Floats:
    return laws - laws_at(laws, np.zeros(1))


def _true_scores(laws: Floats, readings: Floats, bounds: tuple[float, float]) -> Floats:
    # Imported here, since it would add a third of a second to every start.
    from scipy import optimize

    quantiles = laws_at(laws, _TRIED_SCORES)
    # Where a quantile lies on a bound, the reading cannot tell whether it should be further out.
    is_telling = (quantiles > bounds[0]) & (quantiles < bounds[1])
    below = np.count_nonzero(is_telling & (readings[:, None] < quantiles), axis=0)
    weights = np.count_nonzero(is_telling, axis=0) + _PRIOR_READINGS
    shares = (below + _PRIOR_READINGS * special.ndtr(_TRIED_SCORES)) / weights
    rising_shares = optimize.isotonic_regression(shares, weights=weights).x
    # The slight tilt makes the scores rise strictly, so that the map can be reversed.
    rising_scores = special.ndtri(np.clip(rising_shares, 1e-9, 1 - 1e-9)) + 1e-3 * _TRIED_SCORES
    return np.interp(SCORES, rising_scores, _TRIED_SCORES)


def calibrate(laws: Floats, readings: Floats, bounds: tuple[float, float]) -> Calibration:
    """The correction for these held-out laws of the readings."""

    def with_shrinkage(shrinkage: float) -> tuple[Calibration, float]:
        shaped = Calibration(shrinkage, mean_shape, SCORES)
        found = replace(shaped, scores=_true_scores(shaped.shrunk(laws), readings, bounds))
        return found, pinball_loss(np.clip(found.apply(laws), *bounds), readings, special.ndtr(SCORES)).mean()

    mean_shape = np.sort(_shapes(laws).mean(axis=0))
    best, least_loss = with_shrinkage(0.0)
    for shrinkage in _SHRINKAGES:
        calibration, loss = with_shrinkage(shrinkage)
        if loss >= (1 - _LEAST_GAIN) * least_loss:
            break
        best, least_loss = calibration, loss
    return best
