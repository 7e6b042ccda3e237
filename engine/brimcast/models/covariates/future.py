"""What the caller says of the steps to be forecast: the covariates' values and the capacity."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice, some_of
from brimcast.models.design import Future
from brimcast.series import Series
from brimcast.series.capacity import Capacity, read_capacity
from brimcast.series.coarse import filled_in, interpolation_warnings, reach_of_coarse_steps
from brimcast.series.covariates import Column, Columns, as_numbers, drop_unused_labels, read_column
from brimcast.series.frames import timestamps_of
from brimcast.series.gaps import carry_forward, last_step, on_grid
from brimcast.series.quality.levels import is_far_outside
from brimcast.series.time.frequency import WORKING_DAYS
from brimcast.series.time.moments import Moment, read_moments
from brimcast.series.time.placing import on_clock_of, place_on

_POINTER = "/future_covariates"
# So many values, if they vary, do not equal the end of the history by chance.
_SHORTEST_OVERLAP = 5


class Outlook(NamedTuple):
    """Each array has a value for each step of the horizon."""

    # As numbers, with flags in place of labels. One that is not known ahead may have gaps, or be absent.
    covariates: Future
    capacity: Floats | None
    warnings: list[Notice]


def _repeated_rows(history: Floats, values: Floats, horizon: int) -> int:
    """How many of the first values repeat the history, or its end, where a whole horizon follows them."""
    spare = len(values) - horizon
    for count in (len(history), spare):
        is_telling = count == len(history) or (count >= _SHORTEST_OVERLAP and len(set(history[-count:])) > 1)
        if count <= spare and is_telling and np.array_equal(values[:count], history[-count:], equal_nan=True):
            return count
    # The series may have gaps at steps for which the caller has no rows.
    known = history[~np.isnan(history)]
    rows = np.flatnonzero(~np.isnan(values))[: len(known)]
    if len(known) >= _SHORTEST_OVERLAP and np.array_equal(values[rows], known) and rows[-1] < spare:
        return int(rows[-1]) + 1
    return 0


class _Placer:
    """Picks the horizon's rows out of each column: by their timestamps where they have any, or else in order."""

    def __init__(self, series: Series, horizon: int, timestamps: Iterable[Moment] | None) -> None:
        self._series = series
        self._horizon = horizon
        self._rounding: list[Notice] = []
        self._interpolated: list[str] = []
        self._steps = None if timestamps is None else self._read_steps(timestamps)
        self._repeating: list[str] = []
        self._cut: list[str] = []

    def _read_steps(self, timestamps: Iterable[Moment]) -> Integers:
        pointer = "/future_timestamps"
        if self._series.timeline is None:
            message = 'The series has no dates, so "future_timestamps" cannot place anything. Remove it, or add dates.'
            raise InputError("invalid_time", message, pointer)
        timeline = self._series.timeline
        moments = on_clock_of(timeline, read_moments(timestamps, pointer), pointer)
        # A weather forecast covers the weekend too. Those rows get a step that is not used.
        skips_weekends = timeline.frequency.unit == "business_day"
        rows = [row for row, moment in enumerate(moments) if not skips_weekends or moment.weekday() < WORKING_DAYS]
        steps = np.full(len(moments), -1)
        placed, self._rounding = place_on(timeline, [moments[row] for row in rows], pointer)
        steps[rows] = placed - len(self._series)
        return steps

    def _own_steps(self, column: Column | Capacity) -> Integers | None:
        """The steps that the index of a pandas column gives. A row between steps gets one that is not used."""
        timeline, dates = self._series.timeline, timestamps_of(column)
        if not (dates and timeline):
            return None
        moments = read_moments(dates, _POINTER)
        # A date names its step in any zone.
        if timeline.frequency.unit == "seconds":
            moments = on_clock_of(timeline, moments, _POINTER)
        steps = map(timeline.index_of, moments)
        return np.array([-1 if step is None else step - len(self._series) for step in steps])

    def place(
        self, name: str, column: Column | Capacity, values: Floats, history: Floats | None, spare: int = 0
    ) -> Floats:
        """One of the column's `values` for each step and for so many `spare` ones, with NaN where it has none."""
        steps = self._own_steps(column) if self._steps is None else self._steps
        if steps is not None and len(steps) != len(values):
            message = f'{name} has {len(values)} values for {len(steps)} "future_timestamps". Send one for each.'
            raise InputError("length_mismatch", message, "/future_timestamps")
        if steps is None:
            skipped = 0
            if len(values) > self._horizon:
                skipped = 0 if history is None else _repeated_rows(history, values, self._horizon)
                (self._repeating if skipped else self._cut).append(name)
            steps = np.arange(len(values)) - skipped
        return on_grid(values, steps, self._horizon + spare)

    def place_covariate(self, name: str, column: Column, values: Floats, has_labels: bool) -> Floats:
        """The same, and filled in where it comes at coarser steps. Values on either side of the horizon help."""
        history, reach = self._series.covariates[name], reach_of_coarse_steps(self._series.time_cycles)
        placed = self.place(repr(name), column, values, history, reach)
        if not np.isnan(placed[: self._horizon]).any():
            return placed[: self._horizon]
        before = history[-reach:]
        filled = filled_in(np.append(before, placed), self._series.time_cycles, has_labels)[len(before) :][
            : self._horizon
        ]
        if np.isnan(filled).sum() < np.isnan(placed[: self._horizon]).sum():
            self._interpolated.append(name)
        return filled

    def warnings(self) -> list[Notice]:
        notices = self._rounding + interpolation_warnings(self._interpolated)
        remedy = 'To place rows by time, send "future_timestamps".'
        if self._repeating:
            message = f"The future values of {some_of(self._repeating)} begin by repeating the history. Those after it"
            notices.append(Notice(code="future_repeats_history", message=f"{message} were used. {remedy}"))
        if self._cut:
            message = (
                f"There are more future values of {some_of(self._cut)} than steps. The first {self._horizon} were taken"
                f" for the steps from {self._series.label(len(self._series))}. {remedy}"
            )
            notices.append(Notice(code="future_values_cut", message=message))
        return notices


def _read_covariate(series: Series, name: str, column: Column, placer: _Placer) -> Floats:
    if name not in series.covariates:
        message = f"The series has no covariate {name!r}. It has {list(series.covariates)}."
        raise InputError("covariate_mismatch", message, _POINTER)
    known = series.categories.get(name, ())
    has_kind = bool(known) or not np.isnan(series.covariates[name]).all()
    values, labels = read_column(name, column, known if has_kind else None, _POINTER)
    values = placer.place_covariate(name, column, values, bool(labels))
    if known:
        _, sent = drop_unused_labels(values, labels)
        _require_seen(name, sent, series.seen_labels(name))
    return values


def _require_seen(name: str, sent: tuple[str, ...], seen: tuple[str, ...]) -> None:
    unseen = [label for label in sent if label not in seen]
    if unseen:
        raise InputError(
            "unknown_label",
            f"The covariate {name!r} has never been {unseen[0]!r}, so the model knows nothing of that label. Use one of"
            f" {some_of(list(map(repr, seen)), 20)}.",
            _POINTER,
        )


def _require_every_step(series: Series, name: str, values: Floats) -> None:
    is_missing = np.isnan(values)
    if is_missing.any():
        raise InputError(
            "future_covariates_missing",
            f"The covariate {name!r} has {np.count_nonzero(~is_missing)} future values, and the horizon is"
            f" {len(values)}: the first to lack one is {series.label(len(series) + int(is_missing.argmax()))}. Send one"
            ' for each step in "future_covariates". If it is not known ahead, send its history as "past_covariates".',
            _POINTER,
        )


def _read_future_capacity(series: Series, capacity: Capacity, horizon: int, placer: _Placer) -> Floats:
    """A capacity for each step, with NaN where the one before it holds."""
    pointer = "/future_capacity"
    if series.bounds is None:
        message = 'The series has no ceiling for "future_capacity" to replace. Give it "capacity" or "bounds".'
        raise InputError("invalid_bounds", message, pointer)
    if np.isscalar(capacity):
        return read_capacity(capacity, horizon, series.floor, pointer)
    given = read_capacity(capacity, None, series.floor, pointer)
    return placer.place("the capacity", capacity, given, series.capacity)


def _endless_outage_warnings(series: Series, ceilings: Floats) -> list[Notice]:
    """Names a last capacity of nothing, which holds for the steps after it."""
    last = last_step(ceilings)
    if not 0 <= last < len(ceilings) - 1 or ceilings[last] > series.floor:
        return []
    message = (
        f"The last capacity is {ceilings[last]:g}, at {series.label(len(series) + last)}, and it holds for every later"
        " step. If the outage ends, send the capacity that follows it, or record it as a restriction."
    )
    return [Notice(code="capacity_never_returns", message=message)]


def read_future(
    series: Series,
    covariates: Columns | None,
    horizon: int,
    timestamps: Iterable[Moment] | None = None,
    capacity: Capacity | None = None,
) -> Outlook:
    """Check what is given for the horizon. Covariates are matched by name, and those known ahead need every step."""
    if covariates is None:
        covariates = {}
    placer = _Placer(series, horizon, timestamps)
    given = {name: _read_covariate(series, name, column, placer) for name, column in covariates.items()}
    future: Future = {}
    for name in series.covariates:
        values = given.get(name, np.full(horizon, np.nan))
        if name not in series.past_only:
            _require_every_step(series, name, values)
        if not np.isnan(values).all():
            future |= as_numbers(name, values, series.categories.get(name))
    if capacity is None:
        return Outlook(future, None, placer.warnings())
    ceilings = _read_future_capacity(series, capacity, horizon, placer)
    assert series.bounds is not None
    held = carry_forward(np.append(series.bounds[1], ceilings))[1:]
    return Outlook(future, held, placer.warnings() + _endless_outage_warnings(series, ceilings))


def future_warnings(series: Series, future: Future) -> list[Notice]:
    """Names each covariate with a future value far outside all that it has been."""
    notices = []
    for name, values in future.items():
        least, most = series.range_of(name)
        strays = values[is_far_outside(values, (least, most))]
        if len(strays):
            message = (
                f"The covariate {name!r} has run from {least:g} to {most:g}, but a future value"
                f" is {strays[0]:g}. The model knows nothing of such values: check the unit, and that it does not"
                " mark a missing one."
            )
            notices.append(Notice(code="covariate_out_of_range", message=message))
    return notices
