"""What a fitted SETAR and a fitted LSTAR share."""

from abc import abstractmethod
from functools import cached_property
from typing import TypeVar

import numpy as np

from brimcast.arrays import Document, Floats, Integers
from brimcast.errors import InputError
from brimcast.kernels.regimes import HIGH, LOW, SHARED
from brimcast.models.autoregression.basis import BasisAutoregression
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.autoregression.regimes.spec import RegimeSpec
from brimcast.models.autoregression.regression import standardised
from brimcast.models.checks import expect
from brimcast.schema import Schema


class RegimeShares(Schema):
    """The shares of the fitted readings on each side of the threshold."""

    low: float
    high: float


RegimeSpecT = TypeVar("RegimeSpecT", bound=RegimeSpec)


class RegimeModel(BasisAutoregression[RegimeSpecT]):
    """The prediction is (1 − w) times the low regime's plus w times the high regime's, for a weight w.

    `state.shape` begins with the threshold, on the scale of the threshold variable.
    """

    @abstractmethod
    def high_weight(self, variable: Column) -> Column:
        """The weight w of the high regime at these values of the threshold variable."""

    def threshold_variable(self, past: Past) -> Column:
        """The variable that chooses the regime: a weighted sum of the lags, a covariate, or one lag."""
        spec = self.spec
        if spec.threshold_weights:
            return sum(
                weight * past.lag(lag) for weight, lag in zip(spec.threshold_weights, spec.embedding, strict=True)
            )
        lag = spec.embedding[spec.threshold_delay]
        return past.covariate(spec.threshold_covariate, lag) if spec.threshold_covariate else past.lag(lag)

    @cached_property
    def threshold_values(self) -> Floats:
        """The threshold variable at each step of the regression."""
        return np.asarray(self.threshold_variable(self.past))

    @property
    def term_names(self) -> list[str]:
        return self.spec.lag_names("low.", self.spec.orders[0]) + self.spec.lag_names("high.", self.spec.orders[1])

    def basis(self, past: Past) -> list[Column]:
        high_weight = self.high_weight(self.threshold_variable(past))
        low_weight = 1.0 - high_weight
        low_order, high_order = self.spec.orders
        lags = [past.lag(lag) for lag in self.spec.embedding]
        low = [low_weight * column for column in (1.0, *lags[:low_order])]
        high = [high_weight * column for column in (1.0, *lags[:high_order])]
        return low + high

    def check_state(self) -> None:
        expect(self.state.shape.shape == (len(self.shape_names),), "the threshold's parameters")
        super().check_state()

    @property
    def _is_in_user_units(self) -> bool:
        """Whether the threshold variable is a plain lag, so that users give its threshold in the series' units."""
        return not (self.spec.threshold_weights or self.spec.threshold_covariate)

    def to_threshold_scale(self, threshold: float) -> float:
        """A threshold as the user gives it, on the scale of the threshold variable."""
        return float(self.working.from_user(np.array([threshold]))[0]) if self._is_in_user_units else threshold

    def from_threshold_scale(self, threshold: float) -> float:
        """The reverse of `to_threshold_scale`."""
        return float(self.working.to_user(np.array([threshold]))[0]) if self._is_in_user_units else threshold

    def set_shape(self, values: Floats) -> None:
        self.state.shape = np.array([self.to_threshold_scale(values[0]), *values[1:]])

    def search_columns(self) -> tuple[Floats, Integers]:
        """The standardised regression as the search kernels take it: its columns, target last, and their regimes."""
        low, high = self.spec.orders
        scaled = standardised(np.vstack([self.lagged, self.regressors, self.target]))[0]
        ones = np.ones(len(self.steps))
        shared = scaled[self.spec.lags :]
        regimes = np.repeat(np.array([LOW, HIGH, SHARED], np.int64), [low + 1, high + 1, len(shared)])
        return np.vstack([ones, scaled[:low], ones, scaled[:high], shared]), regimes

    def empty_regime_error(self) -> InputError:
        """The error for a threshold that leaves a regime too few readings."""
        least = self.from_threshold_scale(self.threshold_values.min())
        most = self.from_threshold_scale(self.threshold_values.max())
        return InputError(
            "empty_regime",
            f"The threshold variable runs from {least:g} to {most:g}, and the threshold leaves a"
            " regime too few distinct readings for its coefficients. Choose another threshold, lower the"
            " orders, or send more data.",
            "/model/threshold",
        )

    def fixed_threshold(self) -> float | None:
        """The spec's threshold on the scale of the threshold variable, or None where it is to be searched."""
        if self.spec.threshold is None:
            return None
        threshold = self.to_threshold_scale(self.spec.threshold)
        low_order, high_order = self.spec.orders
        low_count = np.count_nonzero(self.threshold_values <= threshold)
        high_count = len(self.threshold_values) - low_count
        if low_count <= low_order + 1 or high_count <= high_order + 1:
            raise self.empty_regime_error()
        return threshold

    @property
    def details(self) -> Document:
        low = float(np.mean(self.threshold_values[: self.state.terms] <= self.state.shape[0]))
        return super().details | {"regime_shares": RegimeShares(low=low, high=1 - low)}
