"""The scale that an autoregression is fitted on: the link scale where there are bounds, or the user's own."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.links import LINK_CODES, to_link_scale
from brimcast.series.scaling import Scaled


class WorkingScale:
    def __init__(self, scaled: Scaled, link: str) -> None:
        self._scaled = scaled
        self._link = LINK_CODES[link]
        self.is_linked = scaled.is_bounded and link != "identity"
        self.span = scaled.high - scaled.low if scaled.is_bounded else 1.0
        with_bounds = self.from_user(np.concatenate([scaled.values, scaled.bounds]))
        self.values = with_bounds[:-2]
        # What a path feeds back is held between these, so that one extreme draw cannot drag it onto a bound.
        self.low, self.high = with_bounds[-2:].tolist()

    def from_user(self, values: Floats) -> Floats:
        if not self._scaled.is_bounded:
            return values
        scaled = self._scaled._replace(values=values)
        if not self.is_linked:
            return scaled.unit()
        linked = to_link_scale(self._link, scaled.log_odds()[0])
        linked[np.isnan(values)] = np.nan
        return linked

    def to_user(self, values: Floats) -> Floats:
        """The reverse of `from_user`. It overwrites the values."""
        return self._scaled.from_link(self._link, values) if self._scaled.is_bounded else values
