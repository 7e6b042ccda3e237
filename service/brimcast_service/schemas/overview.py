"""What a control room shows at a glance: the fleet in numbers, trends, and the usual range."""

from brimcast.schema import Schema
from brimcast_service.schemas.assets import AssetStatus


class FleetCounts(Schema):
    total: int
    alerting: int
    stale: int
    failed: int
    """Those whose last forecast or refit failed."""
    waiting: int
    refreshing: int
    """Those that are not up to date."""
    tags: dict[str, int]
    """The count of assets with each tag, for the 200 commonest."""


class Trend(Schema):
    """Enough for a small chart. Steps are counted from the last reading, which is step 0, and may be thinned."""

    steps: list[int]
    values: list[float | None]
    forecast_steps: list[int]
    lower: list[float]
    """With `upper`, the 80% interval of the latest forecast."""
    median: list[float]
    upper: list[float]


class ListedAsset(AssetStatus):
    trend: Trend | None = None
    """Only with `trend=true`, and once the asset has a reading."""


class UsualRange(Schema):
    """The readings' 10%, 50% and 90% quantiles at the same time of the other years, or of the days around."""

    cycle: str | None
    """`yearly`, `daily` or a period's name. Null, with no steps, where the readings show no cycle often enough."""
    timestamps: list[str]
    lower: list[float | None]
    median: list[float | None]
    upper: list[float | None]
