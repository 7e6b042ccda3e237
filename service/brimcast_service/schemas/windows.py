"""A window, an aggregate and curves, as a query or a command line gives them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field
from pydantic_core import from_json

from brimcast.arrays import Document
from brimcast.errors import InputError, read_option
from brimcast.forecasting import DEFAULT_LEVELS
from brimcast.forecasting.options import Aggregate, Statistic, Window
from brimcast.schema import Level, Schema
from brimcast_service.schemas.forecasts import DEFAULT_HORIZON, Count, ForecastOptions
from brimcast_service.schemas.series import Timestamp


def _read_threshold(text: str | float) -> Any:
    """A level, or the fields of a curve that is written as JSON."""
    try:
        return from_json(text) if isinstance(text, str) and text.lstrip().startswith("{") else float(text)
    except ValueError:
        example = '{"name": "Rule curve", "points": {"01-01": 120, "06-01": 260}}'
        message = f"The threshold {str(text)[:60]!r} is neither a number nor a curve such as {example}."
        raise InputError("invalid_request", message, "/thresholds") from None


def options_from_text(given: Document) -> ForecastOptions:
    """The options of a query or a command line, where a curve is text, an inflow is a list, and no end is needed."""
    has_end = "window" in given and given["window"].end is not None
    inflows = given.get("extra_inflow") or [None]
    read = {
        "thresholds": [_read_threshold(text) for text in given.get("thresholds", ())],
        "extra_inflow": inflows[0] if len(inflows) == 1 else inflows,
    }
    return read_option(ForecastOptions, ({} if has_end else {"horizon": DEFAULT_HORIZON}) | given | read)


def _with_plus(text: Any) -> Any:
    # The + of an offset that was not percent-encoded arrives as a space.
    has_lost_plus = isinstance(text, str) and len(text) > len("2027-03-28T00:00+01") and text[-6] == " "
    return f"{text[:-6]}+{text[-5:]}" if has_lost_plus else text


_QueryTime = Annotated[Timestamp, BeforeValidator(_with_plus)]


class WindowQuery(Schema):
    start: _QueryTime | None = Field(None, alias="from")
    """The first time to answer for."""
    end: _QueryTime | None = Field(None, alias="to")
    """The last. A date includes its whole local day."""
    every: Annotated[str, Field(max_length=40)] | None = None
    """With `statistic`, one figure for each period such as PT1H, P1D or P1M, or for the whole `window`."""
    statistic: Statistic | None = None

    def as_options(self) -> Document:
        """The options `window` and `aggregate`, so far as they are given."""
        options: Document = {}
        if (self.start, self.end) != (None, None):
            options["window"] = read_option(Window, {"from": self.start, "to": self.end}, "window")
        if (self.every is None) != (self.statistic is None):
            message = "An aggregate needs both a period and a statistic, such as every=P1D and statistic=energy."
            raise InputError("invalid_request", message, "/statistic" if self.every else "/every")
        if self.every is not None:
            options["aggregate"] = read_option(
                Aggregate, {"every": self.every, "statistic": self.statistic}, "aggregate"
            )
        return options


class ForecastQuery(WindowQuery):
    horizon: Count | None = None
    """By default 12, or for a file with covariates, its rows after the last reading."""
    levels: Annotated[list[Level], Field(max_length=100)] = list(DEFAULT_LEVELS)
    thresholds: Annotated[list[float | str], Field(max_length=100)] = []
    """Each is a level, or a curve as JSON."""
    extra_inflow: list[float] = []
    """Added to a store in each step. Repeat it to give one for each step."""

    def forecast_options(self) -> ForecastOptions:
        """The part of the query that is about the forecast."""
        given = {name: value for name, value in self if name in ForecastOptions.model_fields and value is not None}
        return options_from_text(given | self.as_options())
