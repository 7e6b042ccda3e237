"""A series: readings at regular steps, with their bounds and covariates."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.schema import LARGEST_NUMBER
from brimcast.series.frames import aligned, is_pandas, timestamps_of
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.inference import place
from brimcast.series.time.moments import Moment, localise, read_moment, read_moments, read_zone
from brimcast.series.time.timeline import Timeline, day_in_month

Readings = ArrayLike | Sequence[float | None]
OutOfBounds = Literal["refuse", "gap"]


class Series:
    """Readings at regular steps. None or NaN is a gap.

    Time is `timestamps`, or `start` with an ISO 8601 `frequency`, or absent. A pandas Series brings its own.
    `period` is the length in steps of the seasonal cycle, or of several, where the frequency does not tell it.
    With `out_of_bounds="gap"`, values far past the bounds become gaps instead of being refused.
    """

    def __init__(
        self,
        values: Readings,
        *,
        bounds: Sequence[float] | None = None,
        timestamps: Iterable[Moment] | None = None,
        start: Moment | None = None,
        frequency: str | None = None,
        timezone: str | None = None,
        period: float | Sequence[float] | None = None,
        covariates: Mapping[str, Readings] | None = None,
        id: str | None = None,
        out_of_bounds: OutOfBounds = "refuse",
    ) -> None:
        if is_pandas(values):
            if timestamps is None and start is None:
                timestamps = timestamps_of(values)
            covariates = aligned(covariates, values)
        if out_of_bounds not in ("refuse", "gap"):
            raise InputError("invalid_option", 'out_of_bounds is "refuse" or "gap".', "/series/out_of_bounds")
        self.values = read_numbers(values, "/series/values")
        if not len(self.values):
            raise InputError("too_short", "The series has no values. Send at least one.", "/series/values")
        self.id = id
        self.bounds = None if bounds is None else read_bounds(bounds)
        self.periods = () if period is None else _read_periods(period)
        self.out_of_bounds = out_of_bounds
        self.covariates = {} if covariates is None else read_covariates(covariates, len(self), "/series/covariates")
        self.timeline: Timeline | None = None
        self.notices: tuple[Notice, ...] = ()
        if timestamps is not None or start is not None or frequency is not None or timezone is not None:
            self._set_time(timestamps, start, frequency, timezone)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        span = f", {self.label(0)} to {self.label(len(self) - 1)}" if self.timeline else ""
        return f"<Series of {len(self)} steps{span}>"

    @property
    def cycles(self) -> dict[str, float]:
        """The seasonal cycles by name, shortest first, each with its length in steps."""
        if self.periods:
            return {f"period{length:g}": length for length in self.periods}
        return dict(self.timeline.frequency.cycles) if self.timeline else {}

    @property
    def main_cycle(self) -> str | None:
        """The shortest cycle that the series covers 1.5 times, but the week only where there is no other."""
        covered = [name for name, length in self.cycles.items() if 1.5 * length <= len(self)]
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

    def window(self, start: int, stop: int) -> Self:
        """The steps from `start` up to, but without, `stop`."""
        part = self.replace(self.values[start:stop], {name: x[start:stop] for name, x in self.covariates.items()})
        if self.timeline:
            part.timeline = self.timeline.from_index(start)
        return part

    def replace(self, values: Floats, covariates: dict[str, Floats] | None = None) -> Self:
        """The same start, bounds and cycles with other readings."""
        other = copy.copy(self)
        other.values = values
        other.notices = ()
        other.covariates = self.covariates if covariates is None else covariates
        return other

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
            self.timeline, positions = place(moments, step)
            self._move_to_grid(positions)
        elif timestamps is None and start is not None and step is not None:
            first = read_moment(start, "/series/start")
            if zone:
                first = localise([first], zone, "/series/start")[0]
            self.timeline = Timeline(first, step, day_in_month(first))
        else:
            raise InputError(
                "invalid_time",
                'Give time as "timestamps", or as "start" with "frequency", but not as both. '
                'For a seasonal series without dates, set "period".',
                "/series/start",
            )
        # Called for its error: the first step of a forecast must not pass the end of the calendar.
        self.timeline.at(len(self))

    def _move_to_grid(self, positions: Integers) -> None:
        """Put each reading and its covariates at its step. The steps that no reading has become gaps."""
        if (np.diff(positions) < 0).any():
            self.notices = (Notice(code="sorted", message="The readings were not in time order, and were sorted."),)
        length = int(positions.max()) + 1

        def on_grid(readings: Floats) -> Floats:
            grid = np.full(length, np.nan)
            grid[positions] = readings
            return grid

        self.values = on_grid(self.values)
        self.covariates = {name: on_grid(column) for name, column in self.covariates.items()}


def as_series(given: Series | Readings) -> Series:
    """A Series as it is, or plain readings as a Series with no time and no bounds."""
    return given if isinstance(given, Series) else Series(given)


def read_numbers(readings: Readings, pointer: str) -> Floats:
    """The readings as a new flat array of floats, with NaN for gaps. Raises InputError at `pointer`."""
    try:
        if is_pandas(readings):
            readings = readings.to_numpy(dtype=np.float64, na_value=np.nan)  # type: ignore[union-attr]
        elif isinstance(readings, np.ma.MaskedArray):
            readings = np.ma.filled(readings.astype(np.float64), np.nan)
        numbers = np.array(readings, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            "invalid_values", f"The values must be numbers, or None for a gap: {error}.", pointer
        ) from None
    if numbers.ndim != 1:
        raise InputError("invalid_values", "The values must be one flat list of numbers.", pointer)
    too_large = np.abs(numbers) > LARGEST_NUMBER
    if np.count_nonzero(too_large):
        index = too_large.argmax()
        raise InputError(
            "invalid_values",
            f"The value at index {index} is {numbers[index]}. Send null for a gap.",
            f"{pointer}/{index}",
        )
    return numbers


def read_timestamps(timestamps: Iterable[Moment], length: int, pointer: str) -> list[datetime]:
    """The timestamps as datetimes, checked to be one for each of `length` readings."""
    moments = read_moments(timestamps, pointer)
    if len(moments) != length:
        raise InputError(
            "length_mismatch", f"There are {len(moments)} timestamps for {length} values. Send one for each.", pointer
        )
    return moments


def read_covariates(columns: Mapping[str, Readings], length: int, pointer: str) -> dict[str, Floats]:
    """The covariates as arrays, each checked to hold `length` values."""
    covariates = {str(name): read_numbers(column, pointer) for name, column in columns.items()}
    for name, column in covariates.items():
        if len(column) != length:
            raise InputError(
                "length_mismatch",
                f"The covariate {name!r} has {len(column)} values for {length} readings. Send one for each.",
                pointer,
            )
    return covariates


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


def _read_periods(period: float | Sequence[float]) -> tuple[float, ...]:
    """The distinct cycle lengths, shortest first."""
    lengths = tuple(sorted({float(length) for length in np.atleast_1d(period)}))
    if not all(2 <= length < math.inf for length in lengths):
        raise InputError(
            "invalid_period", "A period is a number of steps, at least 2: 12 for monthly data.", "/series/period"
        )
    return lengths
