"""SETAR and LSTAR: two linear regimes, with a sharp or a smooth switch between them."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from brimcast.arrays import Document, Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.kernels.regimes import HIGH, LOW, SHARED, search_transition, sweep_splits
from brimcast.models.autoregression.base import gaussian_log_likelihood
from brimcast.models.autoregression.basis import BasisAutoregression
from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.autoregression.regression import regress, standardised
from brimcast.models.checks import expect
from brimcast.models.spec import MOST_LAGS, show_options
from brimcast.schema import Name, Number, Schema
from brimcast.statistics.inference import Parameter, standard_errors, wald

# A searched threshold leaves at least this share of the readings in each regime.
_TRIM = 0.15
_SMOOTH_THRESHOLDS = np.linspace(0.1, 0.9, 33)
# Per standard deviation of the threshold variable: from nearly linear to nearly a step.
_LOG_GAMMAS = np.linspace(np.log(0.5), np.log(100.0), 12)

RegimeOrder = Annotated[int, Field(ge=0, le=MOST_LAGS)] | None


class RegimeSpec(EmbeddingSpec):
    low_order: RegimeOrder = None
    """How many of the lags act where the threshold variable is at most the threshold. By default all."""
    high_order: RegimeOrder = None
    threshold_delay: Annotated[int, Field(ge=0, lt=MOST_LAGS)] = 0
    """The threshold variable is x_{t − threshold_delay·delay}, or the threshold covariate at that step."""
    threshold_weights: Annotated[tuple[Number, ...], Field(max_length=MOST_LAGS)] | None = None
    """Makes the threshold variable a weighted sum of the lags."""
    threshold_covariate: Name | None = None
    threshold: Number | None = None
    """Searched where absent."""

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if max(*self.orders, self.threshold_delay + 1) > self.lags:
            raise ValueError(
                f"low_order and high_order must be at most lags ({self.lags}), and threshold_delay below it. Raise lags"
            )
        if self.threshold_weights is not None:
            if self.threshold_covariate or self.threshold_delay:
                raise ValueError(
                    "threshold_weights define the threshold variable alone. Remove threshold_delay and"
                    " threshold_covariate"
                )
            if len(self.threshold_weights) != self.lags or not any(self.threshold_weights):
                raise ValueError(f"Give one of threshold_weights for each of the {self.lags} lags, not all zero")
        return self

    @property
    def orders(self) -> tuple[int, int]:
        low, high = (self.lags if order is None else order for order in (self.low_order, self.high_order))
        return low, high

    @property
    def switching_covariate(self) -> str | None:
        return self.threshold_covariate

    @property
    def size(self) -> int:
        return super().size + self.lags + 1

    @property
    def label(self) -> str:
        options = show_options(self, "threshold_delay", "threshold_covariate", "threshold")
        return f"{super().label} orders={self.orders[0]},{self.orders[1]}{options}"


class Setar(RegimeSpec):
    """Self-exciting threshold autoregression."""

    type: Literal["setar"] = "setar"

    def seconds(self, length: int, covariates: int) -> float:
        return super().seconds(length, covariates) + 1e-9 * length * (self.size + covariates) ** 3


class Lstar(RegimeSpec):
    """Logistic smooth transition autoregression."""

    type: Literal["lstar"] = "lstar"

    def seconds(self, length: int, covariates: int) -> float:
        return 1e-3 + 2e-7 * (length + self.size) * (self.size + covariates) ** 2


class RegimeShares(Schema):
    """The shares of the fitted readings on each side of the threshold."""

    low: float
    high: float


RegimeSpecT = TypeVar("RegimeSpecT", bound=RegimeSpec)


class RegimeModel(BasisAutoregression[RegimeSpecT]):
    """`state.shape` begins with the threshold, on the scale of the threshold variable."""

    @abstractmethod
    def high_weight(self, switch: Column) -> Column: ...

    def switch(self, past: Past) -> Column:
        spec = self.spec
        if spec.threshold_weights:
            return sum(
                weight * past.lag(lag) for weight, lag in zip(spec.threshold_weights, spec.embedding, strict=True)
            )
        lag = spec.embedding[spec.threshold_delay]
        return past.covariate(spec.threshold_covariate, lag) if spec.threshold_covariate else past.lag(lag)

    @cached_property
    def switches(self) -> Floats:
        return np.asarray(self.switch(self.past))

    @property
    def term_names(self) -> list[str]:
        return self.spec.lag_names("low.", self.spec.orders[0]) + self.spec.lag_names("high.", self.spec.orders[1])

    def basis(self, past: Past) -> list[Column]:
        high, lags = self.high_weight(self.switch(past)), [past.lag(lag) for lag in self.spec.embedding]
        regimes = zip((1.0 - high, high), self.spec.orders, strict=True)
        return [weight * column for weight, order in regimes for column in (1.0, *lags[:order])]

    def check_state(self) -> None:
        expect(self.state.shape.shape == (len(self.shape_names),), "the threshold's parameters")
        super().check_state()

    @property
    def _is_in_user_units(self) -> bool:
        return not (self.spec.threshold_weights or self.spec.threshold_covariate)

    def to_switch_scale(self, threshold: float) -> float:
        return float(self.working.from_user(np.array([threshold]))[0]) if self._is_in_user_units else threshold

    def from_switch_scale(self, threshold: float) -> float:
        return float(self.working.to_user(np.array([threshold]))[0]) if self._is_in_user_units else threshold

    def set_shape(self, values: Floats) -> None:
        self.state.shape = np.array([self.to_switch_scale(values[0]), *values[1:]])

    def search_columns(self) -> tuple[Floats, Integers]:
        """The standardised problem, as the search kernels take it."""
        low, high = self.spec.orders
        scaled = standardised(np.vstack([self.lagged, self.regressors, self.target]))[0]
        ones, shared = np.ones(len(self.steps)), scaled[self.spec.lags :]
        regimes = np.repeat(np.array([LOW, HIGH, SHARED], np.int64), [low + 1, high + 1, len(shared)])
        return np.vstack([ones, scaled[:low], ones, scaled[:high], shared]), regimes

    def no_split(self) -> InputError:
        switches = [self.from_switch_scale(value) for value in (self.switches.min(), self.switches.max())]
        return InputError(
            "empty_regime",
            f"The threshold variable runs from {switches[0]:g} to {switches[1]:g}, and the threshold leaves a"
            " regime too few distinct readings for its coefficients. Choose another threshold, lower the"
            " orders, or send more data.",
            "/model/threshold",
        )

    def fixed_threshold(self) -> float | None:
        if self.spec.threshold is None:
            return None
        threshold = self.to_switch_scale(self.spec.threshold)
        low = np.count_nonzero(self.switches <= threshold)
        if low <= self.spec.orders[0] + 1 or len(self.switches) - low <= self.spec.orders[1] + 1:
            raise self.no_split()
        return threshold

    @property
    def details(self) -> Document:
        low = float(np.mean(self.switches[: self.state.terms] <= self.state.shape[0]))
        return super().details | {"regime_shares": RegimeShares(low=low, high=1 - low)}


class SetarModel(RegimeModel[Setar]):
    @property
    def shape_names(self) -> list[str]:
        return ["threshold"]

    def high_weight(self, switch: Column) -> Column:
        return 1.0 * (switch > self.state.shape[0])

    def find_shape(self) -> None:
        threshold = self.fixed_threshold()
        self.state.shape = np.array([self._best_split() if threshold is None else threshold])

    def _best_split(self) -> float:
        order = np.argsort(self.switches, kind="stable")
        switches, (columns, regimes) = self.switches[order], self.search_columns()
        sums = sweep_splits(np.ascontiguousarray(columns[:, order]), regimes)
        low, high = (max(int(np.ceil(_TRIM * len(sums))), regime_order + 2) for regime_order in self.spec.orders)
        sums[: low - 1] = sums[max(0, len(sums) - high) :] = np.inf
        sums[:-1][switches[1:] == switches[:-1]] = np.inf
        if sums.min() == np.inf:
            raise self.no_split()
        return float(switches[sums.argmin()])

    def shape_parameters(self) -> list[Parameter]:
        return [wald("threshold", self.from_switch_scale(self.state.shape[0]))]

    def pooled_aic(self) -> float:
        """The sum of the Gaussian AICs of the two regimes, each with its own variance."""
        is_high, total = self.switches > self.state.shape[0], 2.0 * len(self.regressors)
        for errors, order in zip((self.errors[~is_high], self.errors[is_high]), self.spec.orders, strict=True):
            total += 2 * (order + 2) - 2 * gaussian_log_likelihood(float(errors @ errors), len(errors))
        return total


class LstarModel(RegimeModel[Lstar]):
    @property
    def shape_names(self) -> list[str]:
        return ["threshold", "gamma"]

    def high_weight(self, switch: Column) -> Column:
        threshold, gamma = self.state.shape
        return expit(gamma * (switch - threshold))

    def find_shape(self) -> None:
        switches, centre, spread = standardised(self.switches)
        fixed = self.fixed_threshold()
        thresholds = (
            np.quantile(switches, _SMOOTH_THRESHOLDS) if fixed is None else np.array([(fixed - centre) / spread])
        )
        residual_sum, log_gamma, threshold, self.state.converged = search_transition(
            *self.search_columns(), switches, _LOG_GAMMAS, thresholds
        )
        if residual_sum == np.inf:
            raise self.no_split()
        self.state.shape = np.array(
            [centre + spread * threshold if fixed is None else fixed, np.exp(log_gamma) / spread]
        )

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Standard errors allow for the estimated transition, through the Jacobian of the whole regression."""
        state, (threshold, gamma) = self.state, self.state.shape
        switches, lagged, (low, high) = (self.switches[: state.terms], self.lagged[:, : state.terms], self.spec.orders)
        weight = expit(gamma * (switches - threshold))
        lower, upper = state.coefficients[: low + 1], state.coefficients[low + 1 : low + high + 2]
        slope = weight * (1 - weight) * (upper[0] + upper[1:] @ lagged[:high] - lower[0] - lower[1:] @ lagged[:low])
        by_threshold = [-gamma * slope] if self.spec.threshold is None else []
        jacobian = np.vstack([self.columns[:, : state.terms], (switches - threshold) * slope, *by_threshold])
        root = regress(jacobian, slope).root * np.sqrt(state.residual_sum / max(1, state.readings - len(jacobian)))
        errors = [*standard_errors(root if root.size else None, len(jacobian)).tolist(), np.nan]
        reach = 1e-3 * errors[len(self.names) + 1] if by_threshold and root.size else np.nan
        errors[len(self.names) + 1] = (
            self.from_switch_scale(threshold + reach) - self.from_switch_scale(threshold - reach)
        ) / 2e-3
        estimates = [*state.coefficients.tolist(), gamma, self.from_switch_scale(threshold)]
        return [wald(*entry) for entry in zip([*self.names, "gamma", "threshold"], estimates, errors, strict=False)]

    def own_warnings(self) -> list[Notice]:
        notices = super().own_warnings()
        if not self.state.terms:
            return notices
        log_gamma = np.log(abs(self.state.shape[1]) * self.switches[: self.state.terms].std() + 1e-300)
        if not _LOG_GAMMAS[0] + 1e-3 < log_gamma < _LOG_GAMMAS[-1] - 1e-3:
            kind, simpler = ("sharp", "setar") if log_gamma > 1 else ("gentle", "linear")
            message = (
                f"The transition is as {kind} as the search allows, so gamma is not well estimated. Try {simpler}."
            )
            notices.append(Notice(code="gamma_at_limit", message=message))
        return notices
