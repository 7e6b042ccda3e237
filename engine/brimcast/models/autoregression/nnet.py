"""A network with one layer of logistic units and a linear output."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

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

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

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
    """The penalised least-squares problem. The weights are the hidden ones, the output ones and the direct ones.

    `inputs` feed the hidden units, and `direct` bypasses them. Each has a row for each variable, beginning with ones.
    """

    def __init__(self, inputs: Floats, direct: Floats, target: Floats, units: int) -> None:
        self.inputs = inputs
        self.direct = direct
        self.target = target
        self.units = units
        self.hidden_count = units * len(inputs)
        # Weight decay as further residuals, one for each weight but the direct ones.
        decayed_count = self.hidden_count + units
        self.weight_count = decayed_count + len(direct)
        self.decay = np.sqrt(_WEIGHT_DECAY) * np.eye(decayed_count, self.weight_count)

    def split(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The hidden weights with a row for each unit, the output weights, and the direct weights."""
        first_output = self.hidden_count
        first_direct = first_output + self.units
        hidden = weights[:first_output].reshape(self.units, -1)
        return hidden, weights[first_output:first_direct], weights[first_direct:]

    def residuals(self, weights: Floats) -> Floats:
        """Each prediction less its target, and then the decay terms."""
        hidden, output, direct = self.split(weights)
        predictions = output @ expit(hidden @ self.inputs) + direct @ self.direct
        return np.concatenate([predictions - self.target, self.decay @ weights])

    def jacobian(self, weights: Floats) -> Floats:
        """The derivative of each residual by each weight."""
        hidden, output, _ = self.split(weights)
        activations = expit(hidden @ self.inputs)
        by_hidden = (output[:, None] * activations * (1 - activations))[:, None] * self.inputs
        by_weight = np.vstack([by_hidden.reshape(self.hidden_count, -1), activations, self.direct])
        return np.vstack([by_weight.T, self.decay])

    def minimise(self, start: Floats, most_evaluations: int) -> "OptimizeResult":
        """Run Levenberg-Marquardt from these weights."""
        # Importing the optimisers takes longer than the rest of start-up.
        from scipy.optimize import least_squares

        return least_squares(
            self.residuals, start, self.jacobian, method="lm", x_scale=1.0, ftol=1e-7, max_nfev=most_evaluations
        )


class NnetModel(BasisAutoregression[Nnet]):
    """A regression on the hidden units. `state.shape` holds each unit's intercept and lag weights in turn."""

    @property
    def term_names(self) -> list[str]:
        return ["intercept"] + [f"hidden{unit}" for unit in range(1, self.spec.hidden_units + 1)]

    @property
    def shape_names(self) -> list[str]:
        return [name for unit in self.term_names[1:] for name in self.spec.lag_names(f"{unit}.")]

    def basis(self, past: Past) -> list[Column]:
        lags = [1.0, *(past.lag(lag) for lag in self.spec.embedding)]
        columns: list[Column] = [1.0]
        for weights in self.state.shape.reshape(self.spec.hidden_units, -1).tolist():
            columns.append(expit(sum(weight * lag for weight, lag in zip(weights, lags, strict=True))))
        return columns

    def check_state(self) -> None:
        expect(self.state.shape.shape == (len(self.shape_names),), "the hidden weights")
        super().check_state()

    def find_shape(self) -> None:
        """Train the network on standardised data from several starts, and keep the best one's hidden weights."""
        inputs, centres, spreads = standardised(self.lagged)
        ones = np.ones(inputs.shape[1])
        others = standardised(np.vstack([self.regressors, self.target]))[0]
        regressors, target = others[:-1], others[-1]
        network = _Network(np.vstack([ones, inputs]), np.vstack([ones, regressors]), target, self.spec.hidden_units)
        # The starts are fixed, so a fit depends on the data alone.
        starts = np.random.default_rng(0).normal(0, 0.7, (_STARTS, network.weight_count))
        fits = [network.minimise(start, _MOST_EVALUATIONS) for start in starts]
        best = min(fits, key=lambda fit: fit.cost)
        if not best.success:
            best = network.minimise(best.x, 5 * _MOST_EVALUATIONS)
        hidden = network.split(best.x)[0]
        # Undo the standardising, so that the weights apply to the lags as they are.
        slopes = hidden[:, 1:] / spreads
        self.state.shape = np.column_stack([hidden[:, 0] - slopes @ centres, slopes]).ravel()
        self.state.converged = bool(best.success)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The weights, without standard errors: a network's weights are not identified."""
        weights = [wald(name, value) for name, value in zip(self.names, self.state.coefficients.tolist(), strict=True)]
        return weights + self.shape_parameters()
