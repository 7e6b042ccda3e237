"""A series as models see it."""

from functools import cached_property

from brimcast.arrays import Floats
from brimcast.models.design import Design
from brimcast.series import Series
from brimcast.series.quality import Quality
from brimcast.series.scaling import Scaled, scale


class ModelData:
    """A series with what models derive from it: its scaling, its faults and its regressors.

    Each is worked out once, and the members of an ensemble share one of these.
    """

    def __init__(self, series: Series, default_bounds: tuple[float, float]) -> None:
        self.series = series
        self._default_bounds = default_bounds
        self._scalings: dict[float | None, Scaled] = {}
        self._regressors: dict[Design, Floats] = {}

    def scaled(self, margin: float | None = 0.0) -> Scaled:
        """The series between its bounds. A `margin` of None means none, unless a reading touches a bound."""
        if margin not in self._scalings:
            scaled = scale(self.series, self._default_bounds, margin)
            self._scalings[margin] = scaled
            self._scalings[scaled.margin] = scaled
        return self._scalings[margin]

    @cached_property
    def values(self) -> Floats:
        """The readings in the user's units and inside the bounds, with NaN for a gap. Shared, so never change it."""
        return self.scaled().clipped()

    @cached_property
    def quality(self) -> Quality:
        return Quality(self.series, self.values, self.scaled().bounds)

    def regressors(self, design: Design) -> Floats:
        """The design's matrix over the whole series. Shared, so never change it."""
        if design not in self._regressors:
            self._regressors[design] = design.matrix(self.series, 0, len(self.series))
        return self._regressors[design]
