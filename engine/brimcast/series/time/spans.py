"""The steps from one time to another. Both ends are included, and a date with no time means its whole day."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from brimcast.series.time.calendars import number_of
from brimcast.series.time.moments import read_moment
from brimcast.series.time.timeline import Timeline

_LAST_SECOND = time(23, 59, 59)


@lru_cache(maxsize=16_384)
def read_end(text: str) -> datetime:
    """The last moment that a span to this time includes."""
    try:
        return datetime.combine(read_moment(date.fromisoformat(text.strip()), ""), _LAST_SECOND)
    except ValueError:
        return read_moment(text, "")


def last_step_by(timeline: Timeline, moment: datetime) -> tuple[int, bool]:
    """The last step at or before a moment, and whether it is at it. One with no offset is on the timeline's clock."""
    zone = timeline.start.tzinfo
    local = moment.astimezone(zone) if zone and moment.tzinfo else moment.replace(tzinfo=zone)
    frequency = timeline.frequency
    if frequency.unit == "seconds":
        elapsed = local.astimezone(UTC) - timeline.start.astimezone(UTC) if zone else local - timeline.start
        step, rest = divmod(elapsed, timedelta(seconds=frequency.count))
        return step, not rest
    numbers = [number_of(day, frequency, timeline.days_of_month) for day in (timeline.start, local)]
    step = (numbers[1] - numbers[0]) // frequency.count + 1
    while timeline.at(step) > local:
        step -= 1
    return step, timeline.at(step) == local


def first_step_from(timeline: Timeline, start: str) -> int:
    """The first step at or after a time. It may lie before the timeline's start."""
    step, is_exact = last_step_by(timeline, read_moment(start, ""))
    return step if is_exact else step + 1


def first_step_after(timeline: Timeline, end: str) -> int:
    return last_step_by(timeline, read_end(end))[0] + 1
