"""The options of SETAR and LSTAR."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.spec import MOST_LAGS, show_options
from brimcast.schema import Name, Number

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
    def _check_options(self) -> Self:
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
        """How many lags act in the low regime, and in the high one."""
        low = self.lags if self.low_order is None else self.low_order
        high = self.lags if self.high_order is None else self.high_order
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
