"""What a series' earlier steps showed, so that its tail can stand in for all of it.

`models.checkpoints` makes this. Steps are counted from the tail's first, unless a comment says otherwise.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice
from brimcast.series.capacity import rescale

# The least and the most. They are infinite, and the wrong way round, where there is no value.
Range = tuple[float, float]


def extent(values: Floats, before: Range | None = None) -> Range:
    """The range of the values that are known, together with any range before them."""
    least, most = (np.inf, -np.inf) if before is None else before
    return float(np.fmin.reduce(values, initial=least)), float(np.fmax.reduce(values, initial=most))


class Tally(NamedTuple):
    steps: int
    # The label of the first of them.
    first: str


class Extremes(NamedTuple):
    """Of all readings, and of those strictly inside the bounds."""

    least: float
    most: float
    least_inside: float
    most_inside: float


class JumpLimits(NamedTuple):
    """A surprise over one of these is a jump: there and back, or to a new level."""

    spike: float
    step: float


class LongRuns(NamedTuple):
    """The runs of at least `length` equal readings, which only the whole series can tell from a stuck meter."""

    length: int
    # The last step of each, and of each in which the meter was stuck.
    until: list[int]
    stuck_until: list[int]


class Pool(NamedTuple):
    """One-step errors for paths to repeat, at rising steps."""

    steps: Integers
    errors: Floats

    def followed_by(self, later: "Pool") -> "Pool":
        return Pool(np.concatenate([self.steps, later.steps]), np.concatenate([self.errors, later.errors]))


@dataclass(frozen=True)
class Earlier:
    # On the wall clock, the plain form of a series may have another count of steps.
    steps: int
    plain_steps: int
    readings: int
    # Counted from the whole series' first step.
    first_reading: int
    flaws: dict[str, Tally]
    covariate_gaps: dict[str, int]

    # These four are in the unit of the readings, as shares of the ceiling in `bounds`.
    bounds: tuple[float, float]
    extremes: Extremes
    fitted_range: Range
    jump_limits: JumpLimits

    capacity_range: Range | None
    covariate_ranges: dict[str, Range]
    fitted_covariate_ranges: dict[str, Range]
    runs: LongRuns
    # Where the whole series and its tail were warned of differently: what each was told.
    whole_warnings: list[Notice] = field(default_factory=list)
    tail_warnings: list[Notice] = field(default_factory=list)
    # By the label of the spec whose errors they are.
    pools: Mapping[str, Pool] = field(default_factory=dict)
    # The covariates of the earlier steps themselves. Only a forecast that draws their future needs them.
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def at_ceiling(self, ceiling: float) -> Self:
        """The same for a series whose last capacity is now this."""
        floor, then = self.bounds
        if ceiling == then:
            return self
        values = np.array([*self.extremes, *self.fitted_range])
        *extremes, least, most = np.where(values == then, ceiling, rescale(values, floor, then, ceiling)).tolist()
        limits = JumpLimits(*(limit * (ceiling - floor) / (then - floor) for limit in self.jump_limits))
        return replace(
            self, bounds=(floor, ceiling), extremes=Extremes(*extremes), fitted_range=(least, most), jump_limits=limits
        )

    def as_of_whole(self, notices: list[Notice]) -> list[Notice]:
        """A tail's warnings as the whole's: while the tail tells what it told at first, the whole's word stands."""
        new = [notice for notice in notices if notice not in self.tail_warnings]
        codes = {notice.code for notice in new}
        return new + [notice for notice in self.whole_warnings if notice.code not in codes]
