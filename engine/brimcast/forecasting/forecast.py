"""Forecasts: every figure but the plug-in comes from one set of simulated paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from brimcast.arrays import Document, Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.crossings import crossing_shares
from brimcast.kernels.sorting import sort_in_place
from brimcast.printing import Printed, Printout
from brimcast.schema import Schema, check_level
from brimcast.series import Series
from brimcast.series.frames import data_frame
from brimcast.series.scaling import far_out

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_LEVELS = (80.0, 95.0)

Side = Literal["below", "above"]


def crossing_side(threshold: float, present: float) -> Side:
    """Where a series at this level would be after crossing the threshold."""
    return "below" if threshold <= present else "above"


def _ends_of(level: float) -> tuple[float, float]:
    """The probabilities at the ends of a central interval."""
    tail = (1 - check_level(level) / 100) / 2
    return tail, min(1 - tail, 1 - 1e-16)


class Interval(Schema):
    """A central interval. `level` is a percentage."""

    level: float
    lower: list[float]
    upper: list[float]


class Quantile(Schema):
    quantile: float
    values: list[float]


class Risk(Schema):
    """The chance of being strictly below or above the threshold at each step, and at any step up to it.

    Being on the floor counts as below the floor, and being on the ceiling as above the ceiling.
    """

    threshold: float
    below: list[float]
    ever_below: list[float]
    above: list[float]
    ever_above: list[float]
    side: Side | None = None
    """The side to watch: that of an asset's alert, or else the one that the last reading is not on. Null is both."""

    @property
    def sides(self) -> tuple[Side, ...]:
        """Those to show: its own, or else both."""
        return ("below", "above") if self.side is None else (self.side,)

    def chance(self, side: Side) -> float:
        """Of being on this side at any step."""
        return (self.ever_below if side == "below" else self.ever_above)[-1]


class ForecastReport(Printed, Schema):
    """A forecast in the user's units, with one entry for each step."""

    timestamps: list[str] | None
    """Null where the series has no dates."""
    frequency: str | None
    median: list[float]
    mean: list[float]
    plug_in: list[float]
    """The model's recursion with all future errors at zero."""
    intervals: list[Interval]
    quantiles: list[Quantile]
    risk: list[Risk]
    sample_paths: list[list[float]]
    """Equally likely paths, where asked for."""

    def columns(self) -> dict[str, list[float]]:
        """The forecast as a flat table."""
        table = {"median": self.median, "mean": self.mean, "plug_in": self.plug_in}
        for interval in self.intervals:
            table |= {f"lower_{interval.level:g}": interval.lower, f"upper_{interval.level:g}": interval.upper}
        table |= {f"quantile_{entry.quantile:g}": entry.values for entry in self.quantiles}
        for risk in self.risk:
            table |= {
                f"{side}_{risk.threshold:g}": getattr(risk, side)
                for side in ("below", "ever_below", "above", "ever_above")
            }
        return table

    def brief_rows(self) -> list[Document]:
        """A row for each step, with the median, the intervals, the quantiles and the risks as percentages."""
        columns: dict[str, Sequence[object]] = {"step": range(1, len(self.median) + 1)}
        if self.timestamps is not None:
            columns["timestamp"] = self.timestamps
        for name, values in self.columns().items():
            if name.startswith(("median", "lower_", "upper_", "quantile_")):
                columns[name] = values
        for risk in self.risk:
            for side in risk.sides:
                for name in (side, f"ever_{side}"):
                    columns[f"{name}_{risk.threshold:g}"] = [f"{share:6.1%}" for share in getattr(risk, name)]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _printout(self) -> Printout:
        return Printout(f"Forecast of {len(self.median):,} steps", self.brief_rows())


@dataclass(frozen=True, repr=False)
class Forecast(Printed):
    """`paths` has a row for each step and a column for each path, in the user's units."""

    series: Series
    bounds: tuple[float, float]
    paths: Floats
    plug_in: Floats
    warnings: list[Notice]

    def _printout(self) -> Printout:
        title = f"Forecast of {len(self.paths):,} steps from {self.paths.shape[1]:,} paths"
        return Printout(title, self.report().brief_rows(), self.warnings)

    @cached_property
    def present(self) -> float:
        """The last reading that is neither far outside the bounds nor excluded, or else the first step's median."""
        series = self.series
        is_usable = ~np.isnan(series.values) & ~far_out(series.at_last_capacity().values, *self.bounds)
        if series.restrictions:
            is_usable &= ~series.effects().is_excluded
        usable = series.values[is_usable]
        return float(usable[-1] if len(usable) else self.median[0])

    @cached_property
    def _ordered(self) -> Floats:
        ordered = np.array(self.paths, np.float64, order="C")
        sort_in_place(ordered)
        return ordered

    @property
    def timestamps(self) -> list[str] | None:
        return self.series.labels(len(self.series), len(self.series) + len(self.paths))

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

    def risk(self, threshold: float) -> Risk:
        # Nothing passes a bound, so there it counts to reach it.
        under = np.nextafter(threshold, np.inf) if threshold == self.bounds[0] else threshold
        over = np.nextafter(threshold, -np.inf) if threshold == self.bounds[1] else threshold
        shares = crossing_shares(np.ascontiguousarray(self.paths, np.float64), float(under), float(over))
        named = dict(zip(("below", "ever_below", "above", "ever_above"), shares.tolist(), strict=True))
        return Risk(threshold=threshold, side=crossing_side(threshold, self.present), **named)

    def threshold_warnings(self, thresholds: Sequence[float]) -> list[Notice]:
        """One for each threshold that is outside the bounds, and so may be in another unit."""
        low, high = self.bounds
        return [
            Notice(
                code="threshold_outside_bounds",
                message=(
                    f"The threshold {threshold:g} lies outside the bounds [{low:g}, {high:g}]. Thresholds are in"
                    " the series' own unit."
                ),
            )
            for threshold in thresholds
            if not low <= threshold <= high
        ]

    def report(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[float] = (),
        sample_paths: int = 0,
    ) -> ForecastReport:
        ends = [end for level in levels for end in _ends_of(level)]
        rows = iter(self._quantiles([0.5, *ends, *quantiles]).tolist())
        return ForecastReport(
            timestamps=self.timestamps,
            frequency=str(self.series.timeline.frequency) if self.series.timeline else None,
            median=next(rows),
            mean=self.mean.tolist(),
            plug_in=self.plug_in.tolist(),
            intervals=[Interval(level=level, lower=next(rows), upper=next(rows)) for level in levels],
            quantiles=[Quantile(quantile=entry, values=next(rows)) for entry in quantiles],
            risk=[self.risk(threshold) for threshold in thresholds],
            sample_paths=self.paths[:, :sample_paths].T.tolist(),
        )

    def to_frame(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[float] = (),
    ) -> "DataFrame":
        """A row for each step, indexed by time where the series has dates. Needs pandas."""
        timeline, steps = self.series.timeline, range(1, len(self.paths) + 1)
        index = [timeline.at(len(self.series) + step - 1) for step in steps] if timeline else list(steps)
        return data_frame(self.report(levels, quantiles, thresholds).columns(), index)
