"""Finding the regular grid that a list of timestamps lies on."""

from datetime import datetime, timedelta

import numpy as np

from brimcast.arrays import Integers
from brimcast.errors import InputError, some_of
from brimcast.series.time.frequency import DAY, Frequency, Unit
from brimcast.series.time.timeline import MONTH_END, Timeline, day_in_month

_POINTER = "/series/timestamps"
# A grid this much longer than the readings comes from a mistyped date or frequency.
_MOST_STEPS_PER_READING = 20
_SPARE_STEPS = 1000


def most_steps(readings: int) -> int:
    return _MOST_STEPS_PER_READING * readings + _SPARE_STEPS


def show(moment: datetime) -> str:
    return moment.isoformat().removesuffix("T00:00:00")


def place(moments: list[datetime], frequency: Frequency | None) -> tuple[Timeline, Integers]:
    """The timeline, and each moment's step on it."""
    wall, instants = _clocks(moments)
    order = np.argsort(instants, kind="stable")
    ordered = [moments[index] for index in order]
    _refuse_duplicates(ordered, instants[order])
    if frequency is None and len(moments) < 2:
        raise InputError("frequency_needed", 'One timestamp shows no frequency. Set "frequency".', _POINTER)

    unit = frequency.unit if frequency else _natural_unit(ordered, wall[order], instants[order])
    ticks = _ticks(unit, ordered, wall[order], instants[order])
    frequency = frequency or Frequency(unit, _usual_step(np.diff(ticks)))
    steps, rest = np.divmod(ticks - ticks[0], frequency.count)
    timeline = Timeline(_start(ordered, unit), frequency, _usual_day(ordered) if unit == "months" else 1)

    stray = _off_phase(rest) | _off_calendar(timeline, ordered, wall[order])
    if stray.any():
        zoned = (
            " Steps under a day are elapsed time: to keep to a local clock across its changes, send the timestamps"
            ' with no offset and no "timezone".'
            if unit == "seconds"
            else ' If they are regular by a local clock, set "timezone" to it; if by UTC, leave "timezone" out.'
        )
        raise InputError(
            "irregular_timestamps",
            f"The readings are mostly {frequency} apart, but"
            f" {some_of([show(ordered[i]) for i in np.flatnonzero(stray)])} fall between those steps. Correct"
            ' them, set a finer "frequency", or resample to a regular one.' + zoned * (ordered[0].tzinfo is not None),
            f"{_POINTER}/{order[stray.argmax()]}",
        )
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


def _clocks(moments: list[datetime]) -> tuple[Integers, Integers]:
    """Seconds on the wall clock, and in UTC."""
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
    return wall, (wall if naive else wall - np.array([(o or timedelta()).total_seconds() for o in offsets], np.int64))


def _refuse_duplicates(ordered: list[datetime], keys: Integers) -> None:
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
    if np.median(np.diff(instants)) < DAY - 3600 or (np.ptp(wall % DAY) and not np.ptp(instants % DAY)):
        return "seconds"
    days = np.diff(wall // DAY)
    if np.median(days) < 28:
        return "days" if np.mean(_off_phase(wall % DAY)) < 0.2 else "seconds"
    day = _usual_day(ordered)
    on_day = np.mean([_falls_on(moment, day) for moment in ordered])
    return "months" if on_day == 1 or (np.gcd.reduce(days) < 7 and np.ptp(days)) else "days"


def _ticks(unit: Unit, ordered: list[datetime], wall: Integers, instants: Integers) -> Integers:
    if unit == "months":
        return np.array([12 * moment.year + moment.month for moment in ordered])
    return wall // DAY if unit == "days" else instants


def _usual_step(differences: Integers) -> int:
    """The commonest step, or a shorter one that is frequent and divides all the rest."""
    sizes, counts = np.unique(differences[differences > 0], return_counts=True)
    if not len(sizes):
        return 1
    divides_all = np.gcd.reduce(sizes) == sizes[0]
    return int(sizes[0] if divides_all and counts[0] >= 0.1 * counts.sum() else sizes[counts.argmax()])


def _falls_on(moment: datetime, day: int) -> bool:
    return moment.day == day or (moment.day < day and day_in_month(moment) == MONTH_END)


def _usual_day(ordered: list[datetime]) -> int:
    candidates = [MONTH_END, *sorted({moment.day for moment in ordered})]
    return max(candidates, key=lambda day: sum(_falls_on(moment, day) for moment in ordered))


def _start(ordered: list[datetime], unit: Unit) -> datetime:
    """The first moment, in the last one's offset: that is the best guess at the offset of the forecast."""
    first, zone = ordered[0], ordered[-1].tzinfo
    return first.astimezone(zone) if zone and unit == "seconds" else first.replace(tzinfo=zone)


def _off_phase(phases: Integers) -> np.ndarray:
    values, counts = np.unique(phases, return_counts=True)
    return phases != values[counts.argmax()]


def _off_calendar(timeline: Timeline, ordered: list[datetime], wall: Integers) -> np.ndarray:
    stray = _off_phase(wall % DAY) & (timeline.frequency.unit != "seconds")
    if timeline.frequency.unit == "months":
        stray |= np.array([not _falls_on(moment, timeline.day_of_month) for moment in ordered])
    return stray
