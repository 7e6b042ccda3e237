"""Adding up the paths of several series, so that they rise and fall together as their past errors did.

Each member is coupled to the sum of those before it by reordering its sample, as in Arbenz, Hummel and Mainik (2012).
Only whole paths change places, so a member keeps its own ramps, and the sum stays within the sum of the bounds.
"""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.forecasting.dependence import (
    ASSUMED_CORRELATION,
    FEWEST_COMMON_ERRORS,
    Dependence,
    ErrorSum,
    standard_errors,
)
from brimcast.forecasting.matching import matching_order
from brimcast.forecasting.outline import Outline


class PathSum:
    """A sum of paths that takes one member at a time, and keeps none of them.

    >>> total = PathSum(seed=1)
    >>> for paths, errors in members:
    ...     total.add(paths, errors)
    >>> np.quantile(total.paths, [0.1, 0.9], axis=1)
    """

    def __init__(self, seed: int) -> None:
        self.paths: Floats = np.zeros((0, 0))
        """The sum so far, with a row for each step and a column for each path."""
        self._seed = seed
        self._members = 0
        self._members_with_spread = 0
        self._unmeasured: list[int] = []
        self._errors = ErrorSum(0)

    @property
    def errors(self) -> Floats:
        """What to pass as `errors` if this sum is added to another. Their pattern counts, and not their size."""
        return self._errors.errors()

    @property
    def unmeasured(self) -> list[int]:
        """The members with too few errors in common with the others, so that their correlation is assumed."""
        return list(self._unmeasured) if self._members_with_spread > 1 else []

    def add(self, paths: Floats, errors: Floats) -> Integers:
        """Add `paths[:, order]` to the sum, and return that order. The first member keeps its own.

        `paths` has a row for each step. `errors` are the member's one-step errors up to the origin, with NaN where it
        has none. Both are already weighted, and have the same steps for all members.
        """
        index = self._members
        if index == 0:
            self.paths, self._errors = np.zeros(paths.shape), ErrorSum(len(errors))
        self._members += 1
        order = np.arange(paths.shape[1])
        outline = Outline(paths)
        if outline.spreads.any():
            standard = standard_errors(errors)
            leads = outline.blocks.middle_leads
            dependence = self._errors.dependence_of(standard, leads)
            is_short = np.count_nonzero(standard) < FEWEST_COMMON_ERRORS
            # If no member before has errors, those are at fault, and are named already.
            if is_short or (dependence is None and not self._errors.is_empty):
                self._unmeasured.append(index)
            if dependence is None:
                dependence = Dependence(np.full(len(leads), ASSUMED_CORRELATION), ASSUMED_CORRELATION)
            if self._members_with_spread:
                order = matching_order(Outline(self.paths), outline, dependence, [self._seed, index])
            if not is_short:
                self._errors.add(standard, float(outline.spreads.mean()))
            self._members_with_spread += 1
        self.paths += paths.take(order, axis=1)
        return order
