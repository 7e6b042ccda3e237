"""Rows that fall between a series' steps: a logger's events, which hold no reading, and extra readings."""

from collections import Counter
from datetime import datetime
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.calendars import falls_on, usual_days
from brimcast.series.time.frequency import WORKING_DAYS, Frequency
from brimcast.series.time.inference import place
from brimcast_service.intake.time.rows import Rows
from brimcast_service.intake.time.spacing import MOST_JITTER, clock_seconds, usual_step

# More readings than this share between the steps are not a few extra ones: the step is wrong.
_MOST_EXTRA_SHARE = 1 / 3
# More blank rows than this share, on a regular step of their own, are gaps.
_MOST_EVENT_SHARE = 1 / 4
# So many extra readings may have no regular one within a step. More mean that the steps themselves have moved.
_MOST_STRANDED = 3


class OffStep(NamedTuple):
    """The rows that do not lie on the steps of `frequency`."""

    frequency: Frequency
    events: Flags
    # None are marked where there are too many to leave out.
    extras: Flags


def find_off_step(rows: Rows, frequency: Frequency | None) -> OffStep | None:
    """The rows off the steps that most readings keep to. None if the readings show no steps."""
    has_reading = rows.has_reading
    if frequency is None:
        frequency = _frequency_of(rows.where(has_reading).moments)
    if frequency is None or not has_reading.any():
        return None
    if frequency.dates_per_month:
        is_off = _off_usual_days(rows, frequency)
        stranded = 0
    else:
        seconds, step = clock_seconds(rows.moments, frequency)
        is_off = _off_usual_phase(seconds, step, has_reading)
        stranded = _count_stranded(seconds[is_off & has_reading], seconds[~is_off & has_reading], step)
    if frequency.unit == "business_day":
        is_off |= np.array([moment.weekday() >= WORKING_DAYS for moment in rows.moments])
    extras = is_off & has_reading
    if extras.sum() > _MOST_EXTRA_SHARE * has_reading.sum() or stranded > max(_MOST_STRANDED, extras.sum() / 10):
        extras = np.zeros_like(extras)
    return OffStep(frequency, is_off & ~has_reading, extras)


def _frequency_of(moments: list[datetime]) -> Frequency | None:
    try:
        timeline, _ = place(moments, None)
    except InputError:
        return usual_step(moments)
    return timeline.frequency


def _off_usual_days(rows: Rows, frequency: Frequency) -> Flags:
    """True for each row that is not at the readings' usual days of the month and time of day."""
    of_readings = rows.where(rows.has_reading).moments
    days = usual_days(of_readings, frequency)
    usual_time, _ = Counter(moment.time() for moment in of_readings).most_common(1)[0]
    is_on_step = [moment.time() == usual_time and any(falls_on(moment, day) for day in days) for moment in rows.moments]
    return ~np.array(is_on_step)


def _off_usual_phase(seconds: Floats, step: int, has_reading: Flags) -> Flags:
    """True for each time that is far from a step, or whose step has a nearer reading."""
    steps = (seconds - _usual_phase(seconds[has_reading], step)) / step
    nearest = np.round(steps).astype(np.int64)
    nearest -= nearest.min()
    distances = np.abs(steps - np.round(steps))
    _, slots = np.unique(nearest, return_inverse=True)

    is_near = has_reading & (distances <= MOST_JITTER)
    best = np.full(slots.max() + 1, np.inf)
    np.minimum.at(best, slots[is_near], distances[is_near])
    is_on_step = is_near & (distances == best[slots])

    # A blank row is a gap, or a date still to come, if it is as punctual as the readings and has its step to itself.
    jitter = distances[is_on_step].max(initial=0.0)
    blanks = np.flatnonzero(~has_reading & (distances <= jitter) & np.isinf(best[slots]))
    _, first_of_step = np.unique(slots[blanks], return_index=True)
    is_on_step[blanks[first_of_step]] = True
    return ~is_on_step


def _usual_phase(seconds: Floats, step: int) -> float:
    """Where within a step the times lie: the place that most of them share, or else their circular mean."""
    phases, counts = np.unique(seconds % step, return_counts=True)
    if counts.max() > len(seconds) / 2:
        return float(phases[counts.argmax()])
    angle = np.angle(np.sum(counts * np.exp(2j * np.pi * phases / step)))
    return float(np.round(angle * step / (2 * np.pi)))


def _count_stranded(extras: Floats, regular: Floats, step: int) -> int:
    """How many of the extra times have no regular one within a step."""
    regular = np.sort(regular)
    neighbours = np.searchsorted(regular, extras + step) - np.searchsorted(regular, extras - step)
    return int(np.count_nonzero(neighbours == 0))


def has_events_on_finer_steps(rows: Rows) -> bool:
    """True if a few blank rows, and no reading, make the rows' frequency finer than that of the readings."""
    blank = len(rows) - int(rows.has_reading.sum())
    if not 0 < blank <= _MOST_EVENT_SHARE * len(rows):
        return False
    found = find_off_step(rows, None)
    return found is not None and bool(found.events.any()) and not found.extras.any()


def warn_of_events(name: str, events: Rows) -> Notice:
    message = (
        f"{name} has {len(events)} rows with no reading and no step of their own, such as a logger's events. They"
        f" were left out (lines {some_of(sorted(events.lines))})."
    )
    return Notice(code="event_rows_skipped", message=message)


def warn_of_extras(name: str, extras: Rows, frequency: Frequency) -> Notice:
    remedy = "To keep them, set frequency=P1D"
    if frequency.unit != "business_day":
        remedy = f"To average them in, set resample={frequency}"
    message = (
        f"{len(extras)} readings of {name} fall between the steps of {frequency}, and were left out (lines"
        f" {some_of(sorted(extras.lines))}). {remedy}."
    )
    return Notice(code="extra_readings_skipped", message=message)


def extras_error(name: str, extras: Rows, frequency: Frequency) -> InputError:
    return InputError(
        "irregular_timestamps",
        f"The readings of {name} are mostly {frequency} apart, but {len(extras)} fall between those steps (lines"
        f" {some_of(sorted(extras.lines))}). Set frequency={frequency} to leave them out, or resample={frequency} to"
        " average them in.",
    )
