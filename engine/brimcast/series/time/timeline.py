"""A regular grid of timestamps."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from brimcast.errors import InputError
from brimcast.series.time.calendars import DaysOfMonth, customary_days, date_of, number_of
from brimcast.series.time.frequency import Frequency


@dataclass(frozen=True)
class Timeline:
    """The timestamp of every step of a series, past and future. Step 0 is at `start`."""

    start: datetime
    frequency: Frequency
    # Only steps that keep to the months use these.
    days_of_month: DaysOfMonth

    @classmethod
    def starting_at(cls, start: datetime, frequency: Frequency) -> "Timeline":
        """The timeline of a series that gives only its first timestamp."""
        timeline = cls(start, frequency, customary_days(start, frequency))
        if timeline.at(0).date() != start.date():
            raise InputError(
                "irregular_timestamps",
                f"{timeline.label(0)} is not a step of {frequency}. Start on {timeline.label(1)}, or send timestamps.",
                "/series/start",
            )
        return timeline

    @cached_property
    def _first_number(self) -> int:
        return number_of(self.start, self.frequency, self.days_of_month)

    @property
    def zone_name(self) -> str | None:
        """The IANA name of the time zone, or None for a fixed offset or no zone."""
        return self.start.tzinfo.key if isinstance(self.start.tzinfo, ZoneInfo) else None

    def at(self, index: int) -> datetime:
        """The timestamp of a step."""
        start = self.start
        units = index * self.frequency.count
        try:
            if self.frequency.unit != "seconds":
                day = date_of(self._first_number + units, self.frequency, self.days_of_month)
                return datetime.combine(day, start.time(), start.tzinfo)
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
        """A step's timestamp."""
        # Step 0 does without `at`, whose error message asks for this label.
        return self.written(self.at(index) if index else self.start)

    def written(self, moment: datetime) -> str:
        """A moment in ISO 8601, as a plain date where the time of day says nothing."""
        is_date = self.frequency.unit != "seconds" and moment.tzinfo is None and moment.time() == time()
        return moment.date().isoformat() if is_date else moment.isoformat()

    def labels(self, start: int, stop: int) -> list[str]:
        if start < stop and self.frequency.unit == "days" and self.start.tzinfo is None and self.start.time() == time():
            # Plain dates are the commonest labels, and counting them is several times as quick.
            first, last = self.at(start).toordinal(), self.at(stop - 1).toordinal()
            return [date.fromordinal(day).isoformat() for day in range(first, last + 1, self.frequency.count)]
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
            units = number_of(local, self.frequency, self.days_of_month) - self._first_number
            index = units // self.frequency.count
            if self.at(index).replace(tzinfo=None) == local.replace(tzinfo=None):
                return index
        return None

    def from_index(self, index: int) -> "Timeline":
        """The same grid, starting at this step."""
        return replace(self, start=self.at(index))
