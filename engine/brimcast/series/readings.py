"""A series: readings at regular steps, with their bounds and covariates."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.schema import LARGEST_NUMBER
from brimcast.series.capacity import Capacity, at_ceiling, last_capacity, read_capacity
from brimcast.series.covariates import (
    Categories,
    Columns,
    as_given,
    as_numbers,
    drop_unused_labels,
    read_column,
    require_length,
)
from brimcast.series.earlier import Earlier, extent
from brimcast.series.frames import aligned, aligned_column, is_pandas, timestamps_of
from brimcast.series.gaps import carry_forward, on_grid
from brimcast.series.numbers import Readings, read_numbers
from brimcast.series.restrictions import Effects, Restriction, Restrictions, effects_of, read_restrictions
from brimcast.series.time.frequency import WORKING_DAYS, Frequency
from brimcast.series.time.inference import place
from brimcast.series.time.moments import Moment, localise, read_moment, read_zone
from brimcast.series.time.placing import read_timestamps
from brimcast.series.time.rounding import rounding_warnings, to_minutes
from brimcast.series.time.timeline import Timeline

OutOfBounds = Literal["refuse", "gap"]
# What the daily cycle follows across a clock change: the sun, or people.
Clock = Literal["elapsed", "wall"]

_SORTED = Notice(code="sorted", message="The readings were not in time order, and were sorted.")
_OFFSET_CHANGES = Notice(
    code="clock_change",
    message=(
        "The UTC offset of the timestamps changes, and the forecast keeps the last one. If the daily cycle follows"
        ' the wall clock, as a load does, set "timezone" and "clock": "wall".'
    ),
)


class Series:
    """Readings at regular steps. None or NaN is a gap.

    Time is `timestamps`, or `start` with a `frequency`, or absent. A pandas Series brings its own.
    `period` is the length in steps of the seasonal cycle, or of several, where the frequency does not tell it.
    Covariates hold numbers, booleans or labels. `past_covariates` are not known ahead, so they need no future values.
    `capacity` is a ceiling for each step, in place of the upper bound.
    With `out_of_bounds="gap"`, values far past the bounds become gaps instead of being refused.
    `restrictions` are outages, export limits and stretches to exclude, each a dictionary such as
    `{"from": "2027-03-02", "to": "2027-03-04", "available": 0.5}`. They bear on the readings and on forecasts.
    """

    # Set where this is only the tail of a longer series.
    earlier: Earlier | None = None

    def __init__(
        self,
        values: Readings,
        *,
        bounds: Sequence[float] | None = None,
        capacity: Capacity | None = None,
        timestamps: Iterable[Moment] | None = None,
        start: Moment | None = None,
        frequency: str | None = None,
        timezone: str | None = None,
        clock: Clock | None = None,
        period: float | Sequence[float] | None = None,
        covariates: Columns | None = None,
        past_covariates: Columns | None = None,
        id: str | None = None,
        out_of_bounds: OutOfBounds = "refuse",
        restrictions: Restrictions = (),
    ) -> None:
        if is_pandas(values):
            if timestamps is None and start is None:
                timestamps = timestamps_of(values)
            covariates, past_covariates = aligned(covariates, values), aligned(past_covariates, values)
            capacity = aligned_column(capacity, values, "the capacity")
        if out_of_bounds not in ("refuse", "gap"):
            raise InputError("invalid_option", 'out_of_bounds is "refuse" or "gap".', "/series/out_of_bounds")
        self.values = read_numbers(values, "/series/values")
        if not len(self.values):
            raise InputError("too_short", "The series has no values. Send at least one.", "/series/values")
        self.id = id
        self.bounds = None if bounds is None else read_bounds(bounds)
        self.capacity = None if capacity is None else read_capacity(capacity, len(self), self.floor, "/series/capacity")
        self.periods = () if period is None else read_periods(period)
        self.out_of_bounds = out_of_bounds

        # Every covariate. `past_only` names those that are not known ahead, and `categories` those with labels.
        self.covariates: dict[str, Floats] = {}
        self.categories: Categories = {}
        self.past_only = frozenset(() if past_covariates is None else map(str, past_covariates))
        self._add_covariates(covariates, "/series/covariates")
        self._add_covariates(past_covariates, "/series/past_covariates")

        self.timeline: Timeline | None = None
        self.notices: tuple[Notice, ...] = ()
        if timestamps is not None or start is not None or frequency is not None or timezone is not None:
            self._set_time(timestamps, start, frequency, timezone)
        self.clock = self._read_clock(clock)
        # What a fit found in the readings, where `clock` is not given.
        self.found_clock: Clock | None = None
        self.set_capacity(self.capacity)
        self.restrictions: tuple[Restriction, ...] = read_restrictions(
            restrictions, self.timeline, None if self.bounds is None else self.floor
        )

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        span = f", {self.label(0)} to {self.label(len(self) - 1)}" if self.timeline else ""
        return f"<Series of {len(self)} steps{span}>"

    @property
    def steps_before(self) -> int:
        """How many steps of the whole series come before this one's first. Cycles are counted from the whole's."""
        return 0 if self.earlier is None else self.earlier.steps

    @property
    def whole_length(self) -> int:
        return self.steps_before + len(self)

    @property
    def floor(self) -> float:
        """The lower bound, which is 0 where a series has a capacity and no bounds."""
        return 0.0 if self.bounds is None else self.bounds[0]

    @property
    def covariate_width(self) -> int:
        """How many columns of numbers the covariates come to."""
        return len(self.covariates) + sum(max(0, len(labels) - 2) for labels in self.categories.values())

    @property
    def cycles(self) -> dict[str, float]:
        """The seasonal cycles by name, shortest first, each with its length in steps."""
        if self.periods:
            return {f"period{length:g}": length for length in self.periods}
        return dict(self.timeline.frequency.cycles) if self.timeline else {}

    @property
    def time_cycles(self) -> dict[str, float]:
        """Those of its steps' own length, whatever `period` says. A series with no dates has only the others."""
        return self.timeline.frequency.cycles if self.timeline else self.cycles

    @property
    def main_cycle(self) -> str | None:
        """The shortest cycle that the series covers 1.5 times, but the week only where there is no other."""
        covered = [name for name, length in self.cycles.items() if 1.5 * length <= self.whole_length]
        # Water and weather ignore the week.
        if len(covered) > 1 and covered[0] == "weekly":
            return covered[1]
        return covered[0] if covered else None

    @property
    def main_period(self) -> int:
        """The length of the main cycle in whole steps, or 1 where there is none."""
        return round(self.cycles[self.main_cycle]) if self.main_cycle else 1

    def label(self, index: int) -> str:
        """A step as messages name it: its timestamp, or its index where the series has no time."""
        return self.timeline.label(int(index)) if self.timeline else f"index {index}"

    def labels(self, start: int, stop: int) -> list[str] | None:
        """The timestamps of the steps from `start` up to `stop`, or None where the series has no time."""
        return self.timeline.labels(start, stop) if self.timeline else None

    def effects(self, start: int = 0, stop: int | None = None) -> Effects:
        """What the restrictions do at the steps from `start` up to `stop`, which by default is the series' end."""
        return effects_of(self.restrictions, self.timeline, start, len(self) if stop is None else stop)

    def column(self, name: str, start: int = 0, stop: int | None = None) -> list[float | None] | list[str | None]:
        """A covariate as it was given, with None for a gap."""
        return as_given(self.covariates[name][start:stop], self.categories.get(name))

    def window(self, start: int, stop: int) -> Self:
        """The steps from `start` up to, but without, `stop`."""
        part = self.replace(self.values[start:stop], {name: x[start:stop] for name, x in self.covariates.items()})
        if self.timeline:
            part.timeline = self.timeline.from_index(start)
        if self.capacity is not None:
            part.set_capacity(carry_forward(self.capacity)[start:stop])
        return part

    def replace(self, values: Floats, covariates: dict[str, Floats] | None = None) -> Self:
        """The same start, bounds and cycles with other readings."""
        return self.altered(values=values, notices=(), covariates=self.covariates if covariates is None else covariates)

    def altered(self, **fields: Any) -> Self:
        """A copy with other values of these attributes. Nothing checks that they agree with the rest."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    def with_capacity(self, capacity: Floats | None) -> Self:
        """A copy with these capacities, and the upper bound that follows from them."""
        other = self.altered()
        other.set_capacity(capacity)
        return other

    def set_capacity(self, capacity: Floats | None) -> None:
        """Give the series these capacities. The last one above the floor becomes its upper bound."""
        self.capacity = capacity
        ceiling = None if capacity is None else last_capacity(capacity, self.floor)
        if ceiling is not None:
            self.bounds = read_bounds((self.floor, ceiling))
        elif capacity is not None and self.bounds is None:
            raise InputError(
                "invalid_bounds", 'No capacity lies above the floor. Send one, or "bounds".', "/series/capacity"
            )
        elif capacity is not None and np.isnan(capacity).all():
            self.capacity = None

    def at_last_capacity(self) -> Self:
        """The series with a fixed ceiling, where each reading is the same share of the last capacity as of its own."""
        if self.capacity is None or self.bounds is None:
            return self
        return self.altered(values=at_ceiling(self.values, self.capacity, *self.bounds), capacity=None)

    def without_unused_labels(self) -> Self:
        """The series without the labels that no step has, such as a misspelt one that was corrected."""
        if not self.categories:
            return self
        covariates, categories = dict(self.covariates), {}
        for name, labels in self.categories.items():
            covariates[name], used = drop_unused_labels(self.covariates[name], labels)
            if used:
                categories[name] = used
        return self.altered(covariates=covariates, categories=categories)

    def seen_labels(self, name: str) -> tuple[str, ...]:
        """The labels that a covariate has had. A tail is made only of a series that has had all that it lists."""
        labels = self.categories[name]
        return drop_unused_labels(self.covariates[name], labels)[1] if self.earlier is None else labels

    def range_of(self, name: str) -> tuple[float, float]:
        """The least and the most that a covariate has been."""
        return extent(self.covariates[name], None if self.earlier is None else self.earlier.covariate_ranges.get(name))

    def with_labels(self, categories: Categories) -> Self:
        """The series with these lists of labels. A label that it holds and they lack is added at the end."""
        covariates, own = dict(self.covariates), dict(self.categories)
        for name, labels in categories.items():
            if name in own and own[name] != labels:
                covariates[name], own[name] = read_column(name, self.column(name), labels, "")
        return self.altered(covariates=covariates, categories=own)

    def without_labels(self) -> Self:
        """The series with flags in place of each covariate that has labels."""
        if not self.categories:
            return self
        covariates: dict[str, Floats] = {}
        past_only = self.past_only
        for name, values in self.covariates.items():
            columns = as_numbers(name, values, self.categories.get(name))
            covariates |= columns
            if name in self.past_only:
                past_only = past_only.union(columns)
        if len(covariates) < self.covariate_width:
            message = "A covariate is named as another one's label is, in the form name=label. Rename it."
            raise InputError("covariate_mismatch", message, "/series/covariates")
        return self.altered(covariates=covariates, categories={}, past_only=past_only)

    def _add_covariates(self, columns: Columns | None, pointer: str) -> None:
        for key, column in () if columns is None else columns.items():
            name = str(key)
            if name in self.covariates:
                message = f'{name!r} is in both "covariates" and "past_covariates". Keep it in one.'
                raise InputError("covariate_mismatch", message, pointer)
            self.covariates[name], labels = read_column(name, column, None, pointer)
            require_length(name, self.covariates[name], len(self), pointer)
            if labels:
                self.categories = {**self.categories, name: labels}

    def _read_clock(self, clock: Clock | None) -> Clock | None:
        if clock not in (None, "elapsed", "wall"):
            raise InputError("invalid_option", 'clock is "elapsed" or "wall".', "/series/clock")
        timeline = self.timeline
        # Timestamps with no offset are on the wall clock as they stand.
        has_only_offsets = timeline is not None and timeline.start.tzinfo is not None and timeline.zone_name is None
        if clock == "wall" and has_only_offsets:
            message = 'An offset does not tell when the clocks change. With "clock": "wall", set "timezone" too.'
            raise InputError("invalid_time", message, "/series/clock")
        if clock == "elapsed":
            self.notices = tuple(notice for notice in self.notices if notice != _OFFSET_CHANGES)
        return clock

    def _set_time(
        self, timestamps: Iterable[Moment] | None, start: Moment | None, frequency: str | None, timezone: str | None
    ) -> None:
        """Set the timeline, from timestamps or from a start and a frequency."""
        step = None if frequency is None else Frequency.parse(frequency)
        zone = None if timezone is None else read_zone(timezone)
        if timestamps is not None and start is None:
            moments = read_timestamps(timestamps, len(self), "/series/timestamps")
            if zone:
                moments = localise(moments, zone, "/series/timestamps")
            if step is not None and step.unit == "business_day":
                moments = self._drop_empty_weekends(moments)
            rounded = to_minutes(moments, step, "/series/timestamps")
            self.timeline, positions = place(rounded, step)
            self._move_to_grid(positions)
            self.notices += tuple(rounding_warnings(moments, rounded))
            has_only_offsets = self.timeline.zone_name is None and "daily" in self.timeline.frequency.cycles
            if has_only_offsets and len({moment.utcoffset() for moment in moments}) > 1:
                self.notices += (_OFFSET_CHANGES,)
        elif timestamps is None and start is not None and step is not None:
            first = read_moment(start, "/series/start")
            if zone:
                first = localise([first], zone, "/series/start")[0]
            self.timeline = Timeline.starting_at(first, step)
        else:
            raise InputError(
                "invalid_time",
                'Give time as "start" with "frequency", or else as the "timestamps" of readings, but not as both. '
                'For a seasonal series without dates, set "period".',
                "/series/start",
            )
        # Called for its error: the first step of a forecast must not pass the end of the calendar.
        self.timeline.at(len(self))

    def _drop_empty_weekends(self, moments: list[datetime]) -> list[datetime]:
        """Drop the rows of Saturdays and Sundays that have no reading, and return the moments of the rest."""
        is_weekend = np.array([moment.weekday() >= WORKING_DAYS for moment in moments])
        kept = np.flatnonzero(~(is_weekend & np.isnan(self.values)))
        if not len(kept):
            return moments
        self.rearrange(lambda column: column[kept])
        return [moments[row] for row in kept]

    def _move_to_grid(self, positions: Integers) -> None:
        """Put each reading and its covariates at its step. The steps that no reading has become gaps."""
        if (np.diff(positions) < 0).any():
            self.notices = (_SORTED,)
        self.rearrange(lambda column: on_grid(column, positions, int(positions.max()) + 1))

    def rearrange(self, move: Callable[[Floats], Floats]) -> None:
        """Change the readings, the covariates and the capacities alike."""
        self.values = move(self.values)
        self.covariates = {name: move(column) for name, column in self.covariates.items()}
        if self.capacity is not None:
            self.capacity = move(self.capacity)


def as_series(given: Series | Readings, bounds: Sequence[float] | None = None) -> Series:
    """A Series as it is, or plain readings as a Series. Any `bounds` replace its own."""
    if not isinstance(given, Series):
        return Series(given, bounds=bounds)
    if bounds is None:
        return given
    return given.altered(bounds=read_bounds(bounds)).with_capacity(given.capacity)


def read_bounds(bounds: Sequence[float]) -> tuple[float, float]:
    """The floor and the ceiling, checked to be finite and in order."""
    if len(bounds) != 2 or not all(abs(bound) <= LARGEST_NUMBER for bound in bounds):
        raise InputError("invalid_bounds", "The bounds must be two finite numbers, such as [0, 100].", "/series/bounds")
    low, high = float(bounds[0]), float(bounds[1])
    if low > high:
        raise InputError(
            "invalid_bounds", f"The bounds are reversed. Send the floor first: [{high:g}, {low:g}].", "/series/bounds"
        )
    if high - low < 1 / LARGEST_NUMBER:
        raise InputError(
            "invalid_bounds",
            f"The bounds are equal ({low:g}). Send a floor and a higher ceiling, such as [0, 100].",
            "/series/bounds",
        )
    return low, high


def read_periods(period: float | Sequence[float]) -> tuple[float, ...]:
    """The distinct cycle lengths, shortest first."""
    lengths = tuple(sorted({float(length) for length in np.atleast_1d(period)}))
    if not all(2 <= length < math.inf for length in lengths):
        raise InputError(
            "invalid_period", "A period is a number of steps, at least 2: 12 for monthly data.", "/series/period"
        )
    return lengths
