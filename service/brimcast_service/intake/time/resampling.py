"""The mean or the last reading of each hour, day, month or other period."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from brimcast.errors import InputError, Notice
from brimcast.series.time.frequency import Frequency
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.time.rows import Rows, instant

_NAMED_STEPS = {
    "hourly": "PT1H", "daily": "P1D", "weekly": "P1W", "monthly": "P1M", "quarterly": "P3M", "yearly": "P1Y",
}  # fmt: skip
_METHODS = ("mean", "last")
_WEEK = 7


@dataclass(frozen=True)
class Resampling:
    step: Frequency
    # "mean" or "last".
    how: str

    @property
    def is_by_date(self) -> bool:
        """True if the periods are days or months, which are named by dates and have no zone."""
        return self.step.unit != "seconds"


def requested_resampling(options: FileOptions) -> Resampling | None:
    """What the option `resample` asks for: "monthly_last" is the last reading of each P1M."""
    if not options.resample:
        return None
    if options.resample in _METHODS:
        period, how = options.frequency or "", options.resample
    else:
        period, _, how = options.resample.partition("_")
    try:
        step = Frequency.parse(_NAMED_STEPS.get(period, period))
    except InputError:
        step = None
    if step is not None and step.unit in ("seconds", "days", "months") and how in ("", *_METHODS):
        return Resampling(step, how or "mean")
    if options.resample in _METHODS:
        message = f"resample={options.resample} needs a step, such as frequency=PT1H, P1D or P1M."
    else:
        message = (
            f"resample={options.resample} is not a step. Use {', '.join(_NAMED_STEPS)} or an ISO 8601 step such as"
            " PT15M, and add _last for the last reading in place of the mean."
        )
    raise InputError("invalid_frequency", message)


def resample(rows: Rows, resampling: Resampling, are_ends: bool) -> tuple[Rows, Notice]:
    """A row for each period. `rows` are oldest first, and `are_ends` says that each time ends its reading's interval."""
    step = resampling.step
    message = (
        f"Each step of {step} holds the {resampling.how} of its readings. The first and the last may cover only part"
        " of theirs."
    )
    try:
        if step.unit == "seconds":
            labels = _clock_labels(rows.moments, step.count, are_ends)
            message += f" Each is named by its {'end, as the rows are' if are_ends else 'start'}."
        elif step.unit == "days":
            labels = _day_labels(rows.moments, step.count)
        else:
            labels = [_month_label(moment, step.count, resampling.how) for moment in rows.moments]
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


def _month_label(moment: datetime, months: int, how: str) -> datetime:
    """The first day of the moment's period for a mean, and else its last. Periods are counted from January."""
    first = (12 * moment.year + moment.month - 1) // months * months
    if how == "mean":
        year, month = divmod(first, 12)
        return datetime(year, month + 1, 1)
    year, month = divmod(first + months - 1, 12)
    _, days_in_month = monthrange(year, month + 1)
    return datetime(year, month + 1, days_in_month)
