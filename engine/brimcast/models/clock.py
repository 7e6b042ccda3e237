"""Whether a series' daily cycle follows the sun or the wall clock, and the series on the wall clock."""

from dataclasses import replace

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice
from brimcast.series import Clock, Series
from brimcast.series.gaps import on_grid
from brimcast.series.time.clock_changes import ClockChange, clock_changes, has_local_hours

# The daily shapes of so many days before and after a change are compared, for the latest few changes.
_DAYS_COMPARED = 21
_FEWEST_DAYS = 4
_CHANGES_COMPARED = 6
_DAYS_BETWEEN_CHANGES = 250
# In standard errors.
_CLEAR_EVIDENCE = 3.0


def follows_wall_clock(series: Series) -> bool:
    clock = series.found_clock if series.clock is None else series.clock
    return clock == "wall" and series.timeline is not None and has_local_hours(series.timeline)


def on_wall_clock(series: Series, steps: Integers) -> Series:
    """The series with each reading at its step on the wall clock, so that every day has 24 hours.

    The hour that spring skips is a gap, and the hour that autumn repeats keeps its later readings.
    """
    assert series.timeline is not None
    moved = series.replace(series.values)
    moved.rearrange(lambda column: on_grid(column, steps, int(steps[-1]) + 1))
    moved.timeline = replace(series.timeline, start=series.timeline.start.replace(tzinfo=None))
    if series.earlier is not None:
        moved.earlier = replace(series.earlier, steps=series.earlier.plain_steps)
    return moved


def _daily_shapes(values: Floats, day: int) -> Floats:
    """A row for each day that has most of its readings, without its mean."""
    days = values.reshape(-1, day)
    counts = np.count_nonzero(~np.isnan(days), axis=1)
    days = days[counts > 0.75 * counts.max(initial=0)]
    return np.nan_to_num(days - np.nanmean(days, axis=1, keepdims=True)) if len(days) else days


def _evidence_of_wall(values: Floats, change: ClockChange, day: int, shift: int) -> float | None:
    """In standard errors, how much more the days after the change resemble the earlier ones moved than unmoved."""
    days_before = min(_DAYS_COMPARED, change.step // day)
    days_after = min(_DAYS_COMPARED, (len(values) - change.step) // day)
    before = _daily_shapes(values[change.step - days_before * day : change.step], day)
    after = _daily_shapes(values[change.step : change.step + days_after * day], day)
    if min(len(before), len(after)) < 1 or len(before) + len(after) < _FEWEST_DAYS:
        return None

    def leanings(days: Floats, others: Floats, shift: int) -> Floats:
        usual = others.mean(axis=0)
        return days @ (np.roll(usual, -shift) - usual)

    # Both have the same mean. Each shows how much the days on its side vary.
    later, earlier = leanings(after, before, shift), leanings(before, after, -shift)
    squares = ((later - later.mean()) ** 2).sum() + ((earlier - earlier.mean()) ** 2).sum()
    variance = squares / (len(later) + len(earlier) - 2) * (1 / len(later) + 1 / len(earlier))
    return float(np.clip(later.mean() / max(variance**0.5, 1e-100), -100, 100))


def _find_clock(series: Series) -> Clock | None:
    """The clock that the readings around the latest changes clearly show, if any."""
    timeline = series.timeline
    assert timeline is not None
    day = timeline.frequency.cycles["daily"]
    if not day.is_integer():
        return None
    values = series.at_last_capacity().values
    start = max(0, len(series) - int(day) * _DAYS_BETWEEN_CHANGES * _CHANGES_COMPARED)
    scores = []
    for change in clock_changes(timeline, start, len(series))[-_CHANGES_COMPARED:]:
        shift, rest = divmod(change.seconds, timeline.frequency.count)
        score = None if rest else _evidence_of_wall(values, change, int(day), shift)
        if score is not None:
            scores.append(score)
    if not scores or abs(sum(scores)) < _CLEAR_EVIDENCE * len(scores) ** 0.5:
        return None
    return "wall" if sum(scores) > 0 else "elapsed"


def with_found_clock(series: Series) -> Series:
    """The series for a fit. Where it names no clock, it gets the one that its readings show."""
    if series.clock is not None or series.timeline is None or not has_local_hours(series.timeline):
        return series
    return series.altered(found_clock=_find_clock(series))


def found_clock_warnings(series: Series) -> list[Notice]:
    if series.clock is not None or series.found_clock != "wall":
        return []
    message = (
        "The daily cycle moved with the clocks when they changed, so the forecast follows the wall clock. If it"
        ' follows the sun, set "clock": "elapsed".'
    )
    return [Notice(code="clock_inferred", message=message)]


def clock_change_warnings(series: Series, fitted_steps: int, horizon: int) -> list[Notice]:
    """Names a clock change that may put the daily cycle out: one shortly before the fit, since, or in the horizon."""
    timeline = series.timeline
    clock = series.found_clock if series.clock is None else series.clock
    if timeline is None or not has_local_hours(timeline) or clock == "elapsed":
        return []
    start = max(0, min(len(series), fitted_steps) - round(_DAYS_COMPARED * timeline.frequency.cycles["daily"]))
    for change in clock_changes(timeline, start, len(series) + horizon):
        when = f"The clocks change by {abs(change.seconds) // 60} minutes at {timeline.label(change.step)}"
        if change.seconds % timeline.frequency.count:
            message = f"{when}, which is no whole number of steps. The daily cycle keeps to elapsed time there."
        elif clock is None:
            message = (
                f"{when}, and the fit could not tell whether the daily cycle moves with them. The forecast follows"
                ' the sun. If it should follow people, as a load does, set "clock": "wall"; if not, "elapsed". A refit'
                " some days after the change may tell."
            )
        else:
            continue
        return [Notice(code="clock_change", message=message)]
    return []
