"""A file as the reader sees it, before anything is stored."""

from typing import Literal

from brimcast.schema import Schema

Role = Literal["time", "value", "id", "covariate", "past_covariate", "capacity"]


class PreviewColumn(Schema):
    name: str
    role: Role | None
    """Null where it is not used, or the roles are still in doubt."""
    cells: list[str]
    """Those of the first rows."""


class PreviewSeries(Schema):
    id: str
    readings: int
    start: str | None
    end: str | None
    last_value: float | None
    bounds: list[float] | None
    is_asset: bool
    """Whether an asset has this key."""


class OptionChoice(Schema):
    """A file option that would settle a doubt."""

    option: str
    value: str | None
    """Null where you must give it, as for a column's name or a ceiling."""


class Doubt(Schema):
    code: str
    message: str
    """The cause. The remedies are in `choices`."""
    is_error: bool
    """Otherwise it is an assumption, and the file can be used as it is."""
    choices: list[OptionChoice]


class Preview(Schema):
    columns: list[PreviewColumn]
    rows: int
    series: list[PreviewSeries]
    """The first 100."""
    series_count: int
    asset_count: int
    """Of the series whose id is an asset's key."""
    can_store: bool
    """Whether POST /v1/readings/file would read it."""
    can_forecast: bool
    """Whether POST /v1/series/parse would."""
    doubts: list[Doubt]
