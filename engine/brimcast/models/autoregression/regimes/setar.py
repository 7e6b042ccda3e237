"""Fitting SETAR, whose regimes switch sharply."""

import numpy as np

from brimcast.kernels.regimes import sweep_splits
from brimcast.models.autoregression.base import gaussian_log_likelihood
from brimcast.models.autoregression.past import Column
from brimcast.models.autoregression.regimes.base import RegimeModel
from brimcast.models.autoregression.regimes.spec import Setar
from brimcast.statistics.inference import Parameter, wald

# A searched threshold leaves at least this share of the readings in each regime.
_TRIM = 0.15


class SetarModel(RegimeModel[Setar]):
    """The high regime holds where the threshold variable is above the threshold, and otherwise the low one."""

    @property
    def shape_names(self) -> list[str]:
        return ["threshold"]

    def high_weight(self, variable: Column) -> Column:
        return np.where(variable > self.state.shape[0], 1.0, 0.0)

    def find_shape(self) -> None:
        threshold = self.fixed_threshold()
        self.state.shape = np.array([self._best_split() if threshold is None else threshold])

    def _best_split(self) -> float:
        """The threshold with the least residual sum of squares, among the values of the threshold variable."""
        order = np.argsort(self.threshold_values, kind="stable")
        thresholds = self.threshold_values[order]
        columns, regimes = self.search_columns()
        # Entry i is for a low regime of i + 1 readings.
        sums = sweep_splits(np.ascontiguousarray(columns[:, order]), regimes)
        low_order, high_order = self.spec.orders
        trimmed = int(np.ceil(_TRIM * len(sums)))
        fewest_low = max(trimmed, low_order + 2)
        fewest_high = max(trimmed, high_order + 2)
        sums[: fewest_low - 1] = np.inf
        sums[max(0, len(sums) - fewest_high) :] = np.inf
        # No threshold can part two equal values.
        sums[:-1][thresholds[1:] == thresholds[:-1]] = np.inf
        if sums.min() == np.inf:
            raise self.empty_regime_error()
        return float(thresholds[sums.argmin()])

    def shape_parameters(self) -> list[Parameter]:
        return [wald("threshold", self.from_threshold_scale(self.state.shape[0]))]

    def pooled_aic(self) -> float:
        """The sum of the Gaussian AICs of the two regimes, each with its own variance."""
        is_high = self.threshold_values > self.state.shape[0]
        # The regimes share the regressors, so those count once. Each has its lags, an intercept and a variance.
        total = 2.0 * len(self.regressors)
        for errors, order in zip((self.errors[~is_high], self.errors[is_high]), self.spec.orders, strict=True):
            total += 2 * (order + 2) - 2 * gaussian_log_likelihood(float(errors @ errors), len(errors))
        return total
