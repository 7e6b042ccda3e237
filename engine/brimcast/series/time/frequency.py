"""The step between readings."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from brimcast.errors import InputError

DAY = 86_400
_YEAR_IN_DAYS = 365.25
_DURATION = re.compile(
    r"P(?:(\d{1,3})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9})S)?)?",
    re.ASCII,
)

Unit = Literal["months", "days", "seconds", "business_day", "semi_monthly", "dekad"]
WORKING_DAYS = 5
# The steps that have a name and no ISO 8601 duration, each with the lengths of its cycles.
_NAMED: dict[Unit, dict[str, float]] = {
    "business_day": {"weekly": WORKING_DAYS, "yearly": _YEAR_IN_DAYS * WORKING_DAYS / 7},
    "semi_monthly": {"yearly": 24},
    "dekad": {"yearly": 36},
}
_DATES_PER_MONTH = {"months": 1, "semi_monthly": 2, "dekad": 3}

# The ISO 8601 spellings of each unit, largest first, each with how many of the unit it stands for.
_SPELLINGS = {
    "months": ((12, "P{}Y"), (1, "P{}M")),
    "days": ((7, "P{}W"), (1, "P{}D")),
    "seconds": ((3600, "PT{}H"), (60, "PT{}M"), (1, "PT{}S")),
}


@dataclass(frozen=True)
class Frequency:
    """A step of `count` units. Seconds are elapsed time. The others follow the calendar and the wall clock."""

    unit: Unit
    count: int

    @classmethod
    @lru_cache(maxsize=256)
    def parse(cls, text: str) -> "Frequency":
        """Read a step's name, or an ISO 8601 duration such as "PT15M" that does not mix months, days and times."""
        for unit in _NAMED:
            if text.strip().lower() == unit:
                return cls(unit, 1)
        match = _DURATION.fullmatch(text.strip().upper())
        given = []
        if match:
            years, months, weeks, days, hours, minutes, seconds = map(int, match.groups(default="0"))
            parts = (
                cls("months", 12 * years + months),
                cls("days", 7 * weeks + days),
                cls("seconds", 3600 * hours + 60 * minutes + seconds),
            )
            given = [part for part in parts if part.count]
        if len(given) != 1:
            raise InputError(
                "invalid_frequency",
                f"The frequency {text!r} is not a single ISO 8601 step. Use PT15M, PT1H, P1D, P1W, P1M, P3M or P1Y, or"
                " business_day, semi_monthly or dekad.",
                "/series/frequency",
            )
        return given[0]

    def __str__(self) -> str:
        """The name, or the ISO 8601 duration in the largest unit that divides it."""
        if self.unit in _NAMED:
            return self.unit
        size, pattern = next((size, pattern) for size, pattern in _SPELLINGS[self.unit] if self.count % size == 0)
        return pattern.format(self.count // size)

    @property
    def dates_per_month(self) -> int:
        """On how many fixed days of the month the steps fall, or 0 where they ignore the months."""
        return _DATES_PER_MONTH.get(self.unit, 0)

    @cached_property
    def cycles(self) -> dict[str, float]:
        """The natural cycles, shortest first, each with its length in steps."""
        if self.unit in _NAMED:
            lengths = _NAMED[self.unit]
        elif self.unit == "months":
            lengths = {"yearly": 12 / self.count}
        else:
            per_day = (1 if self.unit == "days" else DAY) / self.count
            lengths = {"daily": per_day, "weekly": 7 * per_day, "yearly": _YEAR_IN_DAYS * per_day}
        return {name: length for name, length in lengths.items() if length >= 2}
