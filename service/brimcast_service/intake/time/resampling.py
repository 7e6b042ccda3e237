"""The mean, the sum or one of the readings of each hour, day, month or other period."""

from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from brimcast.errors import InputError, Notice
from brimcast.series.time.frequency import WORKING_DAYS, Frequency
from brimcast.series.time.moments import instant
from brimcast_service.intake.time.rows import Rows
from brimcast_service.schemas.file_options import ReadingOptions

_NAMED_STEPS = {
    "hourly": "PT1H", "daily": "P1D", "weekly": "P1W", "monthly": "P1M", "quarterly": "P3M", "yearly": "P1Y",
}  # fmt: skip
_METHODS = ("mean", "last")
_WEEK = 7
# The first day of each part of a month.
_FIRST_DAYS = {"semi_monthly": (1, 16), "dekad": (1, 11, 21)}


@dataclass(frozen=True)
class Resampling:
    step: Frequency
    # A value of the option `resample_by`.
    how: str

    @property
    def is_by_date(self) -> bool:
        """True if the periods are days or months, which are named by dates and have no zone."""
        return self.step.unit != "seconds"


def requested_resampling(options: ReadingOptions) -> Resampling | None:
    """What the option `resample` asks for: "monthly_last" is the last reading of each P1M."""
    if not options.resample:
        if options.resample_by:
            raise InputError("invalid_frequency", "resample_by needs a step. Add one, such as resample=daily.")
        return None
    if options.resample in _METHODS:
        period, how = options.frequency or "", options.resample
    elif options.resample.endswith(("_mean", "_last")):
        period, _, how = options.resample.rpartition("_")
    else:
        period, how = options.resample, options.resample_by or "mean"
    if options.resample_by not in (None, how):
        message = (
            f"resample={options.resample} contradicts resample_by={options.resample_by}. Give resample only a step."
        )
        raise InputError("invalid_frequency", message)
    if how == "sum" and options.capacity_column:
        raise InputError(
            "invalid_request", "A capacity is no ceiling for a sum. Set upper= in place of capacity_column=."
        )
    with suppress(InputError):
        return Resampling(Frequency.parse(_NAMED_STEPS.get(period, period)), how)
    if options.resample in _METHODS:
        message = f"resample={options.resample} needs a step, such as frequency=PT1H, P1D or P1M."
    else:
        message = (
            f"resample={options.resample} is not a step. Use {', '.join(_NAMED_STEPS)}, business_day, semi_monthly,"
            " dekad or an ISO 8601 step such as PT15M, and add _last for the last reading in place of the mean."
        )
    raise InputError("invalid_frequency", message)


def resample(rows: Rows, resampling: Resampling, are_ends: bool) -> tuple[Rows, Notice]:
    """A row for each period. `rows` are oldest first, and `are_ends` says that each time ends an interval."""
    step = resampling.step
    message = (
        f"Each step of {step} holds the {resampling.how} of its readings. The first and the last may cover only part"
        " of theirs."
    )
    if resampling.how == "sum":
        message += " A missing reading adds nothing to a sum."
    try:
        if step.unit == "seconds":
            labels = _clock_labels(rows.moments, step.count, are_ends)
            message += f" Each is named by its {'end, as the rows are' if are_ends else 'start'}."
        elif step.unit == "days":
            labels = _day_labels(rows.moments, step.count)
        elif step.unit == "business_day":
            rows, left_out = _without_weekends(rows)
            labels = _day_labels(rows.moments, 1)
            if left_out:
                message += f" {left_out} readings on Saturdays and Sundays were left out."
        elif step.unit in _FIRST_DAYS:
            labels = [_part_of_month_label(moment, _FIRST_DAYS[step.unit], resampling.how) for moment in rows.moments]
        else:
            labels = [_month_label(moment, step.count, resampling.how) for moment in rows.moments]
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError("invalid_frequency", f"Steps of {step} leave the calendar. Set a shorter resample=.") from None
    return rows.at_times(labels).merged(resampling.how), Notice(code="resampled", message=message)


def _clock_labels(moments: list[datetime], seconds: int, are_ends: bool) -> list[datetime]:
    """The start or the end of each moment's period. Periods are elapsed time, counted from the first midnight."""
    origin = instant(moments[0].replace(hour=0, minute=0, second=0, fold=0))
    labels = []
    for moment in moments:
        elapsed = instant(moment) - origin
        shift = timedelta(seconds=-elapsed % seconds if are_ends else -(elapsed % seconds))
        if moment.tzinfo is None:
            labels.append(moment + shift)
        else:
            labels.append((moment.astimezone(UTC) + shift).astimezone(moment.tzinfo))
    return labels


def _day_labels(moments: list[datetime], days: int) -> list[datetime]:
    """The date that names each moment's period: the last Sunday of whole weeks, and else the first day."""
    origin = moments[0].toordinal()
    named_day = 0
    if days % _WEEK == 0:
        origin -= moments[0].weekday()
        named_day = days - 1
    ordinals = (moment.toordinal() for moment in moments)
    return [datetime.fromordinal(ordinal - (ordinal - origin) % days + named_day) for ordinal in ordinals]


def _without_weekends(rows: Rows) -> tuple[Rows, int]:
    """The rows of Monday to Friday, and how many readings the other rows hold."""
    is_weekday = np.array([moment.weekday() < WORKING_DAYS for moment in rows.moments])
    if not rows.has_reading[is_weekday].any():
        raise InputError(
            "invalid_frequency",
            f"The series on line {rows.lines[0]} has readings only on Saturdays and Sundays. Set resample=weekly.",
        )
    return rows.where(is_weekday), int(rows.has_reading[~is_weekday].sum())


def _part_of_month_label(moment: datetime, first_days: tuple[int, ...], how: str) -> datetime:
    """The first day of the moment's half or third of the month, or its last day for a last reading."""
    if how != "last":
        day = max(first for first in first_days if first <= moment.day)
    else:
        _, days_in_month = monthrange(moment.year, moment.month)
        day = min((first - 1 for first in first_days if first > moment.day), default=days_in_month)
    return datetime(moment.year, moment.month, day)


def _month_label(moment: datetime, months: int, how: str) -> datetime:
    """The first day of the moment's period, or its last for a last reading. Periods are counted from January."""
    first = (12 * moment.year + moment.month - 1) // months * months
    if how != "last":
        year, month = divmod(first, 12)
        return datetime(year, month + 1, 1)
    year, month = divmod(first + months - 1, 12)
    _, days_in_month = monthrange(year, month + 1)
    return datetime(year, month + 1, days_in_month)
