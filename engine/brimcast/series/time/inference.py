"""Finding the regular grid that a list of timestamps lies on."""

from datetime import datetime

import numpy as np

from brimcast.arrays import Flags, Integers
from brimcast.errors import InputError, some_of
from brimcast.series.time.calendars import are_evenly_spread, date_of, falls_on, number_of, usual_days
from brimcast.series.time.frequency import DAY, Frequency, Unit
from brimcast.series.time.timeline import Timeline

_POINTER = "/series/timestamps"
# A grid this much longer than the readings comes from a mistyped date or frequency.
_MOST_STEPS_PER_READING = 20
_SPARE_STEPS = 1000
_MONTHLY = Frequency("months", 1)
_PARTS_OF_MONTHS = (Frequency("semi_monthly", 1), Frequency("dekad", 1))
# Readings keep to certain days of the month if this share of them do. The rest are reported as mistakes.
_ON_THEIR_DAYS = 0.9


def most_steps(readings: int) -> int:
    """The longest grid that this many readings may spread over."""
    return _MOST_STEPS_PER_READING * readings + _SPARE_STEPS


def show(moment: datetime) -> str:
    """A timestamp as messages write it."""
    return moment.isoformat().removesuffix("T00:00:00")


def place(moments: list[datetime], frequency: Frequency | None) -> tuple[Timeline, Integers]:
    """The timeline that the moments lie on, and each moment's step on it. A missing frequency is inferred."""
    wall, instants = _clocks(moments)
    order = np.argsort(instants, kind="stable")
    ordered = [moments[index] for index in order]
    wall, instants = wall[order], instants[order]
    _refuse_duplicates(ordered, instants)
    if frequency is None and len(moments) < 2:
        raise InputError("frequency_needed", 'One timestamp shows no frequency. Set "frequency".', _POINTER)

    unit = _natural_unit(ordered, wall, instants) if frequency is None else frequency.unit
    step = Frequency(unit, 1)
    days_of_month = usual_days(ordered, step)
    if unit == "seconds":
        counts = instants
    elif unit == "days":
        counts = wall // DAY
    else:
        counts = np.array([number_of(moment, step, days_of_month) for moment in ordered])
    if frequency is None:
        frequency = step if step in _PARTS_OF_MONTHS else Frequency(unit, _usual_step(np.diff(counts)))
    steps, remainders = np.divmod(counts - counts[0], frequency.count)
    timeline = Timeline(_start(ordered, unit), frequency, days_of_month)

    is_stray = _differs_from_mode(remainders) | _off_calendar(timeline, ordered, wall, counts)
    if is_stray.any():
        strays = [ordered[index] for index in np.flatnonzero(is_stray)]
        raise _irregular(strays, frequency, f"{_POINTER}/{order[is_stray.argmax()]}")
    _refuse_duplicates(ordered, steps)
    if steps[-1] >= most_steps(len(moments)):
        widest = int(np.diff(steps).argmax())
        raise InputError(
            "sparse_timestamps",
            f"{len(moments)} readings would spread over {steps[-1] + 1} steps of {frequency}. The widest gap"
            f" is from {show(ordered[widest])} to {show(ordered[widest + 1])}. Check those dates and the"
            " frequency.",
            _POINTER,
        )
    positions = np.empty_like(steps)
    positions[order] = steps
    return timeline, positions


def _irregular(strays: list[datetime], frequency: Frequency, pointer: str) -> InputError:
    """The error for timestamps that fall between steps. With a zone, a clock change is a likely cause."""
    message = (
        f"The readings are mostly {frequency} apart, but {some_of([show(moment) for moment in strays])} fall between"
        ' those steps. Correct them, set a finer "frequency", or resample to a regular one.'
    )
    has_zone = strays[0].tzinfo is not None
    if has_zone and frequency.unit == "seconds":
        message += (
            " Steps under a day are elapsed time: to keep to a local clock across its changes, send the timestamps"
            ' with no offset and no "timezone".'
        )
    elif has_zone:
        message += ' If they are regular by a local clock, set "timezone" to it; if by UTC, leave "timezone" out.'
    return InputError("irregular_timestamps", message, pointer)


def _clocks(moments: list[datetime]) -> tuple[Integers, Integers]:
    """Each moment in seconds, on its wall clock and in UTC. Without offsets the two are the same."""
    wall = np.array([m.toordinal() * DAY + m.hour * 3600 + m.minute * 60 + m.second for m in moments])
    offsets = [moment.utcoffset() for moment in moments]
    naive = offsets.count(None)
    if 0 < naive < len(moments):
        raise InputError(
            "mixed_timestamps",
            f"{show(moments[offsets.index(None)])} has no UTC offset, but other timestamps have one. "
            'Give all of them an offset, or set "timezone".',
            f"{_POINTER}/{offsets.index(None)}",
        )
    if naive:
        return wall, wall
    return wall, wall - np.array([offset.total_seconds() for offset in offsets if offset is not None], np.int64)


def _refuse_duplicates(ordered: list[datetime], keys: Integers) -> None:
    """Raise InputError where neighbouring moments have the same key: the same instant, or the same step."""
    names = []
    for index in np.flatnonzero(np.diff(keys) == 0):
        first, second = show(ordered[index]), show(ordered[index + 1])
        names.append(first if first == second else f"{first} (also as {second})")
    if names:
        is_local_time = ordered[0].tzinfo is None and any(moment.hour for moment in ordered[:48])
        hint = ' If the clocks went back then, set "timezone" or add UTC offsets.' if is_local_time else ""
        raise InputError(
            "duplicate_timestamps",
            f"These timestamps come more than once: {some_of(list(dict.fromkeys(names)))}. Send one reading"
            f" for each.{hint}",
            _POINTER,
        )


def _natural_unit(ordered: list[datetime], wall: Integers, instants: Integers) -> Unit:
    """Whether the readings are regular in elapsed time, in calendar days, in months or in parts of months."""
    # The day on which the clocks go forward has 23 hours.
    if np.median(np.diff(instants)) < DAY - 3600:
        return "seconds"
    time_of_day = wall % DAY
    follows_utc = np.ptp(time_of_day) > 0 and np.ptp(instants % DAY) == 0
    if follows_utc:
        return "seconds"
    days_apart = np.diff(wall // DAY)
    if np.median(days_apart) < 28:
        # A few odd times of day are mistakes, for `place` to report. Many mean a step such as 36 hours.
        if np.mean(_differs_from_mode(time_of_day)) >= 0.2:
            return "seconds"
        parts = [frequency.unit for frequency in _PARTS_OF_MONTHS if _keeps_to(frequency, ordered, days_apart)]
        return parts[0] if parts else "days"
    (day,) = usual_days(ordered, _MONTHLY)
    if all(falls_on(moment, day) for moment in ordered):
        return "months"
    # Months differ in length, where a step such as four weeks or 30 days divides every distance.
    is_uneven = np.gcd.reduce(days_apart) < 7 and np.ptp(days_apart) > 0
    return "months" if is_uneven else "days"


def _keeps_to(frequency: Frequency, ordered: list[datetime], days_apart: Integers) -> bool:
    """Whether the readings keep to the same two or three days of each month, where no step in days fits them."""
    if np.median(days_apart) < 7 or np.gcd.reduce(days_apart) >= 7:
        return False
    days = usual_days(ordered, frequency)
    share = np.mean([any(falls_on(moment, day) for day in days) for moment in ordered])
    return are_evenly_spread(days) and bool(share >= _ON_THEIR_DAYS)


def _usual_step(differences: Integers) -> int:
    """The commonest step, or a shorter one that is frequent and divides all the rest."""
    sizes, counts = np.unique(differences[differences > 0], return_counts=True)
    if not len(sizes):
        return 1
    divides_all = np.gcd.reduce(sizes) == sizes[0]
    is_frequent = counts[0] >= 0.1 * counts.sum()
    if divides_all and is_frequent:
        return int(sizes[0])
    return int(sizes[counts.argmax()])


def _start(ordered: list[datetime], unit: Unit) -> datetime:
    """The first moment, in the last one's offset: that is the best guess at the offset of the forecast."""
    first = ordered[0]
    zone = ordered[-1].tzinfo
    return first.astimezone(zone) if zone and unit == "seconds" else first.replace(tzinfo=zone)


def _differs_from_mode(values: Integers) -> Flags:
    """True for each value that is not the commonest one."""
    distinct, counts = np.unique(values, return_counts=True)
    return values != distinct[counts.argmax()]


def _off_calendar(timeline: Timeline, ordered: list[datetime], wall: Integers, numbers: Integers) -> Flags:
    """True for each moment at an unusual time of day, or on a date that steps do not fall on."""
    frequency = timeline.frequency
    if frequency.unit == "seconds":
        return np.zeros(len(ordered), bool)
    is_stray = _differs_from_mode(wall % DAY)
    if frequency.unit != "days":
        dates = [date_of(number, frequency, timeline.days_of_month) for number in numbers.tolist()]
        is_stray |= np.array([moment.date() != day for moment, day in zip(ordered, dates, strict=True)])
    return is_stray
