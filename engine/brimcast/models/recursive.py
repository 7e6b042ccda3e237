"""What βARMA, KARMA, UWARMA and βARC share: a fitted model on the compiled recursion."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma import layout
from brimcast.kernels.arma.fitting import evaluate_many, residuals_of
from brimcast.kernels.arma.layout import FIXED, Structure
from brimcast.kernels.arma.residuals import RESIDUAL_CODES
from brimcast.kernels.arma.simulation import simulate
from brimcast.kernels.families import BETA
from brimcast.kernels.links import COMPLEMENT, LOCATION, LOGIT
from brimcast.models.base import Model, ResidualKind
from brimcast.models.checks import expect
from brimcast.models.contract import Draw, SpecT, State
from brimcast.models.design import Future
from brimcast.models.spec import Spec
from brimcast.schema import StoredArray
from brimcast.statistics.inference import (
    NO_STANDARD_ERRORS,
    Parameter,
    covariance_root,
    draw_parameters,
    standard_errors,
    wald,
)
from brimcast.statistics.roots import root_warnings

# In squared standard errors: estimates stop within 0.0001 of a standard error of the maximum.
TOLERANCE = 1e-8
# What the kernels take in place of an absent argument.
NO_OFFSETS = np.empty((0, 0))
NO_START = np.empty(0)
NO_RESIDUALS = -1
# The rows of the kernels' table that a model keeps. The whole table is 27 numbers a step.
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
    # As the kernels hold them: a fixed precision or shape is its logarithm.
    estimates: StoredArray
    information: StoredArray
    log_likelihood: float


RecursiveStateT = TypeVar("RecursiveStateT", bound=RecursiveState)


class Sample(NamedTuple):
    """A series as the kernels take it. Column 0 is step `shift`."""

    structure: Structure
    log_odds: Floats
    regressors: Floats
    offsets: Floats
    shift: int


def require_maximum(log_likelihood: float, information: Floats, spec: Spec) -> None:
    """Raise InputError unless the fit ended at a finite likelihood."""
    if not (math.isfinite(log_likelihood) and math.isfinite(information.sum())):
        raise InputError(
            "cannot_fit",
            f"{spec.label} has no finite likelihood for this series. It may be nearly constant or exactly"
            ' periodic: use {"type": "auto"}.',
            "/model",
        )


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
    def has_standard_errors(self) -> bool:
        return self._covariance_root is not None

    @property
    def fitted_lags(self) -> int:
        return len(self.sample.structure.ar_lags) + len(self.sample.structure.ma_lags)

    @cached_property
    def _covariance_root(self) -> Floats | None:
        return covariance_root(self.state.information)

    @cached_property
    def parameters(self) -> list[Parameter]:
        estimates = self.state.estimates.copy()
        errors = standard_errors(self._covariance_root, len(self.names))
        if self.sample.structure.precision_link == FIXED:
            # The dispersion was estimated as its logarithm. Its standard error follows by the delta method.
            estimates[-1] = math.exp(estimates[-1])
            errors[-1] *= estimates[-1]
        return [wald(*entry) for entry in zip(self.names, estimates.tolist(), errors.tolist(), strict=True)]

    @property
    def lag_coefficients(self) -> tuple[Floats, Floats]:
        """The coefficients of the listed AR lags, and those of the listed MA lags."""
        structure = self.sample.structure
        first_ar = structure.intercepts + len(self.sample.regressors)
        first_ma = first_ar + len(structure.ar_lags)
        estimates = self.state.estimates
        return estimates[first_ar:first_ma], estimates[first_ma : first_ma + len(structure.ma_lags)]

    def own_warnings(self) -> list[Notice]:
        structure = self.sample.structure
        ar, ma = self.lag_coefficients
        notices = root_warnings(structure.ar_lags.tolist(), ar, structure.ma_lags.tolist(), ma)
        recent = self.scaled.values[max(0, self.scaled.last - self.spec.memory) : self.scaled.last]
        follows_changes = len(structure.ar_lags) > 1 or len(structure.ma_lags) > 0
        if follows_changes and np.isnan(recent).any():
            message = (
                "A gap lies just before the last reading, so the model takes the whole change across it for one step's."
                " The forecast may overshoot until more readings come; auto does not."
            )
            notices.append(Notice(code="recent_gap", message=message))
        if not self.has_standard_errors:
            notices.append(NO_STANDARD_ERRORS)
        return notices

    def _filter(self, sample: Sample) -> Floats:
        """Run the recursion over a sample. Returns the kernels' table, with a column for each step."""
        _, work = evaluate_many(
            sample.structure, sample.log_odds, sample.regressors, sample.offsets, self.state.estimates[None]
        )
        return work.table

    @cached_property
    def _rows(self) -> dict[int, Floats]:
        """The kept rows of the table for the model's own series, by row number."""
        table = self._filter(self.sample)
        return {row: table[row, : self.sample.log_odds.shape[1]].copy() for row in _KEPT_ROWS}

    def _by_step(self, row: Floats) -> Floats:
        """A row of the table as one value for each step of the series, NaN where there is no prediction."""
        start, shift = self.sample.structure.start, self.sample.shift
        values = np.full(len(self.series), np.nan)
        values[start + shift :] = row[start : len(self.series) - shift]
        return values

    def fitted(self) -> Floats:
        return self.scaled.from_unit(self._by_step(self._rows[LOCATION]))

    def dispersions(self) -> Floats:
        """The precision or shape at each step."""
        return np.maximum(self._by_step(self._rows[layout.DISPERSION]), self.sample.structure.least_precision)

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        residuals = residuals_of(self.sample.structure, self._filter(self.sample), RESIDUAL_CODES[kind])
        return np.where(np.isnan(self.scaled.values), np.nan, self._by_step(residuals))

    def predictive_quantiles(self, steps: Integers) -> Floats:
        if self.sample.structure.family != BETA:
            # The other families' residual is the normal quantile of this very probability.
            return special.ndtr(self.residuals()[steps])
        precision = self.dispersions()[steps]
        a = self._by_step(self._rows[LOCATION])[steps] * precision
        b = self._by_step(self._rows[COMPLEMENT])[steps] * precision
        return special.betainc(a, b, self.scaled.unit()[steps])

    def plug_in(self, horizon: int, future: Future) -> Floats:
        # The steps ahead are gaps, and across a gap the recursion carries its own prediction.
        sample = self.sample_until(len(self.series) + horizon, future)
        sample = _only_what_is_remembered(sample, horizon)
        length = sample.log_odds.shape[1]
        return self.scaled.from_unit(self._filter(sample)[LOCATION, length - horizon : length])

    def draw_log_odds(self, draw: Draw, first_path: int = 0) -> Floats:
        """The log odds of the paths from number `first_path` on, one path a row."""
        sample = self.sample_until(draw.stop, draw.future) if draw.stop > len(self.series) else self.sample
        origin, stop = draw.origin - sample.shift, draw.stop - sample.shift
        past = slice(origin - sample.structure.start, origin)
        span = slice(past.start, stop)
        rows = {row: values[past] for row, values in self._rows.items()}
        # At a gap, the prediction stands for the reading.
        linked = np.where(rows[layout.OBSERVED] != 0, rows[layout.LINKED], rows[layout.PREDICTOR])
        root = self._covariance_root if draw.parameter_uncertainty else None
        parameters = draw_parameters(self.state.estimates, root, draw.seed)
        offsets = sample.offsets[0, span].copy() if len(sample.offsets) else np.zeros(stop - span.start)
        return simulate(
            sample.structure,
            parameters,
            np.ascontiguousarray(sample.regressors[:, span]),
            offsets,
            np.array([linked, rows[layout.ERROR], rows[layout.LOG_ODDS]]),
            draw.seed,
            first_path,
            draw.paths,
        )

    def draw(self, draw: Draw) -> Floats:
        return self.scaled.from_link(LOGIT, self.draw_log_odds(draw).T)


def _only_what_is_remembered(sample: Sample, horizon: int) -> Sample:
    """The sample without the steps that cannot affect its last `horizon`, which spares a long series a large table."""
    structure = sample.structure
    first = sample.log_odds.shape[1] - horizon - structure.start
    # An MA term remembers every step, and so does the prediction that fills a gap.
    if first <= 0 or len(structure.ma_lags) or np.isnan(sample.log_odds[0, first : first + structure.start]).any():
        return sample
    log_odds, regressors, offsets = (
        np.ascontiguousarray(rows[:, first:]) for rows in (sample.log_odds, sample.regressors, sample.offsets)
    )
    return Sample(structure, log_odds, regressors, offsets, sample.shift + first)


def with_gaps_until(log_odds: Floats, length: int) -> Floats:
    """The row of log odds, lengthened with gaps."""
    missing = length - log_odds.shape[1]
    return np.concatenate([log_odds, np.full((1, missing), np.nan)], axis=1) if missing else log_odds


def to_estimates(values: Floats, is_fixed: bool) -> Floats:
    """Given parameters as the kernels hold them: a fixed precision or shape becomes its logarithm."""
    if not is_fixed:
        return values
    if not 1e-6 <= values[-1] <= layout.LARGEST_DISPERSION:
        raise InputError(
            "invalid_parameter",
            f"A precision or shape must lie between 1e-6 and 1e12, but this is {values[-1]:g}.",
            "/parameters",
        )
    return np.append(values[:-1], math.log(values[-1]))
