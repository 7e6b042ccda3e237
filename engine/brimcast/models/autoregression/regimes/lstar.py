"""Fitting LSTAR, whose regimes blend through a logistic curve."""

from functools import cached_property

import numpy as np
from scipy.special import expit

from brimcast.arrays import Floats
from brimcast.errors import Notice
from brimcast.kernels.regimes import search_transition
from brimcast.models.autoregression.past import Column
from brimcast.models.autoregression.regimes.base import RegimeModel
from brimcast.models.autoregression.regimes.spec import Lstar
from brimcast.models.autoregression.regression import regress, standardised
from brimcast.statistics.inference import Parameter, standard_errors, wald

# The thresholds that the search tries first, as quantiles of the threshold variable.
_THRESHOLD_QUANTILES = np.linspace(0.1, 0.9, 33)
# Per standard deviation of the threshold variable: from nearly linear to nearly a step.
_LOG_GAMMAS = np.linspace(np.log(0.5), np.log(100.0), 12)


class LstarModel(RegimeModel[Lstar]):
    """The high regime's weight is 1 / (1 + exp(−γ(z − threshold))), for the threshold variable z."""

    @property
    def shape_names(self) -> list[str]:
        return ["threshold", "gamma"]

    def high_weight(self, variable: Column) -> Column:
        threshold, gamma = self.state.shape
        return expit(gamma * (variable - threshold))

    def find_shape(self) -> None:
        """Search gamma, and the threshold unless the spec fixes it, on the standardised threshold variable."""
        variable, centre, spread = standardised(self.threshold_values)
        fixed = self.fixed_threshold()
        if fixed is None:
            thresholds = np.quantile(variable, _THRESHOLD_QUANTILES)
        else:
            thresholds = np.array([(fixed - centre) / spread])
        columns, regimes = self.search_columns()
        residual_sum, log_gamma, found, self.state.converged = search_transition(
            columns, regimes, variable, _LOG_GAMMAS, thresholds
        )
        if residual_sum == np.inf:
            raise self.empty_regime_error()
        threshold = centre + spread * found if fixed is None else fixed
        self.state.shape = np.array([threshold, np.exp(log_gamma) / spread])

    @property
    def parameter_root(self) -> Floats | None:
        """It comes from the Jacobian of the whole regression, so it allows for the estimated transition."""
        state = self.state
        threshold, gamma = state.shape
        low, high = self.spec.orders
        distance = self.threshold_values[: state.terms] - threshold
        lagged = self.lagged[:, : state.terms]
        lower, upper = state.coefficients[: low + 1], state.coefficients[low + 1 : low + high + 2]
        high_less_low = upper[0] + upper[1:] @ lagged[:high] - lower[0] - lower[1:] @ lagged[:low]
        weight = expit(gamma * distance)
        # The derivative of the prediction by γ(z − threshold).
        slope = weight * (1 - weight) * high_less_low
        derivatives = [self.columns[:, : state.terms], distance * slope]
        if self.spec.threshold is None:
            derivatives.append(-gamma * slope)
        jacobian = np.vstack(derivatives)
        sigma = np.sqrt(state.residual_sum / max(1, state.readings - len(jacobian)))
        # The root does not depend on the target, so any will do.
        root = regress(jacobian, slope).root * sigma
        if not root.size:
            return None
        if self.spec.threshold is not None:
            return np.pad(root, ((0, 1), (0, 0)))
        # The delta method carries the threshold to the user's units, with a central difference for the slope.
        step = 1e-3 * float(np.linalg.norm(root[-1]))
        root[-1] *= (
            (self.from_threshold_scale(threshold + step) - self.from_threshold_scale(threshold - step)) / step / 2
        )
        return root

    @cached_property
    def parameters(self) -> list[Parameter]:
        threshold, gamma = self.state.shape
        names = [*self.names, "gamma", "threshold"]
        estimates = [*self.state.coefficients.tolist(), gamma, self.from_threshold_scale(threshold)]
        errors = standard_errors(self.parameter_root, len(names)).tolist()
        return [wald(*entry) for entry in zip(names, estimates, errors, strict=True)]

    def own_warnings(self) -> list[Notice]:
        notices = super().own_warnings()
        if not self.state.terms:
            return notices
        # The search's limits are for the standardised threshold variable.
        spread = self.threshold_values[: self.state.terms].std()
        log_gamma = np.log(abs(self.state.shape[1]) * spread + 1e-300)
        if not _LOG_GAMMAS[0] + 1e-3 < log_gamma < _LOG_GAMMAS[-1] - 1e-3:
            kind, simpler = ("sharp", "setar") if log_gamma > 1 else ("gentle", "linear")
            message = (
                f"The transition is as {kind} as the search allows, so gamma is not well estimated. Try {simpler}."
            )
            notices.append(Notice(code="gamma_at_limit", message=message))
        return notices
