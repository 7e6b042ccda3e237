"""The AR(1) whose marginal law approximates a beta (Popović 2010): X_t = βX_{t−1} + ξ_t."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np

from brimcast.arrays import Document, Floats
from brimcast.errors import InputError, Notice
from brimcast.models.autoregression.basis import BasisAutoregression
from brimcast.models.autoregression.embedding import Embedding
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.checks import expect, in_order
from brimcast.models.contract import Draw
from brimcast.models.data import ModelData
from brimcast.series import Series
from brimcast.series.scaling import UNIT_BOUNDS
from brimcast.statistics.inference import Parameter, standard_errors, wald
from brimcast.statistics.roots import root_warnings

Estimator = Literal["cls", "min_ratio", "acf"]


class BetaMarginalAr(Embedding):
    """AR(1) with an approximately beta marginal law."""

    lags: ClassVar[int] = 1
    delay: ClassVar[int] = 1
    steps: ClassVar[int] = 1
    link: ClassVar[str] = "identity"
    harmonics: ClassVar[int] = 0
    margin: ClassVar[None] = None

    type: Literal["beta_marginal_ar"] = "beta_marginal_ar"
    estimator: Estimator = "cls"
    """Conditional least squares, the smallest ratio of a reading to the one before, or the lag-1 autocorrelation."""

    @property
    def label(self) -> str:
        return f"{self.type} estimator={self.estimator}"


def estimate_ar1(values: Floats, estimator: Estimator) -> float:
    """The lag-1 coefficient, from the pairs of neighbouring readings that hold no gap."""
    paired = ~np.isnan(values[1:] + values[:-1])
    before, after = values[:-1][paired], values[1:][paired]
    mean = np.nanmean(values)
    if estimator == "min_ratio":
        return float(min(after[before > 0] / before[before > 0], default=0.0))
    variation = np.sum((before - mean) ** 2) if estimator == "cls" else np.nansum((values - mean) ** 2)
    return float((before - mean) @ (after - mean) / variation) if variation else 0.0


def draw_stable(p: float, size: tuple[int, ...], generator: np.random.Generator) -> Floats:
    """Kanter's method for the one-sided stable law with Laplace transform exp(−s^p)."""
    angle = np.pi * (1 - generator.random(size))
    exponential = generator.standard_exponential(size)
    return np.sin(p * angle) / np.sin(angle) ** (1 / p) * (np.sin((1 - p) * angle) / exponential) ** ((1 - p) / p)


class BetaMarginalModel(BasisAutoregression[BetaMarginalAr]):
    """A fitted model draws paths from its residuals. One made from parameters draws the paper's own process.

    `state.shape` is (q) when fitted, and (q, p) when made from parameters.
    """

    default_bounds: ClassVar[tuple[float, float]] = UNIT_BOUNDS

    @property
    def _is_fitted(self) -> bool:
        """False for a model that was made from parameters."""
        return self.state.sigma is None

    @property
    def term_names(self) -> list[str]:
        return ["intercept", "ar1"]

    def basis(self, past: Past) -> list[Column]:
        return [1.0, past.lag(1)]

    def check_state(self) -> None:
        expect(self.state.shape.shape == (1,) and self.state.root.shape in ((2, 0), (2, 2)), "q and its errors")
        super().check_state()

    def find_coefficients(self) -> None:
        columns, target = self.columns, self.target
        _refuse_covariates(self.series)
        state = self.state
        mean = float(np.nanmean(self.working.values))
        ar1 = estimate_ar1(self.working.values, self.spec.estimator)
        # q = (1 − x̄)/x̄ matches the mean of a Beta(1, q). The paper prints it with the wrong sign.
        state.shape = np.array([(1 - mean) / mean])
        state.coefficients = np.array([mean * (1 - ar1), ar1])
        state.degrees_of_freedom = 2
        state.root = np.empty((2, 0))
        if abs(ar1) < 1:
            # The minimum ratio converges faster than √n and is not normal, so only the mean is drawn for it.
            ar1_error = 0.0 if self.spec.estimator == "min_ratio" else math.sqrt((1 - ar1**2) / len(target))
            intercept_error = np.std(target - ar1 * columns[1]) / math.sqrt(len(target))
            state.root = np.array([[intercept_error, -mean * ar1_error], [0.0, ar1_error]])

    @property
    def parameter_root(self) -> Floats | None:
        if not self.state.root.size:
            return None
        q, ar1 = self.state.shape[0], self.state.coefficients[1]
        # The delta method, with q = 1/mean − 1 and the mean as the intercept over 1 − β.
        return np.diag([self.state.root[1, 1], self.state.root[0, 0] / (1 - ar1) * (1 + q) ** 2])

    @cached_property
    def parameters(self) -> list[Parameter]:
        ar1_error, q_error = standard_errors(self.parameter_root, 2).tolist()
        return [
            wald("ar1", float(self.state.coefficients[1]), ar1_error),
            wald("q", float(self.state.shape[0]), q_error),
        ]

    @property
    def process_q(self) -> float:
        """1 + 2x̄. For p = 1 the process is uniform from 0 to q − 1, so this is the q that simulates such a series."""
        return 1 + 2 / (1 + float(self.state.shape[0]))

    @property
    def details(self) -> Document:
        return super().details | {"process_q": self.process_q}

    def own_warnings(self) -> list[Notice]:
        if self._is_fitted:
            notices = root_warnings([1], self.state.coefficients[1:], [], np.empty(0))
            if self.state.shape[0] <= 1:
                message = (
                    f"q is {self.state.shape[0]:.3g}, which matches the mean of a beta law, but the process needs q"
                    f" above 1. The process with this mean has process_q, {self.process_q:.3g}, and passes the ceiling."
                    " Forecasts use neither."
                )
                notices.append(Notice(code="q_outside_domain", message=message))
            return notices
        q, p = self.state.shape
        if p == 1 and q <= 2:
            return []
        message = (
            "This process stays inside the bounds only for p = 1 and q ≤ 2, and has no mean for p < 1. Its"
            " values are not clipped."
        )
        return [Notice(code="not_confined", message=message)]

    @classmethod
    def from_parameters(cls, data: ModelData, spec: BetaMarginalAr, parameters: Mapping[str, float]) -> Self:
        _refuse_covariates(data.series)
        ar1, q, p = in_order({"p": 1.0, **parameters}, ["ar1", "q", "p"]).tolist()
        if not (1e-9 < ar1 < 1 and q > 1 and 0.05 <= p <= 1):
            raise InputError(
                "invalid_parameter", "This process needs 0 < ar1 < 1, q > 1 and 0.05 ≤ p ≤ 1.", "/parameters"
            )
        kappa = max(2, round(ar1**-p))
        if abs(ar1**-p / kappa - 1) > 2e-3:
            raise InputError(
                "invalid_parameter",
                f"ar1^p must be 1/κ for a whole κ ≥ 2. The nearest ar1 is {kappa ** (-1 / p):.6g}.",
                "/parameters",
            )
        model = cls.unfitted(data, spec)
        model.state.shape = np.array([q, p])
        model.state.coefficients = np.array([0.0, ar1])
        model.state.sigma = 0.0
        return model

    def draw(self, draw: Draw) -> Floats:
        if self._is_fitted:
            return super().draw(draw)
        q, p = self.state.shape
        ar1 = self.state.coefficients[1]
        generator = np.random.default_rng(draw.seed)
        size = (draw.stop - draw.origin, draw.paths)
        kappa = round(ar1**-p)
        # ξ = (p(q − 1)J/κ)^(1/p) · S, with J uniform on 0 to κ − 1, and S stable, or 1 where p = 1.
        innovations = (p * (q - 1) * generator.integers(kappa, size=size) / kappa) ** (1 / p)
        if p < 1:
            innovations *= draw_stable(p, size, generator)
        # scipy.signal is slow to import, and only this needs it.
        from scipy.signal import lfilter

        start = np.full((1, draw.paths), ar1 * self.working.values[draw.origin - 1])
        paths, _ = lfilter([1.0], [1.0, -ar1], innovations, axis=0, zi=start)
        return self.scaled.low + self.working.span * paths


def _refuse_covariates(series: Series) -> None:
    if series.covariates:
        raise InputError(
            "covariate_mismatch",
            "beta_marginal_ar takes no covariates. Remove them, or use barma.",
            "/series/covariates",
        )
