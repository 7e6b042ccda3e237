"""What a check is given, and what it finds."""

from typing import Literal, NamedTuple

from brimcast.errors import Notice

ReadingFault = Literal["unit", "counter", "outage", "shortfall", "future"]
CovariateFault = Literal["unit", "constant", "shifted", "impossible"]

_CODES = {"unit": "unit_changed", "counter": "maybe_counter", "future": "dated_in_future"}


class Finding(NamedTuple):
    """A fault of the readings, or else of the covariate that it names, from one step to another."""

    reason: ReadingFault | CovariateFault
    first: int
    last: int
    message: str
    covariate: str | None = None
    # For an outage or a shortfall, the share of the expected output that came.
    available: float | None = None
    # For another unit, how many times the earlier size the values have.
    factor: float | None = None

    @property
    def warning(self) -> Notice:
        code = _CODES.get(self.reason, self.reason) if self.covariate is None else "covariate_suspect"
        return Notice(code=code, message=self.message)


class Rescaling(NamedTuple):
    """From this step on, a covariate's values are so many times those that they replaced."""

    first: int
    factor: float
