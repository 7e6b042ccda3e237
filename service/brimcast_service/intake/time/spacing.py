"""How far apart the readings are: clocks that run a little off, stray dates, and frequencies that change."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.calendars import are_evenly_spread, falls_on, usual_days
from brimcast.series.time.frequency import DAY, Frequency
from brimcast.series.time.inference import place, show
from brimcast.series.time.moments import instant

# So many equal steps in a row are a frequency, and not a run of gaps.
_STEADY_STEPS = 6
# Steps count as equal up to this ratio, which allows for the lengths of months.
_EQUAL_STEP_RATIO = 1.15
# The frequency changes if one steady step is about twice another,
_CHANGE_RATIO = 1.9
# and the change is placed at the first that differs from the opening step by this much.
_CHANGE_ONSET_RATIO = 1.3
# In seconds. A step longer than one of these is rounded to months, or to days.
_ABOUT_A_MONTH = 27 * DAY
_ABOUT_A_DAY = 0.75 * DAY
_MEAN_MONTH = 30.44 * DAY
# In seconds, with a margin for changes of the clocks.
_LONGEST_WEEK = 7.1 * DAY
_LONGEST_DAY = 1.1 * DAY
# A reading further than this share of a step from its place is not just early or late.
MOST_JITTER = 0.2
# With fewer steps than this, there is no usual step to judge a date by.
_FEWEST_STEPS = 7
# A date is stray if it goes back by more than this many usual steps.
_STRAY_STEPS = 20
# By how many days may lie between two of their steps.
_PARTS_OF_MONTHS = {range(8, 12): Frequency("dekad", 1), range(13, 18): Frequency("semi_monthly", 1)}
# The steps that a logger is likely to be set to.
_ROUND_SECONDS = (
    1, 2, 5, 10, 15, 20, 30,
    *(60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
)  # fmt: skip


def clock_seconds(moments: list[datetime], frequency: Frequency) -> tuple[Floats, int]:
    """The times and the step in seconds: in elapsed time for a step of seconds, and else on the local clock."""
    if frequency.unit == "seconds":
        return np.array([instant(moment) for moment in moments]), frequency.count
    # The other calendars have no fixed step, and only the time of day can be early or late.
    days = frequency.count if frequency.unit == "days" else 1
    return np.array([instant(moment.replace(tzinfo=None)) for moment in moments]), days * DAY


def snap(name: str, moments: list[datetime], frequency: Frequency) -> tuple[list[datetime], list[Notice]]:
    """Move times to the nearest step, if all of them are near one."""
    by_wall_clock = frequency.unit != "seconds"
    seconds, step = clock_seconds(moments, frequency)

    def offsets(phase: float) -> np.ndarray:
        """How many seconds each time lies after its nearest step, on the steps that pass through `phase`."""
        return np.asarray((seconds - phase + step / 2) % step - step / 2)

    usual_phase = seconds[0] + np.median(offsets(seconds[0]))
    spread = np.abs(offsets(usual_phase)).max()
    if not 0 < spread <= MOST_JITTER * step:
        return moments, []
    # The logger was most likely set to the roundest time among its readings.
    phases = (round(usual_phase / unit) * unit for unit in reversed(_ROUND_SECONDS))
    roundest_phase = next(phase for phase in phases if abs(phase - usual_phase) <= spread)
    shifts = offsets(roundest_phase).tolist()
    message = (
        f"{np.count_nonzero(shifts)} times of {name} were moved to the nearest step of {frequency}, by at most"
        f" {_in_units(max(map(abs, shifts)))}."
    )
    moved = [_earlier(moment, shift, by_wall_clock) for moment, shift in zip(moments, shifts, strict=True)]
    return moved, [Notice(code="times_rounded", message=message)]


def _earlier(moment: datetime, seconds: float, by_wall_clock: bool) -> datetime:
    """The moment moved back by `seconds`, on the local clock or in elapsed time."""
    if by_wall_clock or not moment.tzinfo:
        return moment - timedelta(seconds=seconds)
    return (moment.astimezone(UTC) - timedelta(seconds=seconds)).astimezone(moment.tzinfo)


def _round_step(seconds: float) -> Frequency:
    """The round frequency nearest to a step of `seconds`."""
    if seconds > _ABOUT_A_MONTH:
        return Frequency("months", round(seconds / _MEAN_MONTH))
    if seconds > _ABOUT_A_DAY:
        return Frequency("days", round(seconds / DAY))
    return Frequency("seconds", min(_ROUND_SECONDS, key=lambda size: abs(size - seconds)))


def _likely_frequency(seconds: float, moments: list[datetime]) -> Frequency:
    """The frequency of moments that are about `seconds` apart: parts of a month, if most keep to their days."""
    step = _round_step(seconds)
    frequency = next((part for lengths, part in _PARTS_OF_MONTHS.items() if round(seconds / DAY) in lengths), None)
    if frequency is None:
        return step
    days = usual_days(moments, frequency)
    on_their_days = sum(any(falls_on(moment, day) for day in days) for moment in moments)
    # Over a month or two, a step of whole days keeps to the same dates by chance.
    _, counts = np.unique([moment.toordinal() % step.count for moment in moments], return_counts=True)
    is_calendar = are_evenly_spread(days) and on_their_days > max(counts.max(), len(moments) / 2)
    return frequency if is_calendar else step


def usual_step(moments: list[datetime]) -> Frequency | None:
    """The frequency that the median step suggests, or None if there is no step."""
    steps = np.diff(np.unique([instant(moment) for moment in moments]))
    return _likely_frequency(float(np.median(steps)), moments) if len(steps) else None


def fits(moments: list[datetime], frequency: Frequency) -> bool:
    """True if every time lies on a step of the frequency, or near enough to be moved there."""
    try:
        snapped, _ = snap("", moments, frequency)
        place(snapped, frequency)
    except InputError:
        return False
    return True


def _finest_resampling(seconds: float) -> str:
    """The value of `resample` that suits a step of `seconds`."""
    if seconds > _LONGEST_WEEK:
        return "monthly"
    if seconds > _LONGEST_DAY:
        return "weekly"
    if seconds > _ABOUT_A_DAY:
        return "daily"
    return str(_round_step(seconds))


def _in_units(seconds: float) -> str:
    """A duration in the largest unit of which it has at least two, such as "90 minutes"."""
    for size, unit in ((DAY, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _in_words(seconds: float) -> str:
    """A step as "monthly", "every 15 minutes" or the like."""
    names = {"P1M": "monthly", "P1W": "weekly", "P1D": "daily", "PT1H": "hourly"}
    return names.get(str(_round_step(seconds)), f"every {_in_units(seconds)}")


def irregular_times_error(name: str, moments: list[datetime], error: InputError) -> InputError:
    """The engine's refusal of uneven times, reworded to name the option that reads this file."""
    usual = float(np.median(np.diff([instant(moment) for moment in moments])))
    frequency = _likely_frequency(usual, moments)
    snapped, _ = snap(name, moments, frequency)
    if snapped != moments and fits(moments, frequency):
        return InputError(
            error.code,
            f"The times of {name} are about {frequency} apart, but not exactly. Set frequency={frequency} to move"
            " each to the nearest step.",
        )
    periods = {"daily": "daily, weekly or monthly", "weekly": "weekly or monthly", "monthly": "monthly"}
    finest = _finest_resampling(usual)
    choices = periods.get(finest, f"{finest}, or resample={periods['daily']}")
    return InputError(error.code, f"{name}: {error.message} For a file, set resample={choices}.")


def refuse_changing_frequency(name: str, moments: list[datetime]) -> None:
    """Raise if the series keeps to one step for a while, and then to a clearly different one."""
    steps = np.diff([instant(moment) for moment in moments])
    if len(steps) < 2 * _STEADY_STEPS:
        return
    runs = sliding_window_view(steps, _STEADY_STEPS)
    steady_starts = np.flatnonzero(runs.max(axis=1) <= _EQUAL_STEP_RATIO * runs.min(axis=1))
    sizes = steps[steady_starts]
    if len(sizes) == 0 or sizes.max() < _CHANGE_RATIO * sizes.min():
        return
    ratios_to_first = np.maximum(sizes / sizes[0], sizes[0] / sizes)
    change = steady_starts[np.argmax(ratios_to_first > _CHANGE_ONSET_RATIO)]
    remedy = f"Set resample={_finest_resampling(sizes.max())}"
    finest = _likely_frequency(sizes.min(), moments)
    if fits(moments, finest):
        remedy += f", or frequency={finest} to keep the finer steps with gaps"
    raise InputError(
        "frequency_changes",
        f"The frequency of {name} changes from {_in_words(sizes[0])} to {_in_words(steps[change])} at"
        f" {show(moments[change])}. {remedy}.",
    )


def warn_of_stray_dates(name: str, moments: list[datetime], lines: list[int]) -> list[Notice]:
    """Warn of dates that leap far out and back in a file that is otherwise in order. They are probably mistyped."""
    steps = np.diff([instant(moment) for moment in moments])
    if len(steps) < _FEWEST_STEPS:
        return []
    usual = np.median(steps)
    # The sign makes this hold for a file that runs newest first too.
    backwards = np.flatnonzero(steps * np.sign(usual) < -_STRAY_STEPS * abs(usual))
    is_unordered = len(backwards) > max(1, len(steps) / 10)
    if len(backwards) == 0 or is_unordered:
        return []
    where = some_of(
        [f"{show(moments[index])} then {show(moments[index + 1])} (line {lines[index + 1]})" for index in backwards]
    )
    message = f"{name} has dates far out of order, which may be mistyped: {where}. They were taken as written."
    return [Notice(code="dates_out_of_order", message=message)]
