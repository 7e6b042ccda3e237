"""One series' faults, each searched for once, and the warnings that name them."""

from functools import cached_property

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice, some_of
from brimcast.series.earlier import LongRuns
from brimcast.series.quality.jumps import find_jumps
from brimcast.series.quality.runs import Runs, find_runs, stuck_runs
from brimcast.series.readings import Series

# A jump drives the forecast for about this many readings.
_RECENT_READINGS = 7
_LONG_RUN = 6


class Quality:
    """`values` are the series' readings inside the bounds, with NaN for a gap."""

    def __init__(self, series: Series, values: Floats, bounds: tuple[float, float]) -> None:
        self._series = series
        self._values = values
        self._bounds = bounds

    @cached_property
    def jumps(self) -> Integers:
        """The steps of the readings that a jump leads to."""
        earlier = self._series.earlier
        return find_jumps(self._values, None if earlier is None else earlier.jump_limits)

    @cached_property
    def runs(self) -> Runs:
        return find_runs(self._values, self._bounds)

    @cached_property
    def _stuck_runs(self) -> list[int]:
        earlier = self._series.earlier
        if earlier is None:
            return stuck_runs(self.runs).tolist()
        return np.searchsorted(self.runs.last_steps, earlier.runs.stuck_until).tolist()

    def long_runs(self, length: int, start: int = 0) -> LongRuns:
        """The runs inside the bounds of at least this length that end at the step `start` or later, counted from it."""
        runs = self.runs
        ends = runs.last_steps - start
        is_long = ~runs.is_on_bound & (runs.lengths >= length) & (ends >= 0)
        stuck = [int(ends[run]) for run in self._stuck_runs if ends[run] >= 0] if self._series.earlier is None else []
        return LongRuns(length, ends[is_long].tolist(), stuck)

    def _repeats(self, run: int) -> slice:
        return slice(int(self.runs.first_steps[run]) + 1, int(self.runs.last_steps[run]) + 1)

    @property
    def stuck_now(self) -> list[slice]:
        """The steps in which a stuck meter has repeated its reading, if the series ends so."""
        return [self._repeats(run) for run in self._stuck_runs if run == len(self.runs.lengths) - 1]

    @property
    def stuck_earlier(self) -> list[slice]:
        """The same for each time that the meter stuck and then recovered."""
        return [self._repeats(run) for run in self._stuck_runs if run < len(self.runs.lengths) - 1]

    def jump_warnings(self) -> list[Notice]:
        """Names the jumps that are recent enough to drive a forecast."""
        if not len(self.jumps):
            return []
        since = np.flatnonzero(~np.isnan(self._values))[-_RECENT_READINGS:][0]
        recent = [self._series.label(step) for step in self.jumps[self.jumps >= since]]
        if not recent:
            return []
        message = (
            f"The series jumps at {some_of(recent)}, far more than it usually moves, and"
            " the forecast may be poor. If a reading is faulty or in another unit, correct it or send null."
        )
        return [Notice(code="recent_jump", message=message)]

    def stuck_meter_warnings(self) -> list[Notice]:
        if not self.stuck_now:
            return []
        last_trusted = self.stuck_now[0].start - 1
        message = (
            f"The reading has been {self._values[last_trusted]:g} since {self._series.label(last_trusted)}, far longer"
            " than it usually holds. The meter may be stuck, so the repeats count as gaps and the intervals"
            " widen. If output is held at an export limit, record that as a restriction. If they are real otherwise,"
            " name a model such as barma."
        )
        return [Notice(code="stuck_meter", message=message)]

    def stuck_earlier_warnings(self) -> list[Notice]:
        if not self.stuck_earlier:
            return []
        label = self._series.label
        spans = some_of([f"from {label(steps.start - 1)} to {label(steps.stop - 1)}" for steps in self.stuck_earlier])
        message = (
            f"The reading did not change {spans}, far longer than it usually holds. The meter may have been stuck, so"
            " the repeats count as gaps. If output was held at an export limit, record that as a restriction."
        )
        return [Notice(code="meter_was_stuck", message=message)]

    def run_at_bound_warnings(self) -> list[Notice]:
        """Names the longest run on a bound, unless it is short or is the whole series."""
        lengths = np.where(self.runs.is_on_bound, self.runs.lengths, 0)
        longest = lengths.argmax()
        if lengths[longest] < _LONG_RUN or len(lengths) == 1:
            return []
        message = (
            f"The series stays on a bound for {lengths[longest]} readings from"
            f" {self._series.label(self.runs.first_steps[longest])}. Paths can rest on the bound too, but how long"
            " they stay is less sure than the intervals suggest."
        )
        return [Notice(code="run_at_bound", message=message)]
