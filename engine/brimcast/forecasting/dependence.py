"""How closely a member's past errors went with those of a sum of other members."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

# A correlation is measured from so many errors at common steps, or more.
FEWEST_COMMON_ERRORS = 12
# Where it cannot be measured. Neither independent nor as one.
ASSUMED_CORRELATION = 0.5
# Errors are summed over runs only where the history holds so many of them.
_FEWEST_RUNS = 20
# This share of the errors is cut to the size of the next, so that one faulty reading decides nothing.
_SHARE_CUT = 0.05
# Where a series has momentum, its early errors grow, and a lead's error is slower than a plain sum of them.
_RUN_PER_LEAD = 1.5


class Dependence(NamedTuple):
    """The correlations of a member's forecast errors with those of a sum."""

    at_leads: Floats
    # Of the errors' changes from one step to the next, which are their quickest movements.
    of_changes: float


def _correlation(pair: Floats) -> float:
    (first, shared), (_, second) = (pair @ pair.T).tolist()
    return float(shared / ((first * second) ** 0.5 or 1.0))


def _with_margin(correlation: float, runs: float) -> float:
    """A correlation from so many independent runs, made stronger by 1/√runs on Fisher's scale.

    A short history seldom holds the drought that moves all members at once. Unrelated members stay unrelated.
    """
    if abs(correlation) >= 1:
        return correlation
    return math.tanh(math.atanh(correlation) * (1 + runs**-0.5))


def standard_errors(errors: Floats) -> Floats:
    """The errors with the largest cut back, and then with mean 0 and variance 1. Gaps become 0."""
    is_known = np.isfinite(errors)
    known = errors[is_known]
    standard = np.zeros(len(errors))
    sizes = np.sort(np.abs(known[known != 0]))
    if len(sizes):
        largest = sizes[int((1 - _SHARE_CUT) * len(sizes))]
        known = np.minimum(np.maximum(known, -largest), largest) / largest
        known -= known.sum() / len(known)
        variance = known @ known / len(known)
        if variance > 1e-20:
            standard[is_known] = known / variance**0.5
    return standard


class ErrorSum:
    """The sum of the members' standard errors, each in proportion to the spread of its paths.

    So a member counts for what it adds to this forecast, and one that is shut down counts for nothing.
    """

    def __init__(self, steps: int) -> None:
        self._sum = np.zeros(steps)
        # At each step, the summed spread of the members that have an error there.
        self._known_spread = np.zeros(steps)

    def add(self, standard: Floats, spread: float) -> None:
        self._sum += spread * standard
        self._known_spread += spread * (standard != 0)

    @property
    def is_empty(self) -> bool:
        return not self._known_spread.any()

    def _known_shares(self) -> Floats:
        return self._known_spread / (self._known_spread.max(initial=0.0) or 1.0)

    def errors(self) -> Floats:
        """The sum's errors, scaled up where a few members lack theirs, and NaN where most do."""
        shares = self._known_shares()
        return np.divide(self._sum, shares, out=np.full(len(shares), np.nan), where=shares >= 0.5)

    def dependence_of(self, standard: Floats, leads: Floats) -> Dependence | None:
        """How a member's errors went with the sum's, or None if too few are at common steps."""
        shares, is_known = self._known_shares(), standard != 0
        common = int(np.count_nonzero(shares[is_known]))
        if common < FEWEST_COMMON_ERRORS:
            return None
        # Where only a part of the sum is known, the member is scaled down as much.
        pair = np.array([standard * shares, self._sum * is_known])
        cumulated = np.zeros((2, len(standard) + 1))
        pair.cumsum(axis=1, out=cumulated[:, 1:])
        # A distant lead's error is made of many one-step errors, in whose sum a meter's noise and a river's delay
        # count less. So it takes the correlation of the sums over runs of steps.
        wanted_runs = 1 + _RUN_PER_LEAD * (leads - 1)
        longest = max(1, min(common // _FEWEST_RUNS, round(wanted_runs[-1])))
        runs = sorted({round(longest ** (power / 3)) for power in range(4)})
        of_runs = [_correlation(cumulated[:, run:] - cumulated[:, :-run]) for run in runs]
        of_runs = [_with_margin(correlation, common / run) for correlation, run in zip(of_runs, runs, strict=True)]
        at_leads = np.interp(np.log(wanted_runs), np.log(runs), of_runs)
        return Dependence(at_leads, _correlation(pair[:, 1:] - pair[:, :-1]))
