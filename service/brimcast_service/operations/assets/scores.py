"""Scoring an asset's issued forecasts against its readings as they are now, so that a correction counts too."""

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import Notice
from brimcast.series import Series
from brimcast.statistics.accuracy import crps
from brimcast_service.operations.assets.history import origin_on_grid, usable_values
from brimcast_service.schemas.issued import AssetScores, StepScore
from brimcast_service.store import archive, assets
from brimcast_service.store.archive import Deciles
from brimcast_service.store.backend import Backend

_MEASURES = ("mae", "crps", "naive_mae", "coverage_80")
_MEDIAN = 4


def readings_after(series: Series, values: Floats, issued: Deciles) -> Floats | None:
    """The series' values at the forecast's steps, with NaN for a gap. None if it was issued on another grid."""
    origin = origin_on_grid(series, issued.origin, issued.frequency)
    if origin is None:
        return None
    steps = origin + 1 + np.arange(len(issued.values))
    return np.where((steps >= 0) & (steps < len(values)), values[np.clip(steps, 0, len(values) - 1)], np.nan)


def is_covered(readings: Floats, deciles: Floats) -> Flags:
    """Whether each reading lies within its 80% interval."""
    return (deciles[:, 0] <= readings) & (readings <= deciles[:, -1])


def _tallies(readings: Floats, issued: Deciles) -> Floats:
    """For each step of a forecast: 1 and then each measure, or zeros where it has no reading."""
    errors = np.abs(readings - issued.values[:, _MEDIAN])
    naive_errors = np.abs(readings - issued.last_value)
    measures = [errors, crps(readings, issued.values), naive_errors, is_covered(readings, issued.values)]
    return np.where(np.isnan(readings), 0, [np.ones(len(readings)), *measures]).T


def score(backend: Backend, key: str) -> AssetScores:
    """The mean scores at each step ahead, over every forecast in the archive."""
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        sums = np.zeros((asset.settings.horizon, 1 + len(_MEASURES)))
        left_out = 0
        for stored in assets.read_rows(connection, [asset]).values():
            values = usable_values(stored.series, asset.settings)
            for issued in archive.all_deciles(connection, asset.id):
                readings = readings_after(stored.series, values, issued)
                if readings is None:
                    left_out += 1
                    continue
                if len(readings) > len(sums):
                    sums = np.pad(sums, [(0, len(readings) - len(sums)), (0, 0)])
                sums[: len(readings)] += _tallies(readings, issued)

    steps = [
        StepScore(
            step=step,
            count=int(count),
            **{name: total / count if count else None for name, total in zip(_MEASURES, totals, strict=True)},
        )
        for step, (count, *totals) in enumerate(sums.tolist(), 1)
    ]
    message = f"{left_out} forecasts were issued before the asset's steps changed, and are not scored."
    return AssetScores(steps=steps, warnings=[Notice(code="forecasts_not_scored", message=message)] if left_out else [])
