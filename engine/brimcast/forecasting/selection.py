"""Which steps a window and an aggregate ask for. It is all known before any path is drawn."""

from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from brimcast.errors import InputError, Notice, some_of
from brimcast.forecasting.options import Aggregate, Window
from brimcast.series import Series
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import instant
from brimcast.series.time.periods import period_edges, step_edge, usual_seconds
from brimcast.series.time.placing import check_span
from brimcast.series.time.spans import first_step_after, first_step_at, first_step_from
from brimcast.series.time.timeline import Timeline

# A month and 31 days count as equally long.
_SHORTEST_PERIOD_IN_STEPS = 0.9


class Period(NamedTuple):
    # None where the series has no dates.
    start: datetime | None
    steps: range


class Selection(NamedTuple):
    """Steps are counted from the first one ahead, so those of the readings are negative."""

    steps: range
    aggregate: Aggregate | None = None
    periods: tuple[Period, ...] = ()
    warnings: tuple[Notice, ...] = ()

    @property
    def readings_counted(self) -> int:
        """How many of the series' last steps lie in the first period."""
        return max(0, -self.periods[0].steps.start) if self.periods else 0


def require_dates(series: Series, what: str, pointer: str) -> Timeline:
    """The series' timeline. Raises InputError, saying what needs it, where there is none."""
    if series.timeline is None:
        message = f'{what} needs a series with dates. Give "timestamps", or "start" with "frequency".'
        raise InputError("invalid_time", message, pointer)
    return series.timeline


def _span(series: Series, horizon: int | None, window: Window | None) -> tuple[int | None, int]:
    """The window's first step, if it names one, and the step after its last."""
    start, stop = None, horizon
    if window is not None:
        timeline = require_dates(series, "A window", "/window")
        check_span(timeline, window.start, window.end, "/window")
        start = None if window.start is None else first_step_from(timeline, window.start) - len(series)
        stop = horizon if window.end is None else first_step_after(timeline, window.end) - len(series)
    if stop is None:
        raise InputError("invalid_horizon", 'Give a "horizon", or a "window" with "to".', "/horizon")
    if window is None:
        return start, stop
    if stop <= 0:
        message = (
            f"The window ends at {window.end}, and the forecast begins at {series.label(len(series))}. Ask for a later"
            " time. For the past, read the readings."
        )
        raise InputError("window_past", message, "/window")
    if start is not None and start >= stop:
        before = series.label(len(series) + stop - 1)
        if window.end is None:
            message = f'The window begins after the horizon, which ends at {before}. Give it a "to".'
        else:
            message = f"The window holds no step: it lies between {before} and {series.label(len(series) + stop)}."
            message += " Widen it."
        raise InputError("window_empty", message, "/window")
    return start, stop


def horizon_for(series: Series, horizon: int | None, window: Window | None) -> int:
    """How many steps to draw: the horizon, or as many as reach the window's end if that is further."""
    return max(_span(series, horizon, window)[1], horizon or 0)


def select_steps(series: Series, horizon: int | None, window: Window | None, aggregate: Aggregate | None) -> Selection:
    """Raises InputError where the window or the aggregate leaves nothing to answer."""
    start, stop = _span(series, horizon, window)
    ahead = range(max(0, start or 0), stop)
    if aggregate is None:
        return Selection(ahead, warnings=_begun_notes(series, start, 0))
    if aggregate.statistic == "energy":
        require_dates(series, "Energy", "/aggregate/statistic")
    every = aggregate.period
    if every is None:
        first = start or 0
        timeline = series.timeline
        periods = [Period(None if timeline is None else timeline.at(len(series) + first), range(first, stop))]
        notices: tuple[Notice, ...] = ()
    else:
        periods, notices = _calendar_periods(series, ahead, every, aggregate)
    earliest = -series.whole_length if start is None else max(start, -series.whole_length)
    whole = tuple(period for period in periods if earliest <= period.steps.start and period.steps.stop <= stop)
    if len(whole) < len(periods):
        notices += (_partial_warning(series, periods, whole, range(max(earliest, periods[0].steps.start), stop)),)
    return Selection(ahead, aggregate, whole, notices + _begun_notes(series, start, periods[0].steps.start))


def _partial_warning(series: Series, periods: list[Period], whole: tuple[Period, ...], covered: range) -> Notice:
    """Names the periods that these steps cover only in part. Raises InputError if there are no others."""
    steps = f"The steps from {series.label(len(series) + covered[0])} to {series.label(len(series) + covered[-1])}"
    partial = some_of(
        [_label(series, period) for period in dict.fromkeys((periods[0], periods[-1])) if period not in whole]
    )
    message = f"{steps} cover only a part of the period from {partial}"
    remedy = "Begin the window with a period, and no earlier than the readings."
    if periods[-1].steps.stop > covered.stop:
        remedy = f"To take in the last period, ask for a window to {series.label(len(series) + periods[-1].steps[-1])}."
    if not whole:
        raise InputError("no_whole_period", f"{message}, and no whole one. {remedy}", "/aggregate")
    return Notice(code="period_left_out", message=f"{message}, so that is left out. {remedy}")


def _calendar_periods(
    series: Series, ahead: range, every: Frequency, aggregate: Aggregate
) -> tuple[list[Period], tuple[Notice, ...]]:
    """Each period that holds any of these steps, with all the steps that it holds."""
    timeline = require_dates(series, "A period", "/aggregate/every")
    step = timeline.frequency
    if usual_seconds(every) < _SHORTEST_PERIOD_IN_STEPS * usual_seconds(step):
        message = f"A period of {every} is shorter than the series' step, {step}. Choose one of at least that."
        raise InputError("invalid_aggregate", message, "/aggregate/every")
    edges = period_edges(timeline.at(len(series) + ahead[0]), timeline.at(len(series) + ahead[-1]), every)
    firsts = [first_step_at(timeline, edge) for edge in edges]
    periods = [
        Period(edge, range(first - len(series), stop - len(series)))
        for edge, (first, stop) in zip(edges, pairwise(firsts), strict=False)
        if first < stop
    ]
    if not aggregate.adds_up or step.unit == "business_day":
        return periods, ()
    if all(instant(step_edge(timeline, first)) == instant(edge) for first, edge in zip(firsts, edges, strict=True)):
        return periods, ()
    message = (
        f"Steps of {step} do not begin where the periods of {every} do. Each step counts whole, in the period that"
        " holds its timestamp."
    )
    return periods, (Notice(code="steps_straddle_periods", message=message),)


def _begun_notes(series: Series, start: int | None, first_answered: int) -> tuple[Notice, ...]:
    if start is None or start >= min(0, first_answered):
        return ()
    first = series.label(len(series) + first_answered)
    message = f"The window has begun. What is wholly past is left out, so the answer begins at {first}."
    return (Notice(code="window_begun", message=message),)


def _label(series: Series, period: Period) -> str:
    """A period's start, written as the series' timestamps are."""
    assert series.timeline is not None and period.start is not None
    return series.timeline.written(period.start)
