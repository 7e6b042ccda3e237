"""Additive autoregression: a penalised natural cubic spline of each lag."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, Self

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
# A natural spline's basis functions beyond the constant and the straight line. Parameter names call them bends.
_BENDS = _KNOTS - 2
# The weights of the roughness penalty that are tried for each lag.
_SMOOTHINGS = 10.0 ** np.arange(-8, 4.01, 0.25)
# How often the search goes through the lags, choosing one's weight with the others held.
_SWEEPS = 3
_SMOOTH_POINTS = 100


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


def _unit_knots(knots: Floats) -> Floats:
    """The knots, rescaled to run from 0 to 1."""
    return (knots - knots[0]) / np.ptp(knots)


class _PenalisedFit(NamedTuple):
    """The fit under one choice of penalty weights. `gcv` is its generalised cross-validation score."""

    gcv: float
    coefficients: Floats
    root: Floats
    degrees_of_freedom: float
    residual_sum: float


def _penalised_fit(triangle: Floats, penalties: Floats, weights: Floats, terms: int) -> _PenalisedFit:
    """Minimise RSS/n + Σ weight·|penalty c|², given the QR triangle of the n = `terms` rows, target last."""
    columns, target = triangle[:, :-1], triangle[:, -1]
    # A penalty is more rows of the regression, whose targets are zero.
    stacked = np.vstack([columns, *(np.sqrt(terms * weights)[:, None, None] * penalties)])
    coefficients, root = regress(stacked.T, np.pad(target, (0, len(stacked) - len(target))))
    # The trace of the hat matrix.
    freedom = float(((columns @ root) ** 2).sum()) if root.size else float(columns.shape[1])
    residual_sum = float(((target - columns @ coefficients) ** 2).sum())
    return _PenalisedFit(residual_sum / (terms - freedom) ** 2, coefficients, root, freedom, residual_sum)


class Smooth(NamedTuple):
    """One lag's spline at some of its values. The effects are on the scale of the fit, and average zero over it."""

    lag: int
    # In the user's units.
    values: Floats
    effects: Floats
    std_errors: Floats | None


class AarModel(BasisAutoregression[Aar]):
    """The prediction is a sum of splines, one of each lag. `state.shape` holds the knots of each lag in turn."""

    @property
    def _knots(self) -> Floats:
        return self.state.shape.reshape(self.spec.lags, _KNOTS)

    @property
    def term_names(self) -> list[str]:
        lines = self.spec.lag_names()
        return lines + [f"{line}.bend{bend}" for line in lines[1:] for bend in range(1, _BENDS + 1)]

    def basis(self, past: Past) -> list[Column]:
        lags = [past.lag(lag) for lag in self.spec.embedding]
        columns: list[Column] = [1.0, *lags]
        for lag, knots in zip(lags, self._knots, strict=True):
            columns += _bends((lag - knots[0]) / np.ptp(knots), _unit_knots(knots))
        return columns

    def check_state(self) -> None:
        expect(self.state.shape.shape == (self.spec.lags * _KNOTS,), "the knots")
        expect(bool((np.diff(self._knots) > 0).all()), "the knots")
        super().check_state()

    @classmethod
    def from_parameters(cls, data: ModelData, spec: Aar, parameters: Mapping[str, float]) -> Self:
        raise needs_fitted_model(spec)

    def find_shape(self) -> None:
        """Put each lag's knots at evenly spaced quantiles of its distinct values."""
        knots = np.array([np.quantile(np.unique(row), np.linspace(0, 1, _KNOTS)) for row in self.lagged])
        if not (np.diff(knots) > 0).all():
            raise InputError(
                "constant_series",
                "A lag of the series is constant, so it can carry no spline. Use fewer lags.",
                "/model/lags",
            )
        self.state.shape = knots.ravel()

    def _penalties(self) -> Floats:
        """For each lag, the matrix P over all coefficients c such that |P c|² is the roughness of its spline."""
        penalties = np.zeros((self.spec.lags, _BENDS, len(self.columns)))
        for lag, knots in enumerate(self._knots):
            first = 1 + self.spec.lags + lag * _BENDS
            penalties[lag, :, first : first + _BENDS] = triangle_of(_roughness_root(_unit_knots(knots)))
        return penalties

    def find_coefficients(self) -> None:
        """Fit by penalised least squares, with the penalty weights that generalised cross-validation prefers."""
        terms = len(self.target)
        # The triangle holds all that the search needs, so no step of it passes over the readings.
        triangle = triangle_of(np.vstack([self.columns, self.target]).T)
        penalties = self._penalties()
        weights = np.full(self.spec.lags, _SMOOTHINGS[-1])
        sweeps = _SWEEPS if self.spec.lags > 1 else 1
        for _ in range(sweeps):
            for lag in range(self.spec.lags):
                is_lag = np.arange(self.spec.lags) == lag
                trials = [np.where(is_lag, choice, weights) for choice in _SMOOTHINGS]
                weights = min(trials, key=lambda trial: _penalised_fit(triangle, penalties, trial, terms).gcv)
        best = _penalised_fit(triangle, penalties, weights, terms)
        self.state.coefficients = best.coefficients
        self.state.degrees_of_freedom = best.degrees_of_freedom
        self.state.root = best.root * math.sqrt(best.residual_sum / (terms - best.degrees_of_freedom))

    def smooths(self) -> list[Smooth]:
        """Each lag's spline, over the range that the lag had at the fit."""
        state, lags = self.state, self.spec.lags
        smooths = []
        for index, (lag, knots) in enumerate(zip(self.spec.embedding, self._knots, strict=True)):
            first_bend = 1 + lags + index * _BENDS
            own = [1 + index, *range(first_bend, first_bend + _BENDS)]
            points = np.linspace(knots[0], knots[-1], _SMOOTH_POINTS)
            rows = np.array([points, *_bends(_unit_knots(points), _unit_knots(knots))])
            centred = rows.T - self.columns[own, : state.terms].mean(axis=1)
            errors = np.linalg.norm(centred @ state.root[own], axis=1) if self.has_standard_errors else None
            smooths.append(Smooth(lag, self.working.to_user(points), centred @ state.coefficients[own], errors))
        return smooths

    @property
    def details(self) -> Document:
        return super().details | {"effective_degrees_of_freedom": self.state.degrees_of_freedom}
