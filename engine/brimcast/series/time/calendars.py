"""Counting the dates that steps can fall on: every day, working days, or fixed days of each month."""

from calendar import monthrange
from collections import Counter
from collections.abc import Sequence
from datetime import date

from brimcast.series.time.frequency import WORKING_DAYS, Frequency

MONTH_END = 31
# In order. One that a month is too short for means its last day.
DaysOfMonth = tuple[int, ...]


def day_in_month(day: date) -> int:
    """The day of the month, or MONTH_END on the last day of any month."""
    return MONTH_END if day.day == monthrange(day.year, day.month)[1] else day.day


def falls_on(day: date, day_of_month: int) -> bool:
    """Whether the date is this day of its month, or the last day of a month too short to have it."""
    return day.day == day_of_month or (day.day < day_of_month and day_in_month(day) == MONTH_END)


def number_of(day: date, frequency: Frequency, days_of_month: DaysOfMonth) -> int:
    """The date's number among those of the frequency's unit. Any other date gets a neighbour's number."""
    if frequency.unit == "business_day":
        weeks, weekday = divmod(day.toordinal() - 1, 7)
        return WORKING_DAYS * weeks + min(weekday, WORKING_DAYS - 1)
    if not frequency.dates_per_month:
        return day.toordinal()
    earlier = sum(day.day > fixed for fixed in days_of_month[:-1])
    return (12 * day.year + day.month - 1) * len(days_of_month) + earlier


def date_of(number: int, frequency: Frequency, days_of_month: DaysOfMonth) -> date:
    """The reverse of `number_of`."""
    if frequency.unit == "business_day":
        weeks, weekday = divmod(number, WORKING_DAYS)
        return date.fromordinal(7 * weeks + weekday + 1)
    if not frequency.dates_per_month:
        return date.fromordinal(number)
    months, part = divmod(number, len(days_of_month))
    year, month = divmod(months, 12)
    return date(year, month + 1, min(days_of_month[part], monthrange(year, month + 1)[1]))


def customary_days(first: date, frequency: Frequency) -> DaysOfMonth:
    """The days of the month that steps fall on, where only the first date is known."""
    day = day_in_month(first)
    if frequency.unit == "dekad":
        if day == MONTH_END or day % 10 == 0:
            return (10, 20, 30 if day == 30 else MONTH_END)
        return (day % 10, day % 10 + 10, day % 10 + 20)
    if frequency.unit == "semi_monthly":
        if day in (1, 15):
            return (1, 15)
        if day == MONTH_END:
            return (15, MONTH_END)
        return (day, day + 15) if day < 15 else (day - 15, day)
    return (day,) if frequency.dates_per_month else (1,)


def usual_days(dates: Sequence[date], frequency: Frequency) -> DaysOfMonth:
    """The days of the month that most of the dates fall on. The month's end wins a tie."""
    if not frequency.dates_per_month:
        return (1,)
    # One date of each kind stands for all that are like it.
    counts = Counter((day.day, day_in_month(day)) for day in dates)
    examples = {(day.day, day_in_month(day)): day for day in dates}
    chosen: list[int] = []
    while counts and len(chosen) < frequency.dates_per_month:
        candidates = [MONTH_END, *sorted({day for day, _ in counts})]
        covered = {day: [kind for kind in counts if falls_on(examples[kind], day)] for day in candidates}
        best = max(candidates, key=lambda day: sum(counts[kind] for kind in covered[day]))
        chosen.append(best)
        for kind in covered[best]:
            del counts[kind]
    if len(chosen) < frequency.dates_per_month:
        return customary_days(dates[0], frequency)
    return tuple(sorted(chosen))


def are_evenly_spread(days_of_month: DaysOfMonth) -> bool:
    """Whether these days cut a month into about equal parts."""
    following = [*days_of_month[1:], days_of_month[0] + 30]
    part = 30 / len(days_of_month)
    return all(abs(later - day - part) <= part / 4 for day, later in zip(days_of_month, following, strict=True))
