"""Forecasts: every figure but the plug-in comes from one set of simulated paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from brimcast.arrays import Document, Floats, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.forecasting.curves import Curve, GivenThreshold, levels_of, read_threshold
from brimcast.forecasting.options import Aggregate
from brimcast.forecasting.report import CHANCES, ForecastReport, Interval, Quantile, Risk, crossing_side
from brimcast.forecasting.selection import Selection, require_dates
from brimcast.kernels.crossings import crossing_shares
from brimcast.kernels.sorting import sort_in_place
from brimcast.printing import Printed, Printout
from brimcast.schema import check_level
from brimcast.series import Series
from brimcast.series.frames import data_frame
from brimcast.series.gaps import last_step
from brimcast.series.scaling import far_out
from brimcast.series.time.frequency import DAY
from brimcast.series.time.periods import usual_seconds

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_LEVELS = (80.0, 95.0)
_CURVE_AT_START = Notice(
    code="curve_at_period_start",
    message=(
        "Each period's figure is compared with the curve's level at that period's start alone. For the chance of"
        " crossing the curve at any step, ask for the window with no aggregate."
    ),
)


def _ends_of(level: float) -> tuple[float, float]:
    """The probabilities at the ends of a central interval."""
    tail = (1 - check_level(level) / 100) / 2
    return tail, min(1 - tail, 1 - 1e-16)


def _short_curve_warnings(curve: Curve, levels: Floats) -> list[Notice]:
    without = np.count_nonzero(np.isnan(levels))
    span = f"The dates of {curve.label!r} run from {min(curve.points)} to {max(curve.points)}"
    if without == len(levels):
        message = f"{span}, so it has no level at any step, and nothing crosses it. Give it dates in the forecast."
        return [Notice(code="curve_misses_forecast", message=message)]
    message = f"{span}, so it has no level at {without} of the {len(levels)} steps. Nothing crosses it there."
    return [Notice(code="curve_ends", message=message)] if without else []


@dataclass(frozen=True, repr=False)
class Forecast(Printed):
    """`paths` has a row for each step and a column for each path, in the user's units."""

    series: Series
    bounds: tuple[float, float]
    paths: Floats
    plug_in: Floats
    warnings: list[Notice]
    # Which steps or periods the rows are. By default, the steps that follow the series.
    selection: Selection | None = None
    # Set for an aggregate, whose bounds do not tell which readings are usable.
    last_reading: float | None = None
    # Of a sum with late members: the paths over its series' last steps, which have no whole reading yet.
    bridge: Floats | None = None

    def _printout(self) -> Printout:
        title = f"Forecast of {len(self.paths):,} steps from {self.paths.shape[1]:,} paths"
        return Printout(title, self.report().brief_rows(), self.warnings)

    @cached_property
    def usable_readings(self) -> Floats:
        """The readings, with gaps for those that are far outside the bounds or excluded."""
        series = self.series
        is_unusable = far_out(series.at_last_capacity().values, *self.bounds)
        if series.restrictions:
            is_unusable |= series.effects().is_excluded
        return np.where(is_unusable, np.nan, series.values)

    @cached_property
    def present(self) -> float:
        """The last usable reading, or else the first step's median."""
        if self.last_reading is not None:
            return self.last_reading
        readings = self.usable_readings
        last = last_step(readings)
        return float(self.median[0] if last < 0 else readings[last])

    @property
    def aggregate(self) -> Aggregate | None:
        return None if self.selection is None else self.selection.aggregate

    @property
    def _steps(self) -> range:
        """Those of the series that the rows are, where they are not periods."""
        first = len(self.series) + (0 if self.selection is None else self.selection.steps.start)
        return range(first, first + len(self.paths))

    @cached_property
    def moments(self) -> list[datetime] | None:
        """The local time of each step, or of each period's start. None where the series has no dates."""
        if self.series.timeline is None:
            return None
        if self.selection is not None and self.selection.periods:
            return [period.start for period in self.selection.periods if period.start is not None]
        return list(map(self.series.timeline.at, self._steps))

    @cached_property
    def _ordered(self) -> Floats:
        ordered = np.array(self.paths, np.float64, order="C")
        sort_in_place(ordered)
        return ordered

    @cached_property
    def timestamps(self) -> list[str] | None:
        timeline = self.series.timeline
        if timeline is None or self.aggregate is None:
            return self.series.labels(self._steps.start, self._steps.stop)
        return [timeline.written(moment) for moment in self.moments or ()]

    @property
    def frequency(self) -> str | None:
        """The step or the period. None where there are no dates, or there is one figure for a window."""
        if self.aggregate is not None:
            return None if self.aggregate.period is None else self.aggregate.every
        return str(self.series.timeline.frequency) if self.series.timeline else None

    @property
    def median(self) -> Floats:
        return self.quantile(0.5)

    @property
    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the greatest of the paths at each step."""
        return self._ordered[:, 0], self._ordered[:, -1]

    @property
    def mean(self) -> Floats:
        # Rounding can carry the mean of equal numbers past them, and so past a bound.
        return np.clip(self.paths.mean(axis=1), *self.extremes)

    def quantile(self, probability: float) -> Floats:
        return self._quantiles([probability])[0]

    def _quantiles(self, probabilities: Sequence[float]) -> Floats:
        """A row for each probability."""
        for probability in probabilities:
            if not 0 < probability < 1:
                message = f"A quantile lies between 0 and 1, such as 0.1, but this is {probability}."
                raise InputError("invalid_quantile", message, "/quantiles")
        last = self.paths.shape[1] - 1
        ranks, shares = np.divmod(np.multiply(probabilities, last), 1)
        ranks = ranks.astype(np.int64)
        below, above = self._ordered[:, ranks], self._ordered[:, np.minimum(ranks + 1, last)]
        return np.minimum(below + shares * (above - below), above).T

    def interval(self, level: float) -> Interval:
        lower, upper = self._quantiles(_ends_of(level)).tolist()
        return Interval(level=level, lower=lower, upper=upper)

    def _curve_levels(self, curve: Curve) -> tuple[float, Floats]:
        """Its level at the series' last step, and at each step of the forecast."""
        timeline = require_dates(self.series, "A curve", "/thresholds")
        assert self.moments is not None
        moments = [timeline.at(len(self.series) - 1), *self.moments]
        levels = curve.levels_at(moments, by_time_of_day=timeline.frequency.unit == "seconds")
        return float(levels[0]), levels[1:]

    def risk(self, threshold: GivenThreshold) -> Risk:
        """For a level, or for a curve such as `{"name": "Rule curve", "points": {"01-01": 120, "06-01": 260}}`."""
        threshold = read_threshold(threshold)
        if isinstance(threshold, Curve):
            now, levels = self._curve_levels(threshold)
            first = float(np.append(levels[~np.isnan(levels)], levels_of(threshold))[0])
            of_curve: Document = {"name": threshold.name, "levels": to_nullable(levels)}
        else:
            now, first, levels, of_curve = threshold, threshold, np.full(len(self.paths), threshold), {}
        # Nothing passes a bound, so there it counts to reach it.
        under = np.where(levels == self.bounds[0], np.nextafter(levels, np.inf), levels)
        over = np.where(levels == self.bounds[1], np.nextafter(levels, -np.inf), levels)
        shares = crossing_shares(np.ascontiguousarray(self.paths, np.float64), under, over)
        risk = Risk(threshold=first, **dict(zip(CHANCES, shares.tolist(), strict=True)), **of_curve)
        if self.aggregate is not None and self.aggregate.adds_up:
            return risk.watched_on(crossing_side(first, self.median[0]), self.timestamps)
        if np.isnan(now):
            # A curve that begins later is judged by where the series will probably be by then.
            return risk.watched_on(crossing_side(first, self.median[np.isnan(levels).argmin()]), self.timestamps)
        return risk.watched_on(crossing_side(now, self.present), self.timestamps)

    @property
    def _has_long_periods(self) -> bool:
        """Whether its figures are levels over spans in which a curve may move."""
        if self.aggregate is None or self.aggregate.adds_up:
            return False
        return self.aggregate.period is None or usual_seconds(self.aggregate.period) > DAY

    def threshold_warnings(self, thresholds: Sequence[GivenThreshold]) -> list[Notice]:
        """Names each threshold that is outside the bounds, and so may be in another unit, and each curve that ends."""
        (low, high), notices = self.bounds, []
        for threshold in map(read_threshold, thresholds):
            if strays := [level for level in levels_of(threshold) if not low <= level <= high]:
                whose = "the series' own unit" if self.aggregate is None else "the unit of the aggregate"
                message = (
                    f"The threshold {strays[0]:g} lies outside the bounds [{low:g}, {high:g}]. Thresholds are in"
                    f" {whose}."
                )
                notices.append(Notice(code="threshold_outside_bounds", message=message))
            if isinstance(threshold, Curve) and self._has_long_periods:
                notices.append(_CURVE_AT_START)
            if isinstance(threshold, Curve) and not threshold.is_yearly:
                notices += _short_curve_warnings(threshold, self._curve_levels(threshold)[1])
        return notices

    def report(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[GivenThreshold] = (),
        sample_paths: int = 0,
    ) -> ForecastReport:
        ends = [end for level in levels for end in _ends_of(level)]
        rows = iter(self._quantiles([0.5, *ends, *quantiles]).tolist())
        return ForecastReport(
            timestamps=self.timestamps,
            frequency=self.frequency,
            median=next(rows),
            mean=self.mean.tolist(),
            plug_in=self.plug_in.tolist(),
            intervals=[Interval(level=level, lower=next(rows), upper=next(rows)) for level in levels],
            quantiles=[Quantile(quantile=entry, values=next(rows)) for entry in quantiles],
            risk=[self.risk(threshold) for threshold in thresholds],
            sample_paths=self.paths[:, :sample_paths].T.tolist(),
            aggregate=self.aggregate,
        )

    def to_frame(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[GivenThreshold] = (),
    ) -> "DataFrame":
        """A row for each step, indexed by time where the series has dates. Needs pandas."""
        index: Sequence[object] = self.moments or list(range(1, len(self.paths) + 1))
        return data_frame(self.report(levels, quantiles, thresholds).columns(), index)
