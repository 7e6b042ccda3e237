"""What the networks see at a step: each covariate around that step, and the step's place in each cycle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Floats, Singles
from brimcast.kernels.harmonics import harmonic_waves
from brimcast.kernels.network.products import TILE_ROWS
from brimcast.models.cycles import is_covered
from brimcast.models.design import Future
from brimcast.series import Series
from brimcast.series.gaps import at_unseen_times_of_day, carry_forward
from brimcast.series.scaling import far_out
from brimcast.series.time.frequency import DAY

# Weather forecasts are often a little early or late, so the hours around a step tell as much as the step itself.
_NEIGHBOURS = (-3, -2, -1, 1, 2, 3)
_HALF_WIDTHS = (2, 6, 12)
_FEW_NEIGHBOURS = (-1, 1)
_FEW_HALF_WIDTHS = (3,)
_READINGS_PER_INPUT = 30
# Past this skewness, as for rain, the networks see the covariate's square root.
_SKEWED = 2.0
# A value is a stray if it lies outside the range of all but the tails by so many times that range.
_TAIL, _FARTHEST_IN_RANGES = 0.01, 20.0
_MAIN_HARMONICS = 4
# A cycle of up to this many days or steps has an input for each of them.
_MOST_PARTS = 7
# The inputs of a second, longer cycle are this small, so that weight decay holds them back unless they help.
_MINOR_SIZE = 0.3

Reach = Annotated[int, Field(ge=-(10**6), le=10**6)]


@dataclass(frozen=True)
class CovariateInput:
    name: str
    # Values are held inside the range that the fit saw, since a network is not to be trusted outside it.
    least: float
    most: float
    is_skewed: bool
    mean: float = 0.0
    spread: Annotated[float, Field(gt=0)] = 1.0

    def standardise(self, values: Floats) -> Floats:
        excess = np.clip(values, self.least, self.most) - self.least
        return ((np.sqrt(excess) if self.is_skewed else excess) - self.mean) / self.spread


@dataclass(frozen=True)
class CycleInput:
    """Either a flag for each of the cycle's equal `parts`, or its first `harmonics`."""

    name: str
    length: Annotated[float, Field(ge=2, le=1e12)]
    size: Annotated[float, Field(gt=0, le=10)]
    parts: Annotated[int, Field(ge=0, le=_MOST_PARTS)] = 0
    harmonics: Annotated[int, Field(ge=0, le=50)] = 0
    # The steps from the start of a part to the start of the series, so that weekdays change at midnight.
    phase: Annotated[float, Field(ge=0, le=1e12)] = 0.0

    @property
    def is_minor(self) -> bool:
        return self.size < 1

    @property
    def width(self) -> int:
        return self.parts + 2 * self.harmonics

    def columns(self, start: int, stop: int) -> Iterator[Floats]:
        part = np.floor((np.arange(start, stop) + self.phase) * self.parts / self.length + 1e-9)
        for index in range(self.parts):
            yield 2 * self.size * (part % self.parts == index)
        if self.harmonics:
            yield from math.sqrt(2) * self.size * harmonic_waves(float(self.length), self.harmonics, start, stop)


@dataclass(frozen=True)
class Inputs:
    covariates: tuple[CovariateInput, ...]
    # Each covariate enters at its step, so many steps away, and as centred means that reach so far each way.
    neighbours: Annotated[tuple[Reach, ...], Field(max_length=20)]
    half_widths: Annotated[tuple[Annotated[int, Field(ge=1, le=10**6)], ...], Field(max_length=20)]
    cycles: tuple[CycleInput, ...]

    @property
    def window(self) -> int:
        """The number of columns for each covariate."""
        return 1 + len(self.neighbours) + len(self.half_widths)

    @property
    def reach(self) -> int:
        """How many steps away a covariate's value can still enter."""
        return max(map(abs, (0, *self.neighbours, *self.half_widths)))

    @property
    def groups(self) -> dict[str, slice]:
        """The columns of each covariate and each cycle, under the names that other models give them."""
        widths = {f"x.{covariate.name}": self.window for covariate in self.covariates}
        widths |= {cycle.name: cycle.width for cycle in self.cycles}
        stops = np.cumsum(list(widths.values())).tolist()
        return {name: slice(stop - width, stop) for (name, width), stop in zip(widths.items(), stops, strict=True)}

    @property
    def width(self) -> int:
        """The number of columns, with the zeros that fill up the last tile."""
        used = max((columns.stop for columns in self.groups.values()), default=1)
        return math.ceil(used / TILE_ROWS) * TILE_ROWS

    def matrix(self, series: Series, start: int, stop: int, future: Future, known_until: int) -> Singles:
        """A row for each step from `start` up to `stop`. Covariates from the step `known_until` on are not seen."""
        columns = np.zeros((self.width, stop - start), np.float32)
        for index, column in enumerate(self._columns(series, start, stop, future, known_until)):
            columns[index] = column
        return np.ascontiguousarray(columns.T)

    def _columns(self, series: Series, start: int, stop: int, future: Future, known_until: int) -> Iterator[Floats]:
        reach = self.reach
        # At either end, the nearest known value stands in for those beyond it.
        steps = np.clip(np.arange(start - reach, stop + reach), 0, known_until - 1)
        count = stop - start
        for covariate in self.covariates:
            values = covariate.standardise(_covariate_path(series, covariate.name, future)[steps])
            for offset in (0, *self.neighbours):
                yield values[reach + offset :][:count]
            sums = np.concatenate([[0.0], np.cumsum(values)])
            for half in self.half_widths:
                yield (sums[reach + half + 1 :][:count] - sums[reach - half :][:count]) / (2 * half + 1)
        for cycle in self.cycles:
            yield from cycle.columns(series.steps_before + start, series.steps_before + stop)


def _covariate_path(series: Series, name: str, future: Future) -> Floats:
    """A covariate's past and future, with its gaps filled."""
    past = series.covariates[name]
    path = np.concatenate([past, future[name]]) if future else past
    if future and np.isnan(past).any():
        # Where a logger writes no rows at night, the networks have never seen the night's weather.
        path[at_unseen_times_of_day(past, series.cycles.get("daily", 0.0), len(path))] = np.nan
    return carry_forward(path)


def _plan_covariate(name: str, values: Floats) -> CovariateInput:
    known = values[~np.isnan(values)]
    low, high = np.quantile(known, [_TAIL, 1 - _TAIL])
    # One fill value, such as −9999, would otherwise squeeze all the real ones together.
    if low < high:
        known = known[~far_out(known, low, high, share=_FARTHEST_IN_RANGES)]
    deviations = (known - known.mean()) / known.std()
    unscaled = CovariateInput(name, float(known.min()), float(known.max()), bool(np.mean(deviations**3) > _SKEWED))
    seen = unscaled.standardise(known)
    return replace(unscaled, mean=float(seen.mean()), spread=float(seen.std()))


def _steps_since_midnight(series: Series) -> float:
    timeline = series.timeline
    if series.periods or timeline is None or timeline.frequency.unit != "seconds":
        return 0.0
    start = timeline.start
    return (3600 * start.hour + 60 * start.minute + start.second) % DAY / timeline.frequency.count


def _plan_cycles(series: Series) -> Iterator[CycleInput]:
    """An input for each cycle that the series covers at least once."""
    # The length of the cycle before, or one step.
    shorter = 1.0
    has_main_cycle = False
    for name, length in series.cycles.items():
        if not is_covered(len(series), length):
            return
        parts = length / shorter
        if abs(parts - round(parts)) < 1e-9 and parts <= _MOST_PARTS:
            yield CycleInput(name, length, 1.0, parts=round(parts), phase=_steps_since_midnight(series))
        elif has_main_cycle:
            yield CycleInput(name, length, _MINOR_SIZE, harmonics=1)
        else:
            yield CycleInput(name, length, 1.0, harmonics=min(_MAIN_HARMONICS, int(length / 2)))
        has_main_cycle = has_main_cycle or name != "weekly"
        shorter = length


def plan_inputs(series: Series, readings: int) -> Inputs:
    """The inputs for a fit to so many readings. No covariate may be constant."""
    covariates = tuple(_plan_covariate(name, values) for name, values in series.covariates.items())
    neighbours: tuple[int, ...] = _NEIGHBOURS
    half_widths: tuple[int, ...] = _HALF_WIDTHS
    if readings < _READINGS_PER_INPUT * len(covariates) * (1 + len(neighbours) + len(half_widths)):
        neighbours, half_widths = _FEW_NEIGHBOURS, _FEW_HALF_WIDTHS
    steps_per_hour = max(1, round(series.cycles.get("daily", 0) / 24))
    return Inputs(
        covariates,
        tuple(steps_per_hour * hours for hours in neighbours),
        tuple(steps_per_hour * hours for hours in half_widths),
        tuple(_plan_cycles(series)),
    )
