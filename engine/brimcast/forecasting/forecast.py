"""Forecasts: every figure but the plug-in comes from one set of simulated paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.sorting import sort_in_place
from brimcast.schema import Schema, check_level
from brimcast.series import Series
from brimcast.series.frames import data_frame

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_LEVELS = (80.0, 95.0)


class Interval(Schema):
    """A central interval. `level` is a percentage."""

    level: float
    lower: list[float]
    upper: list[float]


class Quantile(Schema):
    quantile: float
    values: list[float]


class Risk(Schema):
    """The chance of being strictly below or above the threshold at each step, and at any step up to it."""

    threshold: float
    below: list[float]
    ever_below: list[float]
    above: list[float]
    ever_above: list[float]


class ForecastReport(Schema):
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


@dataclass(frozen=True, repr=False)
class Forecast:
    """`paths` has a row for each step and a column for each path, in the user's units."""

    series: Series
    bounds: tuple[float, float]
    paths: Floats
    plug_in: Floats
    warnings: list[Notice]

    def __repr__(self) -> str:
        return f"<Forecast of {len(self.paths)} steps from {self.paths.shape[1]} paths>"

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
    def mean(self) -> Floats:
        # Rounding can carry the mean of equal numbers past them, and so past a bound.
        return np.clip(self.paths.mean(axis=1), self._ordered[:, 0], self._ordered[:, -1])

    def quantile(self, probability: float) -> Floats:
        if not 0 < probability < 1:
            raise InputError(
                "invalid_quantile",
                f"A quantile lies between 0 and 1, such as 0.1, but this is {probability}.",
                "/quantiles",
            )
        last = self.paths.shape[1] - 1
        index, share = divmod(probability * last, 1)
        ordered = self._ordered
        below, above = ordered[:, int(index)], ordered[:, min(int(index) + 1, last)]
        return np.minimum(below + share * (above - below), above)

    def interval(self, level: float) -> Interval:
        tail = (1 - check_level(level) / 100) / 2
        return Interval(
            level=level, lower=self.quantile(tail).tolist(), upper=self.quantile(min(1 - tail, 1 - 1e-16)).tolist()
        )

    def risk(self, threshold: float) -> Risk:
        shares = {}
        for side, crossed in (("below", self.paths < threshold), ("above", self.paths > threshold)):
            shares[side] = [np.count_nonzero(row) / len(row) for row in crossed]
            shares[f"ever_{side}"] = [np.count_nonzero(row) / len(row) for row in accumulate(crossed, np.logical_or)]
        return Risk(threshold=threshold, **shares)

    def report(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[float] = (),
        sample_paths: int = 0,
    ) -> ForecastReport:
        return ForecastReport(
            timestamps=self.timestamps,
            frequency=str(self.series.timeline.frequency) if self.series.timeline else None,
            median=self.median.tolist(),
            mean=self.mean.tolist(),
            plug_in=self.plug_in.tolist(),
            intervals=[self.interval(level) for level in levels],
            quantiles=[Quantile(quantile=entry, values=self.quantile(entry).tolist()) for entry in quantiles],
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
