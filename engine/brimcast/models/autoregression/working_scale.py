"""The scale that an autoregression is fitted on: the link scale where there are bounds, or the user's own."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.links import LINK_CODES, from_link_scale, to_link_scale
from brimcast.series.scaling import Scaled


class WorkingScale:
    def __init__(self, scaled: Scaled, link: str) -> None:
        self._scaled = scaled
        self._link = LINK_CODES[link]
        self.is_linked = scaled.is_bounded and link != "identity"
        self.span = scaled.high - scaled.low if scaled.is_bounded else 1.0
        self.values = self.from_user(scaled.values)
        # What a path feeds back is held between these, so that one extreme draw cannot drag it onto a bound.
        self.low, self.high = self.from_user(np.array([scaled.low, scaled.high])).tolist()

    def from_user(self, values: Floats) -> Floats:
        if not self._scaled.is_bounded:
            return values
        scaled = self._scaled._replace(values=values)
        if not self.is_linked:
            return scaled.unit()
        return np.where(np.isnan(values), np.nan, to_link_scale(self._link, scaled.log_odds()[0]))

    def to_user(self, values: Floats) -> Floats:
        if self.is_linked:
            values = from_link_scale(self._link, values.ravel()).reshape(values.shape)
        return self._scaled.from_unit(values) if self._scaled.is_bounded else values
