"""How far apart the readings are: clocks that run a little off, and frequencies that change."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brimcast.errors import InputError, Notice
from brimcast.series.time.frequency import DAY, Frequency
from brimcast.series.time.inference import place, show
from brimcast_service.intake.regularising import instant

# So many equal steps in a row are a frequency, and not a run of gaps.
_RUN = 6
# A reading further than this share of a step from its place is not just early or late.
_MOST_JITTER = 0.2
_ROUND_SECONDS = (
    1, 2, 5, 10, 15, 20, 30,
    *(60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
)  # fmt: skip


def snap(name: str, moments: list[datetime], frequency: Frequency) -> tuple[list[datetime], list[Notice]]:
    """Move times to the nearest step, if all of them are near one."""
    if frequency.unit == "months":
        return moments, []
    by_wall_clock = frequency.unit == "days"
    step = frequency.count * (DAY if by_wall_clock else 1)
    seconds = np.array([instant(moment.replace(tzinfo=None) if by_wall_clock else moment) for moment in moments])

    def offsets(phase: float) -> np.ndarray:
        return np.asarray((seconds - phase + step / 2) % step - step / 2)

    usual = seconds[0] + np.median(offsets(seconds[0]))
    spread = np.abs(offsets(usual)).max()
    if not 0 < spread <= _MOST_JITTER * step:
        return moments, []
    # The logger was most likely set to the roundest time among its readings.
    phases = (round(usual / unit) * unit for unit in reversed(_ROUND_SECONDS))
    shifts = offsets(next(phase for phase in phases if abs(phase - usual) <= spread)).tolist()
    message = (
        f"{np.count_nonzero(shifts)} times of {name} were moved to the nearest step of {frequency}, by at most"
        f" {_in_units(max(map(abs, shifts)))}."
    )
    moved = [_earlier(moment, shift, by_wall_clock) for moment, shift in zip(moments, shifts, strict=True)]
    return moved, [Notice(code="times_rounded", message=message)]


def _earlier(moment: datetime, seconds: float, by_wall_clock: bool) -> datetime:
    if by_wall_clock or not moment.tzinfo:
        return moment - timedelta(seconds=seconds)
    return (moment.astimezone(UTC) - timedelta(seconds=seconds)).astimezone(moment.tzinfo)


def _round_step(seconds: float) -> Frequency:
    if seconds > 27 * DAY:
        return Frequency("months", round(seconds / (30.44 * DAY)))
    if seconds > 0.75 * DAY:
        return Frequency("days", round(seconds / DAY))
    return Frequency("seconds", min(_ROUND_SECONDS, key=lambda size: abs(size - seconds)))


def _fits(moments: list[datetime], frequency: Frequency) -> bool:
    try:
        place(snap("", moments, frequency)[0], frequency)
    except InputError:
        return False
    return True


def _period_for(seconds: float) -> str:
    return "monthly" if seconds > 7.1 * DAY else "weekly" if seconds > 1.1 * DAY else "daily"


def _in_units(seconds: float) -> str:
    size, unit = next(
        (pair for pair in ((DAY, "days"), (3600, "hours"), (60, "minutes")) if seconds >= 2 * pair[0]), (1, "seconds")
    )
    return f"{seconds / size:.0f} {unit}"


def _in_words(seconds: float) -> str:
    names = {"P1M": "monthly", "P1W": "weekly", "P1D": "daily", "PT1H": "hourly"}
    return names.get(str(_round_step(seconds)), f"every {_in_units(seconds)}")


def irregular(name: str, moments: list[datetime], error: InputError) -> InputError:
    """The engine's refusal of uneven times, with the option that reads this file."""
    usual = float(np.median(np.diff([instant(moment) for moment in moments])))
    frequency = _round_step(usual)
    if snap(name, moments, frequency)[0] != moments and _fits(moments, frequency):
        return InputError(
            error.code,
            f"The times of {name} are about {frequency} apart, but not exactly. Set frequency={frequency} to move"
            " each to the nearest step.",
        )
    periods = {"daily": "daily, weekly or monthly", "weekly": "weekly or monthly", "monthly": "monthly"}
    return InputError(error.code, f"{name}: {error.message} For a file, set resample={periods[_period_for(usual)]}.")


def refuse_changing_frequency(name: str, moments: list[datetime]) -> None:
    steps = np.diff([instant(moment) for moment in moments])
    if len(steps) < 2 * _RUN:
        return
    runs = sliding_window_view(steps, _RUN)
    steady = np.flatnonzero(runs.max(axis=1) <= 1.15 * runs.min(axis=1))
    sizes = steps[steady]
    if len(steady) and sizes.max() >= 1.9 * sizes.min():
        change = steady[np.argmax(np.maximum(sizes / sizes[0], sizes[0] / sizes) > 1.3)]
        finest = _round_step(sizes.min())
        keep = f", or frequency={finest} to keep the finer steps with gaps" if _fits(moments, finest) else ""
        raise InputError(
            "frequency_changes",
            f"The frequency of {name} changes from {_in_words(sizes[0])} to {_in_words(steps[change])} at"
            f" {show(moments[change])}. Set resample={_period_for(sizes.max())}{keep}.",
        )
