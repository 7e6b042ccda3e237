"""Periods of the local calendar, such as days and months, and how long the steps in them last."""

import math
from bisect import bisect_right
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from brimcast.arrays import Floats
from brimcast.series.time.calendars import MONTH_END, number_of
from brimcast.series.time.frequency import DAY, Frequency
from brimcast.series.time.moments import instant
from brimcast.series.time.timeline import Timeline

HOUR = 3600
_MONTHS_A_YEAR = 12
_FIRST_DAYS = {"semi_monthly": (1, 16), "dekad": (1, 11, 21)}
_DAYS_IN_UNIT = {"months": 30.4375, "days": 1, "business_day": 1, "semi_monthly": 15.2, "dekad": 10.15}


def usual_seconds(frequency: Frequency) -> float:
    """About how long one step lasts."""
    return frequency.count * (1 if frequency.unit == "seconds" else DAY * _DAYS_IN_UNIT[frequency.unit])


def _existing(local: datetime) -> datetime:
    """The time itself, or what the clock shows instead if it jumps over it."""
    return local if local.tzinfo is None else local.astimezone(UTC).astimezone(local.tzinfo)


def _midnight(day: date, zone: tzinfo | None) -> datetime:
    return _existing(datetime.combine(day, time(), zone))


def _parts_of_days(first: datetime, last: datetime, seconds: int) -> list[datetime]:
    zone, length = first.tzinfo, timedelta(seconds=seconds)
    # The clocks may go back by so much between the two.
    margin = length if zone is None else length + timedelta(hours=2)
    midnight = datetime.combine(first.date(), time())
    numbers = range(
        (first.replace(tzinfo=None) - margin - midnight) // length,
        (last.replace(tzinfo=None) + margin - midnight) // length + 1,
    )
    walls = [(midnight + number * length).replace(tzinfo=zone) for number in numbers]
    if zone is None:
        return walls
    starts = []
    for wall in walls:
        again = wall.replace(fold=1)
        if wall.utcoffset() == again.utcoffset():
            starts.append(wall)
        elif instant(wall) < instant(again):
            # An hour that comes twice is two periods. A longer period takes in both.
            starts += [wall, again] if seconds <= HOUR else [wall]
        elif _existing(wall) < wall + length:
            starts.append(_existing(wall))
    return sorted(starts, key=instant)


def _whole_days(first: datetime, last: datetime, every: Frequency) -> list[datetime]:
    day = first.date()
    days_of_month = _FIRST_DAYS.get(every.unit, (1,))
    if every.unit == "days":
        day -= timedelta(days=day.weekday() if every.count % 7 == 0 else 0)
    elif every.unit == "months":
        # Quarters and years are the calendar's own.
        into_period = (day.month - 1) % math.gcd(every.count, _MONTHS_A_YEAR)
        day = day.replace(month=day.month - into_period, day=1)
    else:
        day = day.replace(day=max(fixed for fixed in days_of_month if fixed <= day.day))
    calendar = Timeline(datetime.combine(day, time()), every, days_of_month)
    span = number_of(last, every, days_of_month) - number_of(day, every, days_of_month)
    return [_midnight(calendar.at(index), first.tzinfo) for index in range(span // every.count + 3)]


def period_edges(first: datetime, last: datetime, every: Frequency) -> list[datetime]:
    """The starts of the periods from the one that holds `first` to the one that holds `last`, and then its end.

    A period under a day must divide the day. Weeks begin on Monday.
    """
    edges = _parts_of_days(first, last, every.count) if every.unit == "seconds" else _whole_days(first, last, every)
    start, stop = (bisect_right(edges, instant(moment), key=instant) for moment in (first, last))
    return edges[start - 1 : stop + 1]


def step_edge(timeline: Timeline, step: int) -> datetime:
    """When the time that a step stands for begins. A step on a month's last day stands for the time that it ends."""
    frequency = timeline.frequency
    if not frequency.dates_per_month:
        return timeline.at(step)
    ends_period = timeline.days_of_month[-1] == MONTH_END
    day = timeline.at(step - 1).date() + timedelta(days=1) if ends_period else timeline.at(step).date()
    if not ends_period and frequency.unit == "months":
        day = day.replace(day=1)
    return _midnight(day, timeline.start.tzinfo)


def step_hours(timeline: Timeline, steps: range) -> Floats:
    """How many hours each step lasts. A local day may have 23 or 25."""
    frequency = timeline.frequency
    if frequency.unit == "seconds":
        return np.full(len(steps), frequency.count / HOUR)
    if frequency.unit == "business_day":
        spans = [(start, start + timedelta(days=1)) for start in map(timeline.at, steps)]
    else:
        spans = list(pairwise(step_edge(timeline, step) for step in range(steps.start, steps.stop + 1)))
    return np.array([instant(end) - instant(start) for start, end in spans]) / HOUR
