"""βARMA, KARMA and UWARMA: a bounded law whose mean or quantile follows an ARMA recursion on the link scale.

η_t = g(μ_t) = α + x_t'β + Σ φ_i [g(y_{t−i}) − x_{t−i}'β] + Σ θ_j r_{t−j},    r_t = g(y_t) − η_t
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, Integers, finite_or_none
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.fitting import fit_many
from brimcast.kernels.arma.layout import FIXED, PRECISION_LINK_CODES, Structure
from brimcast.kernels.families import BETA, KUMARASWAMY, UNIT_WEIBULL
from brimcast.kernels.links import LINK_CODES
from brimcast.models.checks import in_order, require_data
from brimcast.models.data import ModelData
from brimcast.models.design import Design, Future, plan_design
from brimcast.models.recursive import (
    NO_OFFSETS,
    NO_RESIDUALS,
    NO_START,
    TOLERANCE,
    RecursiveModel,
    RecursiveState,
    Sample,
    require_maximum,
    to_estimates,
    with_gaps_until,
)
from brimcast.models.redundancy import refuse_redundant
from brimcast.models.spec import Harmonics, Lags, Link, Margin, Spec, lag_list, show_lags, show_options, wave_count
from brimcast.schema import Schema
from brimcast.series.scaling import Scaled

_LEAST_PRECISION = 1e-8


class VaryingPrecision(Schema):
    """link(ν_t) = intercept + slope · y_{t−1}(1 − y_{t−1})."""

    link: Literal["identity", "log", "sqrt"] = "log"


class ArmaSpec(Spec):
    family: ClassVar[int]

    ar: Lags = 0
    ma: Lags = 0
    link: Link = "logit"
    harmonics: Harmonics = 0
    margin: Margin = None

    @property
    def precision_link(self) -> int:
        return FIXED

    @property
    def located_quantile(self) -> float:
        """The quantile that μ_t is. The beta family's μ_t is the mean, and it ignores this."""
        return 0.5

    @property
    def dispersion_names(self) -> list[str]:
        return ["shape"]

    @property
    def label(self) -> str:
        return f"{self.type}({show_lags(self.ar)}, {show_lags(self.ma)}){show_options(self, 'link', 'harmonics')}"

    @property
    def size(self) -> int:
        return 2 + len(lag_list(self.ar)) + len(lag_list(self.ma)) + wave_count(self.harmonics)

    @property
    def memory(self) -> int:
        largest_lag = _lag_arrays(self.ar, self.ma)[2]
        # A varying precision needs the reading before, whatever the lags.
        return largest_lag if self.precision_link == FIXED else max(1, largest_lag)

    def seconds(self, length: int, covariates: int) -> float:
        ma = lag_list(self.ma)
        invertibility = 1e-7 * len(ma) * max(ma, default=0) ** 2
        return super().seconds(length, covariates) * (1 + len(ma) / 2) + invertibility


class Barma(ArmaSpec):
    """βARMA: a beta law with mean μ_t."""

    family: ClassVar[int] = BETA

    type: Literal["barma"] = "barma"
    varying_precision: VaryingPrecision | None = None

    @property
    def precision_link(self) -> int:
        return PRECISION_LINK_CODES[self.varying_precision.link] if self.varying_precision else FIXED

    @property
    def dispersion_names(self) -> list[str]:
        return ["precision.intercept", "precision.slope"] if self.varying_precision else ["precision"]

    @property
    def label(self) -> str:
        if self.varying_precision is None:
            return super().label
        return f"{super().label} precision={self.varying_precision.link}"


class QuantileSpec(ArmaSpec):
    quantile: Annotated[float, Field(ge=0.001, le=0.999)] = 0.5
    """The quantile that the recursion follows."""

    @property
    def located_quantile(self) -> float:
        return self.quantile

    @property
    def label(self) -> str:
        return super().label + show_options(self, "quantile")


class Karma(QuantileSpec):
    """KARMA: a Kumaraswamy law with a quantile μ_t."""

    family: ClassVar[int] = KUMARASWAMY

    type: Literal["karma"] = "karma"


class Uwarma(QuantileSpec):
    """UWARMA: a unit-Weibull law with a quantile μ_t."""

    family: ClassVar[int] = UNIT_WEIBULL

    type: Literal["uwarma"] = "uwarma"


class PrecisionTest(Schema):
    """The likelihood ratio test of a constant precision, on the same readings."""

    statistic: float
    df: int
    p_value: float


@dataclass
class ArmaState(RecursiveState):
    # A floor under a varying precision, for readings and paths outside the fitted range.
    least_precision: Annotated[float, Field(gt=0)] = _LEAST_PRECISION
    # The log-likelihood with a constant precision, where the model's varies.
    constant_log_likelihood: float | None = None


@lru_cache(maxsize=256)
def _lag_arrays(ar: int | tuple[int, ...], ma: int | tuple[int, ...]) -> tuple[Integers, Integers, int]:
    """The AR lags, the MA lags and the largest of all."""
    ar_lags, ma_lags = lag_list(ar), lag_list(ma)
    return np.array(ar_lags, np.int64), np.array(ma_lags, np.int64), max((0, *ar_lags, *ma_lags))


def _structure(spec: ArmaSpec, scaled: Scaled, least_precision: float, skipped: int = 0) -> Structure:
    """The model's form, as the kernels take it."""
    ar, ma, _ = _lag_arrays(spec.ar, spec.ma)
    start = spec.memory
    return Structure(
        family=spec.family,
        link=LINK_CODES[spec.link],
        precision_link=spec.precision_link,
        quantile=spec.located_quantile,
        intercepts=1,
        ar_lags=ar,
        ma_lags=ma,
        guard_low=scaled.guard_low,
        guard_high=scaled.guard_high,
        least_precision=least_precision,
        start=start,
        first_counted=max(start, skipped),
    )


class ArmaModel(RecursiveModel[ArmaSpec, ArmaState]):
    """A fitted βARMA, KARMA or UWARMA. Its likelihood is conditional on the first `spec.memory` steps."""

    state_type = ArmaState

    @classmethod
    def check_data(cls, data: ModelData, spec: ArmaSpec, skipped: int = 0) -> tuple[Design, Sample]:
        """Raise InputError unless the data can carry the model. Returns the design and the sample to fit."""
        scaled = data.scaled(spec.margin)
        design = plan_design(data.series, spec.harmonics)
        structure = _structure(spec, scaled, _LEAST_PRECISION, skipped)
        log_odds = np.ascontiguousarray(scaled.log_odds()[:, scaled.first :])
        regressors = np.ascontiguousarray(data.regressors(design)[:, scaled.first :])
        size = 1 + len(regressors) + len(structure.ar_lags) + len(structure.ma_lags) + len(spec.dispersion_names)
        has_gaps = scaled.readings < len(data.series)
        if not has_gaps and design.is_orthogonal_over(scaled.readings - structure.first_counted):
            # The common cases need no pass over the readings.
            require_data(scaled, scaled.readings - structure.first_counted, size, spec)
        else:
            counted = structure.first_counted + np.flatnonzero(~np.isnan(log_odds[0, structure.first_counted :]))
            require_data(scaled, len(counted), size, spec)
            refuse_redundant(design, regressors[:, counted])
        return design, Sample(structure, log_odds, regressors, NO_OFFSETS, scaled.first)

    @classmethod
    def estimate(cls, data: ModelData, spec: ArmaSpec, skipped: int = 0, tests_precision: bool = True) -> Self:
        """Fit by maximum likelihood.

        The likelihood leaves out the first `skipped` steps, where that is more than the largest lag.
        With `tests_precision`, a model whose precision varies is also fitted with a constant one, to compare.
        """
        design, (structure, log_odds, regressors, _, _) = cls.check_data(data, spec, skipped)
        scaled = data.scaled(spec.margin)
        estimates, log_likelihoods, converged, information, _ = fit_many(
            structure, log_odds, regressors, NO_OFFSETS, NO_START, TOLERANCE, NO_RESIDUALS
        )
        state = ArmaState(
            margin=scaled.margin,
            design=design,
            converged=converged.item(),
            length=len(data.series),
            readings=scaled.readings,
            estimates=estimates[0],
            information=information[0],
            log_likelihood=log_likelihoods.item(),
        )
        require_maximum(state.log_likelihood, information, spec)
        model = cls(spec, data, state)
        if structure.precision_link == FIXED:
            return model
        if tests_precision:
            constant = structure._replace(precision_link=FIXED)
            _, log_likelihoods, _, _, _ = fit_many(
                constant, log_odds, regressors, NO_OFFSETS, NO_START, TOLERANCE, NO_RESIDUALS
            )
            state.constant_log_likelihood = finite_or_none(log_likelihoods.item())
        # A straight line in y(1 − y) can cross zero just outside the fitted range, so it gets a floor.
        precisions = model.dispersions()[~np.isnan(scaled.values)]
        state.least_precision = float(np.fmin.reduce(precisions)) / 2
        # The cached sample holds the old floor.
        del model.sample
        return model

    @classmethod
    def from_parameters(cls, data: ModelData, spec: ArmaSpec, parameters: Mapping[str, float]) -> Self:
        design = plan_design(data.series, spec.harmonics)
        estimates = to_estimates(in_order(parameters, _names(spec, design)), spec.precision_link == FIXED)
        if isinstance(spec, Barma) and spec.varying_precision and spec.varying_precision.link != "log":
            _require_positive_precision(estimates)
        state = ArmaState(
            margin=0.0 if spec.margin is None else spec.margin,
            design=design,
            converged=True,
            length=0,
            readings=0,
            estimates=estimates,
            information=np.zeros((len(estimates), len(estimates))),
            log_likelihood=0.0,
        )
        return cls(spec, data, state)

    @cached_property
    def names(self) -> list[str]:
        return _names(self.spec, self.state.design)

    @property
    def first_predicted(self) -> int:
        return self.scaled.first + self.spec.memory

    def sample_until(self, stop: int, future: Future) -> Sample:
        first = self.scaled.first
        return Sample(
            _structure(self.spec, self.scaled, self.state.least_precision),
            with_gaps_until(np.ascontiguousarray(self.scaled.log_odds()[:, first:]), stop - first),
            self.state.design.matrix(self.series, first, stop, future),
            NO_OFFSETS,
            first,
        )

    @property
    def details(self) -> Document:
        if self.state.constant_log_likelihood is None:
            return {}
        statistic = max(0.0, 2 * (self.log_likelihood - self.state.constant_log_likelihood))
        # The upper tail of a chi-squared law with one degree of freedom.
        p_value = math.erfc(math.sqrt(statistic / 2))
        return {"precision_test": PrecisionTest(statistic=statistic, df=1, p_value=p_value)}

    def own_warnings(self) -> list[Notice]:
        notices = super().own_warnings()
        if np.isnan(self.scaled.values[self.scaled.first : self.first_predicted]).any():
            message = (
                f"The first {self.spec.memory} steps start the recursion. A gap among them repeats the"
                " reading before it."
            )
            notices.append(Notice(code="gaps_at_start", message=message))
        return notices


def _names(spec: ArmaSpec, design: Design) -> list[str]:
    """The names of the estimates, in the kernels' order."""
    lags = [f"ar{lag}" for lag in lag_list(spec.ar)] + [f"ma{lag}" for lag in lag_list(spec.ma)]
    return ["intercept", *design.names, *lags, *spec.dispersion_names]


def _require_positive_precision(estimates: Floats) -> None:
    """Raise InputError unless intercept + slope · y(1 − y) is positive for every y."""
    intercept, slope = estimates[-2:]
    if min(intercept, intercept + slope / 4) <= 0:
        raise InputError(
            "invalid_parameter",
            "The precision must be positive for every y(1 − y) from 0 to 0.25. Raise precision.intercept, or"
            " use the log link.",
            "/parameters",
        )
