"""How a caller asks for steps by time, and for figures over periods."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from brimcast.errors import InputError
from brimcast.schema import Schema
from brimcast.series.time.frequency import DAY, Frequency
from brimcast.series.time.spans import Time, check_order

Statistic = Literal["mean", "sum", "min", "max", "last", "energy"]
WHOLE_WINDOW = "window"


class Window(Schema):
    """The steps whose timestamps lie from `from` to `to`. Both are included, and a date is its whole local day."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Time | None = Field(None, alias="from")
    """By default the first step ahead."""
    end: Time | None = Field(None, alias="to")
    """By default the end of the horizon."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start is None and self.end is None:
            raise ValueError('Give "from", "to" or both')
        check_order(self.start, self.end)
        return self


class Aggregate(Schema):
    """One figure for each period, taken along each path."""

    every: Annotated[str, Field(max_length=40)]
    """A duration such as `PT1H`, `P1D` or `P1M`, on the local calendar. Or `window`, for one figure."""
    statistic: Statistic
    """`energy` is each value times its step's hours, summed."""

    @field_validator("every")
    @classmethod
    def _check(cls, every: str) -> str:
        if every == WHOLE_WINDOW:
            return every
        try:
            period = Frequency.parse(every)
        except InputError:
            raise ValueError(f'{every!r} is no period. Use PT1H, P1D, P1W, P1M, P3M, P1Y or "window"') from None
        if period.unit == "business_day":
            raise ValueError("A working day is no period of its own. Use P1D")
        if period.unit == "seconds" and DAY % period.count:
            raise ValueError(f"{period} does not divide a day. Use a period such as PT1H or PT6H, or days as in P2D")
        return str(period)

    @property
    def period(self) -> Frequency | None:
        """None for the whole window."""
        return None if self.every == WHOLE_WINDOW else Frequency.parse(self.every)

    @property
    def adds_up(self) -> bool:
        """Whether its figures grow with the period, and so do not compare with a reading."""
        return self.statistic in ("sum", "energy")
