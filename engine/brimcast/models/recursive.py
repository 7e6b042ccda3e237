"""What the ARMA families and βARC share: a fitted model on the compiled recursion."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from scipy import special

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice
from brimcast.kernels.arma import layout
from brimcast.kernels.arma.fitting import evaluate_many, residuals_of
from brimcast.kernels.arma.layout import Polynomial, positions_of
from brimcast.kernels.arma.residuals import RESIDUAL_CODES
from brimcast.kernels.arma.simulation import simulate
from brimcast.kernels.families import BETA, INFLATED_BETA
from brimcast.kernels.links import COMPLEMENT, LOCATION, LOGIT
from brimcast.models.base import Model, ResidualKind
from brimcast.models.checks import expect, in_order, record_warnings
from brimcast.models.contract import Draw, SpecT, State
from brimcast.models.design import Design, Future
from brimcast.models.maximum import free_parameters
from brimcast.models.parameter_scales import from_estimates, to_estimates
from brimcast.models.sample import Sample
from brimcast.models.spec import lag_list
from brimcast.schema import StoredArray
from brimcast.statistics.inference import (
    NO_STANDARD_ERRORS,
    Parameter,
    covariance_root,
    covariance_root_among,
    draw_parameters,
    standard_errors,
    wald,
)
from brimcast.statistics.roots import root_warnings

LEAST_PRECISION = 1e-8
# Past this, an estimate of d counts as on the edge of its range.
_EDGE_OF_D = 0.49
# The rows of the kernels' table that a model keeps. The whole table is 30 numbers a step.
_KEPT_ROWS = (
    LOCATION,
    COMPLEMENT,
    layout.DISPERSION,
    layout.LINKED,
    layout.PREDICTOR,
    layout.ERROR,
    layout.LOG_ODDS,
    layout.OBSERVED,
)


@dataclass
class RecursiveState(State):
    # On the kernels' scales, which `parameter_scales` gives.
    estimates: StoredArray
    information: StoredArray
    log_likelihood: float

    @classmethod
    def of_parameters(
        cls, parameters: Mapping[str, float], names: list[str], margin: float | None, design: Design, **own_fields: Any
    ) -> Self:
        """The state of a model that is given and not fitted. Raises InputError unless each name has a valid value."""
        # Called for its error, which names the parameters that are missing or unknown.
        in_order(parameters, names)
        return cls(
            margin=0.0 if margin is None else margin,
            design=design,
            converged=True,
            length=0,
            readings=0,
            estimates=to_estimates(parameters, names, "/parameters"),
            information=np.zeros((len(names), len(names))),
            log_likelihood=0.0,
            **own_fields,
        )


RecursiveStateT = TypeVar("RecursiveStateT", bound=RecursiveState)


@lru_cache(maxsize=256)
def polynomial(lags: int | tuple[int, ...], seasonal_lags: int | tuple[int, ...] = 0, period: int = 0) -> Polynomial:
    """A side of the recursion, from a spec's orders or lists of lags."""
    regular, seasonal = (np.array(lag_list(given), np.int64) for given in (lags, seasonal_lags))
    sums = np.append(0, regular)[:, None] + period * np.append(0, seasonal)
    return Polynomial(regular, seasonal, np.unique(sums)[1:])


class RecursiveModel(Model[SpecT, RecursiveStateT]):
    """Fitted values, residuals, inference and paths, for any model that can give its series as a `Sample`."""

    @abstractmethod
    def sample_until(self, stop: int, future: Future) -> Sample:
        """The sample up to a step, which may lie past the end. The steps past it are gaps."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The names of the estimates, in the kernels' order."""

    @cached_property
    def sample(self) -> Sample:
        return self.sample_until(len(self.series), {})

    def check_state(self) -> None:
        size = len(self.names)
        expect(self.state.estimates.shape == (size,) and self.state.information.shape == (size, size), "the estimates")

    @property
    def log_likelihood(self) -> float:
        return self.state.log_likelihood

    @property
    def is_linked(self) -> bool:
        return True

    @property
    def fixed(self) -> Mapping[str, float]:
        """The parameters that were held at a value, and not estimated."""
        return {}

    @property
    def has_standard_errors(self) -> bool:
        return self._root is not None

    @property
    def parameter_count(self) -> float:
        return len(self.names) - len(self.fixed)

    @property
    def fitted_lags(self) -> int:
        at = positions_of(self.sample.structure)
        return sum(name not in self.fixed for name in self.names[at.ar : at.dispersion])

    @cached_property
    def _root(self) -> Floats | None:
        """The covariance root of the estimates as the kernels hold them."""
        if not self.fixed:
            return covariance_root(self.state.information)
        return covariance_root_among(self.state.information, free_parameters(self.sample.structure))

    @property
    def parameter_root(self) -> Floats | None:
        # The delta method.
        return None if self._root is None else from_estimates(self.state.estimates, self.names)[1][:, None] * self._root

    @cached_property
    def parameters(self) -> list[Parameter]:
        values, slopes = from_estimates(self.state.estimates, self.names)
        errors = slopes * standard_errors(self._root, len(self.names))
        return [
            wald(name, self.fixed.get(name, value), error)
            for name, value, error in zip(self.names, values.tolist(), errors.tolist(), strict=True)
        ]

    @property
    def ar_coefficients(self) -> Floats:
        """Those of the listed AR lags."""
        at = positions_of(self.sample.structure)
        return self.state.estimates[at.ar : at.ma]

    def root_warnings(self) -> list[Notice]:
        """Of each pair of factors, and of d."""
        structure, estimates = self.sample.structure, self.state.estimates
        at = positions_of(structure)
        ar, ma = estimates[at.ar : at.ma], estimates[at.ma : at.seasonal_ar]
        notices = root_warnings(structure.ar.lags.tolist(), ar, structure.ma.lags.tolist(), ma)
        if structure.period:
            ar, ma = estimates[at.seasonal_ar : at.seasonal_ma], estimates[at.seasonal_ma : at.d]
            ar_lags, ma_lags = structure.ar.seasonal_lags.tolist(), structure.ma.seasonal_lags.tolist()
            notices += root_warnings(ar_lags, ar, ma_lags, ma, "seasonal ")
        if structure.long_memory and "d" not in self.fixed and abs(estimates[at.d]) > _EDGE_OF_D:
            message = (
                f"d is {estimates[at.d]:.3f}, on the edge of its range from −0.5 to 0.5, where standard errors do not"
                f" hold. {'Add' if estimates[at.d] > 0 else 'Remove'} an AR lag."
            )
            notices.append(Notice(code="d_boundary", message=message))
        return notices

    def own_warnings(self) -> list[Notice]:
        structure = self.sample.structure
        notices = self.root_warnings()
        recent = self.scaled.values[max(0, self.scaled.last - self.spec.memory) : self.scaled.last]
        follows_changes = len(structure.ar.lags) > 1 or len(structure.ma.lags) > 0
        if follows_changes and np.isnan(recent).any():
            message = (
                "A gap lies just before the last reading, so the model takes the whole change across it for one step's."
                " The forecast may overshoot until more readings come; auto does not."
            )
            notices.append(Notice(code="recent_gap", message=message))
        if not self.has_standard_errors:
            notices.append(NO_STANDARD_ERRORS)
        return notices

    def path_warnings(self, paths: Floats) -> list[Notice]:
        # A law that is skewed unlike the readings gives errors with a mean, which the recursion piles up.
        return record_warnings(self.scaled, paths)

    def filter(self, sample: Sample) -> Floats:
        """Run the recursion over a sample. Returns the kernels' table, with a column for each step."""
        _, work = evaluate_many(
            sample.structure, sample.log_odds, sample.regressors, sample.offsets, self.state.estimates[None]
        )
        return work.table

    @cached_property
    def _rows(self) -> dict[int, Floats]:
        """The kept rows of the table for the model's own series, by row number."""
        table = self.filter(self.sample)
        return {row: table[row, : self.sample.log_odds.shape[1]].copy() for row in _KEPT_ROWS}

    def by_step(self, row: Floats) -> Floats:
        """A row of the table as one value for each step of the series, NaN where there is no prediction."""
        start, shift = self.sample.structure.start, self.sample.shift
        values = np.full(len(self.series), np.nan)
        values[start + shift :] = row[start : len(self.series) - shift]
        return values

    def fitted(self) -> Floats:
        return self.scaled.from_unit(self.by_step(self._rows[LOCATION]))

    def dispersions(self) -> Floats:
        """The precision or shape at each step."""
        return np.maximum(self.by_step(self._rows[layout.DISPERSION]), self.sample.structure.least_precision)

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        residuals = residuals_of(self.sample.structure, self.filter(self.sample), RESIDUAL_CODES[kind])
        return np.where(np.isnan(self.scaled.values), np.nan, self.by_step(residuals))

    def predictive_quantiles(self, steps: Integers) -> Floats:
        if self.sample.structure.family != BETA:
            # The other families' residual is the normal quantile of this very probability.
            return special.ndtr(self.residuals()[steps])
        precision = self.dispersions()[steps]
        a = self.by_step(self._rows[LOCATION])[steps] * precision
        b = self.by_step(self._rows[COMPLEMENT])[steps] * precision
        return special.betainc(a, b, self.scaled.unit()[steps])

    def plug_in(self, horizon: int, future: Future) -> Floats:
        # The steps ahead are gaps, and across a gap the recursion carries its own prediction.
        sample = self.sample_until(len(self.series) + horizon, future)
        sample = sample.needed_for_last(horizon)
        length = sample.log_odds.shape[1]
        return self.scaled.from_unit(self.filter(sample)[LOCATION, length - horizon : length])

    def draw_log_odds(self, draw: Draw, first_path: int = 0) -> Floats:
        """The log odds of the paths from number `first_path` on, one path a row."""
        sample = self.sample_until(draw.stop, draw.future) if draw.stop > len(self.series) else self.sample
        origin, stop = draw.origin - sample.shift, draw.stop - sample.shift
        past = slice(origin - sample.structure.start, origin)
        span = slice(past.start, stop)
        rows = {row: values[past] for row, values in self._rows.items()}
        # At a gap, the prediction stands for the reading.
        predicted = rows[LOCATION if sample.structure.family == INFLATED_BETA else layout.PREDICTOR]
        linked = np.where(rows[layout.OBSERVED] != 0, rows[layout.LINKED], predicted)
        oldest_error = max(0, origin - sample.structure.ma.terms.max(initial=0))
        root = self._root if draw.parameter_uncertainty else None
        parameters = draw_parameters(self.state.estimates, root, draw.seed)
        offsets = sample.offsets[0, span].copy() if len(sample.offsets) else np.zeros(stop - span.start)
        return simulate(
            sample.structure,
            parameters,
            np.ascontiguousarray(sample.regressors[:, span]),
            offsets,
            np.array([linked, rows[layout.LOG_ODDS]]),
            self._rows[layout.ERROR][oldest_error:origin],
            draw.seed,
            first_path,
            draw.paths,
        )

    def draw(self, draw: Draw) -> Floats:
        return self.scaled.from_link(LOGIT, self.draw_log_odds(draw).T)
