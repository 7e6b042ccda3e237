"""The steps from one time to another. Both ends are included, and a date with no time means its whole day."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from brimcast.series.time.calendars import number_of
from brimcast.series.time.moments import instant, read_moment
from brimcast.series.time.timeline import Timeline

# Where the clocks go back at midnight, that is the second time that they show it.
_LAST_SECOND = time(23, 59, 59, fold=1)
_DATE_LENGTH = len("2027-03-02")


def _as_text(moment: Any) -> Any:
    if isinstance(moment, np.datetime64):
        return str(moment)
    return moment.isoformat() if isinstance(moment, date) else moment


def _check_time(text: str) -> str:
    if text[:_DATE_LENGTH] != read_moment(text, "").date().isoformat():
        raise ValueError("Write a whole date, as 2027-03-02 or 2027-03-02T06:00")
    return text


# A date, or a date and a time, as it was written.
Time = Annotated[str, Field(max_length=40), BeforeValidator(_as_text), AfterValidator(_check_time)]


@lru_cache(maxsize=16_384)
def read_end(text: str) -> datetime:
    """The last moment that a span to this time includes."""
    try:
        return datetime.combine(read_moment(date.fromisoformat(text.strip()), ""), _LAST_SECOND)
    except ValueError:
        return read_moment(text, "")


def check_order(start: str | None, end: str | None) -> None:
    """Raise ValueError for a span that ends before it begins."""
    if start is None or end is None:
        return
    first, last = read_moment(start, ""), read_end(end)
    if (first.tzinfo is None) != (last.tzinfo is None):
        first, last = first.replace(tzinfo=None), last.replace(tzinfo=None)
    if last < first:
        raise ValueError(f"It ends at {end}, before it begins at {start}. Swap them")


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
    while (found := timeline.at(step)) > local:
        step -= 1
    # A midnight that the clocks skip is the same moment as the hour after it.
    return step, found == local or (zone is not None and instant(found) == instant(local))


def first_step_at(timeline: Timeline, moment: datetime) -> int:
    """The first step at or after a moment. It may lie before the timeline's start."""
    step, is_exact = last_step_by(timeline, moment)
    return step if is_exact else step + 1


def first_step_from(timeline: Timeline, start: str) -> int:
    return first_step_at(timeline, read_moment(start, ""))


def first_step_after(timeline: Timeline, end: str) -> int:
    return last_step_by(timeline, read_end(end))[0] + 1
