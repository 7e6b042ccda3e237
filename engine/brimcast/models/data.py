"""A series as models see it."""

from functools import cached_property

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice, some_of
from brimcast.models.clock import follows_wall_clock, on_wall_clock, with_found_clock
from brimcast.models.covariates.holes import HoleFiller, find_holes
from brimcast.models.design import Design
from brimcast.models.working_scale import WorkingScale
from brimcast.series import Series
from brimcast.series.capacity import rescale
from brimcast.series.coarse import interpolation_warnings, with_filled_covariates
from brimcast.series.gaps import carry_forward
from brimcast.series.quality import Quality
from brimcast.series.scaling import Scaled, scale
from brimcast.series.time.clock_changes import has_local_hours, wall_steps
from brimcast.series.unrestricted import unrestricted


def ready_to_fit(series: Series) -> Series:
    """The series with what a fit settles, and an append leaves alone: its labels and its clock."""
    return with_found_clock(series.without_unused_labels())


class ModelData:
    """A series with what models derive from it: its scaling, its faults and its regressors.

    `given` is the user's series. `series` is its plain form, which is all that a model sees: no restrictions, a
    fixed ceiling, numbers in place of labels, days of 24 hours, and no recent holes in the covariates. Most series are
    their own plain form.

    Each of the rest is worked out once, and the members of an ensemble share one of these.
    """

    def __init__(self, series: Series, default_bounds: tuple[float, float]) -> None:
        self.given = series
        series = unrestricted(series, default_bounds)
        series, self._interpolated = with_filled_covariates(series)
        self.filled_covariates = series.covariates
        if series.capacity is not None:
            # Called for its error, which can quote the user's readings only before they are rescaled.
            scale(series, default_bounds, 0.0)
        plain = series.at_last_capacity().without_labels()
        if follows_wall_clock(series):
            plain = on_wall_clock(plain, self.plain_steps(len(series)))
        elif series.timeline is not None and series.clock is None and has_local_hours(series.timeline):
            # A refit to a bootstrap replicate must not find another clock.
            plain = plain.altered(clock="elapsed", notices=())
        holes = find_holes(plain)
        self.filler = HoleFiller(plain, holes) if holes else None
        self.series = plain if self.filler is None else self.filler.fill(plain, np.random.default_rng(0))
        self._default_bounds = default_bounds
        self._scalings: dict[float | None, Scaled] = {}
        self._working_scales: dict[tuple[float, str], WorkingScale] = {}
        self._regressors: dict[Design, Floats] = {}

    def plain_steps(self, stop: int) -> Integers:
        """For each step of the given series up to `stop`, which may lie past its end, the step in the plain form."""
        if self.given.timeline is not None and follows_wall_clock(self.given):
            return wall_steps(self.given.timeline, stop)
        return np.arange(stop)

    def at_given_steps(self, values: Floats) -> Floats:
        """One of the plain form's values for each given step. An hour that comes twice has them the second time."""
        if not follows_wall_clock(self.given):
            return values
        steps = self.plain_steps(len(self.given))
        lowest_from_here = np.minimum.accumulate(steps[::-1])[::-1]
        is_kept = np.append(steps[:-1] < lowest_from_here[1:], True)
        return np.where(is_kept, values[np.minimum(steps, len(values) - 1)], np.nan)

    def at_given_capacity(self, values: Floats) -> Floats:
        """Values at the last capacity, one for each given step, as the same shares of that step's capacity."""
        if self.given.capacity is None or self.given.bounds is None:
            return values
        return rescale(values, *self.given.bounds, carry_forward(self.given.capacity))

    def given_scaled(self, margin: float) -> Scaled:
        """The given series between its bounds, for what is said of its steps."""
        if follows_wall_clock(self.given):
            return scale(self.given, self._default_bounds, margin)
        return self.scaled(margin)

    def covariate_warnings(self) -> list[Notice]:
        """Names the covariates with gaps, and says what stands in for them."""
        notices = interpolation_warnings(self._interpolated)
        holes, earlier = {} if self.filler is None else self.filler.holes, self.given.earlier
        for name, column in self.filled_covariates.items():
            missing = np.count_nonzero(np.isnan(column)) + (0 if earlier is None else earlier.covariate_gaps[name])
            if not missing:
                continue
            treatment = "Each takes the value before it, or the first one."
            if any(drawn == name or drawn.startswith(f"{name}=") for drawn in holes):
                treatment = (
                    "The latest are drawn from what the readings around them suggest, and the intervals allow for that."
                    " Any earlier one takes the value before it."
                )
            message = f"The covariate {name!r} lacks {missing} values. {treatment}"
            notices.append(Notice(code="covariate_gaps", message=message))
        return notices

    def new_label_warnings(self, fitted_steps: int) -> list[Notice]:
        """Names the labels that first came after the fit. A tail has none."""
        if self.given.earlier is not None:
            return []
        notices = []
        for name, labels in self.given.categories.items():
            column = self.given.covariates[name]
            new = np.setdiff1d(column[~np.isnan(column)], column[:fitted_steps])
            if len(new):
                message = (
                    f"The covariate {name!r} has been {some_of([repr(labels[int(at)]) for at in new])} only since the"
                    f" fit, so the model takes that for {labels[0]!r}. If it is misspelt, correct it. If not, refit."
                )
                notices.append(Notice(code="new_label", message=message))
        return notices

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
        rows = self._regressors.get(design)
        if rows is None:
            rows = self._regressors[design] = design.matrix(self.series, 0, len(self.series))
        return rows
