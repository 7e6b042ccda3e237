"""A series as models see it."""

from functools import cached_property

from brimcast.arrays import Floats
from brimcast.models.design import Design
from brimcast.models.working_scale import WorkingScale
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
        self._working_scales: dict[tuple[float, str], WorkingScale] = {}
        self._regressors: dict[Design, Floats] = {}

    def scaled(self, margin: float | None = 0.0) -> Scaled:
        """The series between its bounds. A `margin` of None means none, unless a reading touches a bound."""
        if margin not in self._scalings:
            scaled = scale(self.series, self._default_bounds, margin)
            self._scalings[margin] = scaled
            self._scalings[scaled.margin] = scaled
        return self._scalings[margin]

    def working_scale(self, margin: float, link: str) -> WorkingScale:
        if (margin, link) not in self._working_scales:
            self._working_scales[margin, link] = WorkingScale(self.scaled(margin), link)
        return self._working_scales[margin, link]

    def with_series(self, series: Series) -> "ModelData":
        """For a series with the same readings inside the bounds. It shares what depends on those alone."""
        other = ModelData(series, self._default_bounds)
        other.values, other.quality = self.values, self.quality
        other._scalings = {margin: scaled._replace(values=self.values) for margin, scaled in self._scalings.items()}
        return other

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
