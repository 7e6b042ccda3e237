"""Additive autoregression: a penalised natural cubic spline of each lag."""

import math
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np

from brimcast.arrays import Document, Floats
from brimcast.errors import InputError
from brimcast.models.autoregression.basis import BasisAutoregression
from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.autoregression.regression import regress, triangle_of
from brimcast.models.checks import expect, needs_fitted_model
from brimcast.models.data import ModelData

_KNOTS = 10
_BENDS = _KNOTS - 2
_SMOOTHINGS = 10.0 ** np.arange(-8, 4.01, 0.25)
_SWEEPS = 3


class Aar(EmbeddingSpec):
    """Additive autoregression. Each spline's smoothness is chosen by generalised cross-validation."""

    type: Literal["aar"] = "aar"

    @property
    def size(self) -> int:
        return super().size + _BENDS * self.lags

    def seconds(self, length: int, covariates: int) -> float:
        return super().seconds(length, covariates) + self.lags * (0.01 + 1e-7 * (self.size + covariates) ** 3)


def _bends(position: Column, knots: Floats, power: int = 3) -> list[Column]:
    """The natural spline basis beyond the straight line, for knots from 0 to 1. Power 1 gives its curvature over 6."""
    last = np.maximum(position - 1.0, 0.0) ** power
    ramps = [(np.maximum(position - knot, 0.0) ** power - last) / (1.0 - knot) for knot in knots[:-1]]
    return [ramp - ramps[-1] for ramp in ramps[:-1]]


def _roughness_root(knots: Floats) -> Floats:
    """P such that |P c|² is the integral of the squared curvature. Simpson's rule is exact for it."""
    widths = np.diff(knots)
    points = np.concatenate([knots[:-1], knots[:-1] + widths / 2, knots[1:]])
    return (6 * np.array(_bends(points, knots, power=1)) * np.sqrt(np.concatenate([widths, 4 * widths, widths]) / 6)).T


class AarModel(BasisAutoregression[Aar]):
    """`state.shape` holds the knots of each lag in turn."""

    @property
    def _knots(self) -> Floats:
        return self.state.shape.reshape(self.spec.lags, _KNOTS)

    @property
    def term_names(self) -> list[str]:
        lines = self.spec.lag_names()
        return lines + [f"{line}.bend{bend}" for line in lines[1:] for bend in range(1, _BENDS + 1)]

    def basis(self, past: Past) -> list[Column]:
        lags = [past.lag(lag) for lag in self.spec.embedding]
        bends = [
            _bends((lag - knots[0]) / np.ptp(knots), (knots - knots[0]) / np.ptp(knots))
            for lag, knots in zip(lags, self._knots, strict=True)
        ]
        return [1.0, *lags, *(bend for of_lag in bends for bend in of_lag)]

    def check_state(self) -> None:
        expect(
            self.state.shape.shape == (self.spec.lags * _KNOTS,) and bool((np.diff(self._knots) > 0).all()), "the knots"
        )
        super().check_state()

    @classmethod
    def from_parameters(cls, data: ModelData, spec: Aar, parameters: Mapping[str, float]) -> Self:
        raise needs_fitted_model(spec)

    def find_shape(self) -> None:
        knots = np.array([np.quantile(np.unique(row), np.linspace(0, 1, _KNOTS)) for row in self.lagged])
        if not (np.diff(knots) > 0).all():
            raise InputError(
                "constant_series",
                "A lag of the series is constant, so it can carry no spline. Use fewer lags.",
                "/model/lags",
            )
        self.state.shape = knots.ravel()

    def find_coefficients(self) -> None:
        columns, target = self.columns, self.target
        # The triangle holds all that the search needs, so no step of it passes over the readings.
        triangle = triangle_of(np.vstack([columns, target]).T)
        reduced, projected, terms = triangle[:, :-1], triangle[:, -1], len(target)
        penalties = np.zeros((self.spec.lags, _BENDS, len(columns)))
        for lag, knots in enumerate(self._knots):
            first = 1 + self.spec.lags + lag * _BENDS
            penalties[lag, :, first : first + _BENDS] = triangle_of(_roughness_root((knots - knots[0]) / np.ptp(knots)))

        def smooth(weights: Floats) -> tuple[float, Floats, Floats, float, float]:
            stacked = np.vstack([reduced, *(np.sqrt(terms * weights)[:, None, None] * penalties)])
            coefficients, root = regress(stacked.T, np.pad(projected, (0, len(stacked) - len(projected))))
            freedom = float(((reduced @ root) ** 2).sum()) if root.size else float(len(columns))
            residual_sum = float(((projected - reduced @ coefficients) ** 2).sum())
            return residual_sum / (terms - freedom) ** 2, coefficients, root, freedom, residual_sum

        weights = np.full(self.spec.lags, _SMOOTHINGS[-1])
        for _ in range(_SWEEPS if self.spec.lags > 1 else 1):
            for lag in range(self.spec.lags):
                is_lag = np.arange(self.spec.lags) == lag
                weights = min(
                    (np.where(is_lag, choice, weights) for choice in _SMOOTHINGS), key=lambda trial: smooth(trial)[0]
                )
        _, self.state.coefficients, root, self.state.degrees_of_freedom, residual_sum = smooth(weights)
        self.state.root = root * math.sqrt(residual_sum / (terms - self.state.degrees_of_freedom))

    @property
    def details(self) -> Document:
        return super().details | {"effective_degrees_of_freedom": self.state.degrees_of_freedom}
