"""The state of each asset as Prometheus gauges."""

from collections.abc import Callable, Iterator, Sequence

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from brimcast_service.schemas.assets import AssetStatus


def _level(asset: AssetStatus) -> float | None:
    return None if asset.last is None else asset.last.value


def _share(asset: AssetStatus) -> float | None:
    if asset.last is None or asset.bounds is None:
        return None
    low, high = asset.bounds
    return (asset.last.value - low) / (high - low)


_GAUGES: dict[str, tuple[str, Callable[[AssetStatus], float | None]]] = {
    "level": ("The last reading, in the asset's unit.", _level),
    "level_ratio": ("The last reading, from 0 at the floor to 1 at the ceiling.", _share),
    "risk": ("The greatest chance among the asset's alerts.", lambda asset: asset.risk),
    "alerting": ("Whether an alert is raised.", lambda asset: asset.alerting),
    "stale": ("Whether the last reading is too old.", lambda asset: asset.stale),
    "up_to_date": ("Whether no refresh is awaited.", lambda asset: asset.up_to_date),
    "failed": ("Whether the last forecast or refit failed.", lambda asset: asset.error is not None),
}


class AssetGauges(Collector):
    def __init__(self, assets: Sequence[AssetStatus]) -> None:
        self._assets = assets

    def collect(self) -> Iterator[Metric]:
        info = GaugeMetricFamily("brimcast_asset_info", "Always 1.", labels=["asset", "name", "unit"])
        for asset in self._assets:
            info.add_metric([asset.key, asset.name or "", asset.unit or ""], 1)
        yield info
        for name, (description, read) in _GAUGES.items():
            gauge = GaugeMetricFamily(f"brimcast_asset_{name}", description, labels=["asset"])
            for asset in self._assets:
                value = read(asset)
                if value is not None:
                    gauge.add_metric([asset.key], value)
            yield gauge
