"""Scoring a backtest's forecasts against the readings that followed.

Forecasts are indexed by origin, step and column. Column 0 is the point forecast, and the rest are the quantiles at
`scored_probabilities`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.spec import Spec
from brimcast.series import Series
from brimcast.series.capacity import at_ceiling
from brimcast.series.scaling import Scaled
from brimcast.statistics.accuracy import CRPS_QUANTILES, accuracy, crps, mean_of_known
from brimcast.studies.backtesting.result import Coverage, ModelScores, Scores


def scored_probabilities(levels: Sequence[float]) -> Floats:
    """The deciles for the CRPS, then the lower end of each interval, then the upper end of each."""
    tails = (1 - np.array(levels) / 100) / 2
    # An upper end can round to 1, where a normal quantile is infinite.
    return np.minimum(np.concatenate([CRPS_QUANTILES, tails, 1 - tails]), 1 - 1e-16)


def scored_readings(series: Series, scaled: Scaled) -> tuple[Floats, Floats]:
    """At the last capacity: the readings that forecasts are scored against, and the limit at each step."""
    effects = series.effects()
    limits = effects.limit if series.capacity is None else at_ceiling(effects.limit, series.capacity, *scaled.bounds)
    # Under a limit, `scaled` has what the reading would have been.
    readings = np.where(np.isnan(scaled.values), np.nan, np.clip(series.at_last_capacity().values, *scaled.bounds))
    return np.where(effects.is_scored, readings, np.nan), limits


@dataclass(frozen=True)
class Scorer:
    """What every model's forecasts are compared with. The arrays have a row for each origin."""

    readings: Floats
    limits: Floats
    mase_scales: Floats
    levels: Sequence[float]

    def score_model(
        self, name: str, spec: Spec | None, forecasts: Floats, failed: int = 0, unconverged: int = 0
    ) -> ModelScores:
        """One model's scores at each step, and over all steps together."""
        forecasts = np.minimum(forecasts, self.limits[..., None])
        steps = []
        for index in range(self.readings.shape[1]):
            only = slice(index, index + 1)
            steps.append(self._score(index + 1, self.readings[:, only], forecasts[:, only]))
        return ModelScores(
            name=name,
            spec=spec,
            overall=self._score(None, self.readings, forecasts),
            steps=steps,
            failed_origins=failed,
            unconverged_origins=unconverged,
        )

    def _score(self, step: int | None, readings: Floats, forecasts: Floats) -> Scores:
        points = forecasts[..., 0]
        first_lower = len(CRPS_QUANTILES)
        first_upper = first_lower + len(self.levels)
        deciles, lower, upper = np.split(forecasts[..., 1:], [first_lower, first_upper], axis=-1)
        is_missing = np.isnan(readings + points)
        coverage = []
        for i, level in enumerate(self.levels):
            is_inside = (lower[..., i] <= readings) & (readings <= upper[..., i])
            coverage.append(Coverage(level=level, share=mean_of_known(np.where(is_missing, np.nan, is_inside))))
        return Scores(
            step=step,
            crps=mean_of_known(crps(readings, deciles)),
            coverage=coverage,
            **dict(accuracy(readings, points, self.mase_scales)),
        )
