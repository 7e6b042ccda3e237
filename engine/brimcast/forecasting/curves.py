"""Levels that change with the date, such as a reservoir's rule curve or the filling path of a gas store."""

import re
from calendar import isleap
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator

from brimcast.arrays import Floats, Integers
from brimcast.errors import read_option
from brimcast.schema import Name, Number, Schema
from brimcast.series.time.frequency import DAY

_YEARLY, _DATED = re.compile(r"\d\d-\d\d", re.ASCII), re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_LEAP_YEAR, _LEAP_DAY, _DAY_BEFORE_LEAP_DAY = 2000, "02-29", "02-28"
_MOST_POINTS = 2000


@lru_cache(maxsize=4096)
def _is_day(key: str) -> bool:
    try:
        date.fromisoformat(f"{_LEAP_YEAR}-{key}" if _YEARLY.fullmatch(key) else key)
    except ValueError:
        return False
    return bool(_YEARLY.fullmatch(key) or _DATED.fullmatch(key))


@lru_cache(maxsize=256)
def _day_numbers(keys: tuple[str, ...], first_year: int, last_year: int) -> tuple[Integers, Integers]:
    """The days that have a point, and which point each has. Yearly ones cover these years, and one either side."""
    days = list(keys)
    if _YEARLY.fullmatch(keys[0]):
        years = range(max(first_year - 1, date.min.year), min(last_year + 1, date.max.year) + 1)
        days = [
            f"{year:04}-{_DAY_BEFORE_LEAP_DAY if key == _LEAP_DAY and not isleap(year) else key}"
            for year in years
            for key in keys
        ]
    # Of two points on one day, the first stands.
    numbers, places = np.unique([date.fromisoformat(day).toordinal() for day in days], return_index=True)
    return numbers, places % len(keys)


class Curve(Schema):
    """Straight lines between points. Keys such as `06-01` repeat each year, and full dates do not."""

    name: Name | None = None
    points: Annotated[dict[str, Number], Field(min_length=1, max_length=_MOST_POINTS)]
    """With full dates, there is no level before the first or after the last."""

    @field_validator("points", mode="before")
    @classmethod
    def _dates_as_text(cls, points: Any) -> Any:
        if not isinstance(points, Mapping):
            return points
        return {f"{key:%Y-%m-%d}" if isinstance(key, date) else key: level for key, level in points.items()}

    @field_validator("points")
    @classmethod
    def _check(cls, points: dict[str, float]) -> dict[str, float]:
        for key in points:
            if not _is_day(key):
                raise ValueError(f"{key[:40]!r} is no day. Write the month first, as 06-01, or a date as 2027-06-01")
        if len(set(map(len, points))) > 1:
            raise ValueError("Some points have a year and some have none. Give all one, or make two curves")
        return dict(sorted(points.items()))

    @property
    def label(self) -> str:
        return "the curve" if self.name is None else self.name

    @property
    def is_yearly(self) -> bool:
        return len(next(iter(self.points))) == len(_LEAP_DAY)

    def levels_at(self, moments: Sequence[datetime], by_time_of_day: bool) -> Floats:
        """The level at each local time, or NaN where there is none. A point holds at the start of its day."""
        days = np.array([moment.toordinal() for moment in moments], float)
        years = [moment.year for moment in moments]
        known, places = _day_numbers(tuple(self.points), min(years), max(years))
        times = days
        if by_time_of_day:
            times = days + np.array([60 * (60 * at.hour + at.minute) + at.second for at in moments]) / DAY
        levels = np.interp(times, known, np.array(list(self.points.values()))[places])
        return levels if self.is_yearly else np.where((known[0] <= days) & (days <= known[-1]), levels, np.nan)


def _kind_of(threshold: Any) -> str:
    return "curve" if isinstance(threshold, Curve | Mapping) else "level"


Threshold = Annotated[Annotated[Number, Tag("level")] | Annotated[Curve, Tag("curve")], Discriminator(_kind_of)]
# As the library takes one.
GivenThreshold = float | Curve | Mapping[str, Any]


def read_threshold(given: GivenThreshold) -> float | Curve:
    return read_option(Curve, given, "thresholds") if isinstance(given, Curve | Mapping) else float(given)


def levels_of(threshold: float | Curve) -> list[float]:
    """The level itself, or those of a curve's points."""
    return list(threshold.points.values()) if isinstance(threshold, Curve) else [threshold]
