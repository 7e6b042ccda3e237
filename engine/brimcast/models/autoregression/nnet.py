"""A network with one layer of logistic units and a linear output."""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from brimcast.arrays import Floats
from brimcast.models.autoregression.basis import BasisAutoregression
from brimcast.models.autoregression.embedding import EmbeddingSpec
from brimcast.models.autoregression.past import Column, Past
from brimcast.models.autoregression.regression import standardised
from brimcast.models.checks import expect
from brimcast.statistics.inference import Parameter, wald

_STARTS = 8
_MOST_EVALUATIONS = 400
# On standardised data. Without it weights run to infinity, and the least squares have no minimum.
_WEIGHT_DECAY = 1e-3


class Nnet(EmbeddingSpec):
    """Neural network autoregression."""

    type: Literal["nnet"] = "nnet"
    hidden_units: Annotated[int, Field(ge=1, le=50)] = 3

    @property
    def size(self) -> int:
        return super().size + self.hidden_units * (self.lags + 2)

    @property
    def label(self) -> str:
        return f"{super().label} hidden_units={self.hidden_units}"

    def seconds(self, length: int, covariates: int) -> float:
        return 0.03 + 2e-6 * length * (self.size + covariates) ** 2


class _Network:
    """The penalised least-squares problem. The weights are the hidden ones, the output ones and the direct ones."""

    def __init__(self, inputs: Floats, direct: Floats, target: Floats, units: int) -> None:
        self.inputs, self.direct, self.target, self.units = inputs, direct, target, units
        self.hidden_count = units * len(inputs)
        self.decay = np.sqrt(_WEIGHT_DECAY) * np.eye(self.hidden_count + units, self.hidden_count + units + len(direct))

    def split(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        hidden, output = self.hidden_count, self.hidden_count + self.units
        return weights[:hidden].reshape(self.units, -1), weights[hidden:output], weights[output:]

    def misses(self, weights: Floats) -> Floats:
        hidden, output, direct = self.split(weights)
        return np.concatenate(
            [output @ expit(hidden @ self.inputs) + direct @ self.direct - self.target, self.decay @ weights]
        )

    def jacobian(self, weights: Floats) -> Floats:
        hidden, output, _ = self.split(weights)
        active = expit(hidden @ self.inputs)
        by_hidden = (output[:, None] * active * (1 - active))[:, None] * self.inputs
        return np.vstack([np.vstack([by_hidden.reshape(self.hidden_count, -1), active, self.direct]).T, self.decay])


class NnetModel(BasisAutoregression[Nnet]):
    """`state.shape` holds each hidden unit's intercept and lag weights in turn."""

    @property
    def term_names(self) -> list[str]:
        return ["intercept"] + [f"hidden{unit}" for unit in range(1, self.spec.hidden_units + 1)]

    @property
    def shape_names(self) -> list[str]:
        return [name for unit in self.term_names[1:] for name in self.spec.lag_names(f"{unit}.")]

    def basis(self, past: Past) -> list[Column]:
        lags = [1.0, *(past.lag(lag) for lag in self.spec.embedding)]
        units = self.state.shape.reshape(self.spec.hidden_units, -1).tolist()
        return [1.0, *(expit(sum(weight * lag for weight, lag in zip(unit, lags, strict=True))) for unit in units)]

    def check_state(self) -> None:
        expect(self.state.shape.shape == (len(self.shape_names),), "the hidden weights")
        super().check_state()

    def find_shape(self) -> None:
        # Importing the optimisers takes longer than the rest of start-up.
        from scipy.optimize import least_squares

        inputs, centres, spreads = standardised(self.lagged)
        ones, rest = (np.ones(inputs.shape[1]), standardised(np.vstack([self.regressors, self.target]))[0])
        network = _Network(np.vstack([ones, inputs]), np.vstack([ones, rest[:-1]]), rest[-1], self.spec.hidden_units)
        # The starts are fixed, so a fit depends on the data alone.
        starts = np.random.default_rng(0).normal(0, 0.7, (_STARTS, network.decay.shape[1]))
        fits = [
            least_squares(
                network.misses, start, network.jacobian, method="lm", x_scale=1.0, ftol=1e-7, max_nfev=_MOST_EVALUATIONS
            )
            for start in starts
        ]
        best = min(fits, key=lambda fit: fit.cost)
        if not best.success:
            best = least_squares(
                network.misses,
                best.x,
                network.jacobian,
                method="lm",
                x_scale=1.0,
                ftol=1e-7,
                max_nfev=5 * _MOST_EVALUATIONS,
            )
        hidden = network.split(best.x)[0]
        slopes = hidden[:, 1:] / spreads
        self.state.shape = np.column_stack([hidden[:, 0] - slopes @ centres, slopes]).ravel()
        self.state.converged = bool(best.success)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """A network's weights are not identified, so they have no standard errors."""
        return [
            wald(*entry) for entry in zip(self.names, self.state.coefficients.tolist(), strict=True)
        ] + self.shape_parameters()
