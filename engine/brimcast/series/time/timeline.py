"""A regular grid of timestamps."""

from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from brimcast.errors import InputError
from brimcast.series.time.frequency import Frequency

MONTH_END = 31


def day_in_month(moment: datetime) -> int:
    """The day of the month, or MONTH_END on the last day of any month."""
    return MONTH_END if moment.day == monthrange(moment.year, moment.month)[1] else moment.day


@dataclass(frozen=True)
class Timeline:
    """The timestamp of every step of a series, past and future. Step 0 is at `start`."""

    start: datetime
    frequency: Frequency
    # Monthly steps fall on this day, or on the last day of a shorter month.
    day_of_month: int

    @property
    def zone_name(self) -> str | None:
        """The IANA name of the time zone, or None for a fixed offset or no zone."""
        return self.start.tzinfo.key if isinstance(self.start.tzinfo, ZoneInfo) else None

    def at(self, index: int) -> datetime:
        """The timestamp of a step."""
        start = self.start
        units = index * self.frequency.count
        try:
            if self.frequency.unit == "months":
                year, month = divmod(12 * start.year + start.month - 1 + units, 12)
                day = min(self.day_of_month, monthrange(year, month + 1)[1])
                return start.replace(year=year, month=month + 1, day=day)
            if self.frequency.unit == "days":
                return start + timedelta(days=units)
            if start.tzinfo is None:
                return start + timedelta(seconds=units)
            return (start.astimezone(UTC) + timedelta(seconds=units)).astimezone(start.tzinfo)
        except (OverflowError, ValueError):
            raise InputError(
                "beyond_calendar",
                f"{index} steps of {self.frequency} from {self.label(0)} pass the year 9999. Check the"
                " frequency and the horizon.",
                "/series/frequency",
            ) from None

    def label(self, index: int) -> str:
        """A step's timestamp in ISO 8601, as a plain date where the time of day says nothing."""
        # Step 0 does without `at`, whose error message asks for this label.
        moment = self.at(index) if index else self.start
        is_date = self.frequency.unit != "seconds" and moment.tzinfo is None and moment.time() == time()
        return moment.date().isoformat() if is_date else moment.isoformat()

    def labels(self, start: int, stop: int) -> list[str]:
        return [self.label(index) for index in range(start, stop)]

    def index_of(self, moment: datetime) -> int | None:
        """The step at this moment, or None where the moment falls between steps."""
        zone = self.start.tzinfo
        if self.frequency.unit == "seconds":
            elapsed = moment.astimezone(UTC) - self.start.astimezone(UTC) if zone else moment - self.start
            index, rest = divmod(elapsed, timedelta(seconds=self.frequency.count))
            return None if rest else index
        # Local midnight is the same step in summer and winter, though its offset differs.
        spellings = [moment, moment.astimezone(zone)] if zone else [moment]
        for local in spellings:
            if self.frequency.unit == "days":
                units = local.toordinal() - self.start.toordinal()
            else:
                units = 12 * (local.year - self.start.year) + local.month - self.start.month
            index = units // self.frequency.count
            if self.at(index).replace(tzinfo=None) == local.replace(tzinfo=None):
                return index
        return None

    def from_index(self, index: int) -> "Timeline":
        """The same grid, starting at this step."""
        return replace(self, start=self.at(index))
