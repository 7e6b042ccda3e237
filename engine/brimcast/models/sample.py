"""A series as the ARMA kernels take it."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import Structure

# What the kernels take in place of absent offsets.
NO_OFFSETS = np.empty((0, 0))


class Sample(NamedTuple):
    """Column 0 is step `shift` of the series."""

    structure: Structure
    log_odds: Floats
    regressors: Floats
    offsets: Floats
    shift: int

    def columns(self, start: int, stop: int | None = None) -> "Sample":
        log_odds, regressors, offsets = (
            np.ascontiguousarray(rows[:, start:stop]) for rows in (self.log_odds, self.regressors, self.offsets)
        )
        return Sample(self.structure, log_odds, regressors, offsets, self.shift + start)

    def needed_for_last(self, steps: int) -> "Sample":
        """Without the columns that cannot affect the last so many, which spares a long series a large table."""
        structure = self.structure
        first = self.log_odds.shape[1] - steps - structure.start
        # An MA term remembers every step, and so does the prediction that fills a gap.
        if first <= 0 or len(structure.ma.terms) or np.isnan(self.log_odds[0, first : first + structure.start]).any():
            return self
        return self.columns(first)


def with_gaps_until(log_odds: Floats, length: int) -> Floats:
    """The row of log odds, lengthened with gaps."""
    missing = length - log_odds.shape[1]
    return np.concatenate([log_odds, np.full((1, missing), np.nan)], axis=1) if missing else log_odds
