"""A fitted βARMA, KARMA or UWARMA."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field
from scipy import special

from brimcast.arrays import Document, Floats, finite_or_none
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.layout import CONSTANT, positions_of
from brimcast.models.arma.form import Form, plan_form
from brimcast.models.arma.spec import ArmaSpec, seasonal_cycle
from brimcast.models.checks import expect, require_data
from brimcast.models.data import ModelData
from brimcast.models.design import NO_REGRESSORS, Design, Future, design_warnings
from brimcast.models.maximum import find_maximum, free_parameters, require_maximum
from brimcast.models.recursive import LEAST_PRECISION, RecursiveModel, RecursiveState
from brimcast.models.redundancy import refuse_redundant
from brimcast.models.sample import NO_OFFSETS, Sample, with_gaps_until
from brimcast.models.spec import LARGEST_LAG, largest_lag
from brimcast.schema import Schema
from brimcast.series.scaling import Scaled


class PrecisionTest(Schema):
    """The likelihood ratio test of a constant precision, on the same readings."""

    statistic: float
    df: int
    p_value: float


@dataclass
class ArmaState(RecursiveState):
    # A floor under a varying precision, for readings and paths outside the fitted range.
    least_precision: Annotated[float, Field(gt=0)] = LEAST_PRECISION
    # The log-likelihood with a constant precision, where the model's varies.
    constant_log_likelihood: float | None = None
    # These three are the `Form`'s. A document of format 1 has none of them.
    precision_design: Design = NO_REGRESSORS
    period: Annotated[int, Field(ge=0, le=LARGEST_LAG)] = 0
    inflations: tuple[str, ...] = ()


class ArmaModel(RecursiveModel[ArmaSpec, ArmaState]):
    """Its likelihood is conditional on as many first steps as its largest lag."""

    state_type = ArmaState

    @staticmethod
    def log_odds_of(scaled: Scaled) -> Floats:
        """The readings from the first on, as the one row that the kernels take."""
        return np.ascontiguousarray(scaled.log_odds()[:, scaled.first :])

    @classmethod
    def plan_fit(cls, data: ModelData, spec: ArmaSpec, log_odds: Floats, skipped: int) -> Form:
        return plan_form(data, spec)

    @classmethod
    def check_data(cls, data: ModelData, spec: ArmaSpec, skipped: int = 0) -> tuple[Form, Sample]:
        """Raise InputError unless the data can carry the model. Returns its form and the sample to fit."""
        scaled = data.scaled(spec.margin)
        log_odds = cls.log_odds_of(scaled)
        form = cls.plan_fit(data, spec, log_odds, skipped)
        structure = form.structure(scaled, log_odds.shape[1], skipped=skipped)
        regressors = data.regressors(form.design)
        if structure.precision_regressors:
            regressors = np.concatenate([regressors, data.regressors(form.precision_design)])
        regressors = np.ascontiguousarray(regressors[:, scaled.first :])
        size = positions_of(structure).end - len(spec.fixed)
        if form.period:
            spec.refuse_twin_factors(form.period)
            # The errors begin with the first prediction, so a seasonal MA lag acts only that many steps later.
            size = max(size, form.period * largest_lag(spec.seasonal_ma))
        terms = scaled.readings - structure.first_counted
        has_gaps = scaled.readings < len(scaled.values)
        if not (has_gaps or structure.precision_regressors) and form.design.is_orthogonal_over(terms):
            # The common cases need no pass over the readings.
            require_data(scaled, terms, size, spec, structure.start, form.period)
        else:
            counted = structure.first_counted + np.flatnonzero(~np.isnan(log_odds[0, structure.first_counted :]))
            require_data(scaled, len(counted), size, spec, structure.start, form.period)
            refuse_redundant(form.design, regressors[: structure.regressors, counted])
            if structure.precision_regressors:
                refuse_redundant(form.precision_design, regressors[structure.regressors :, counted])
        return form, Sample(structure, log_odds, regressors, NO_OFFSETS, scaled.first)

    @classmethod
    def estimate(cls, data: ModelData, spec: ArmaSpec, skipped: int = 0, tests_precision: bool = True) -> Self:
        """Fit by maximum likelihood.

        The likelihood leaves out the first `skipped` steps, where that is more than the largest lag.
        With `tests_precision`, a model whose precision varies is also fitted with a constant one, to compare.
        """
        form, sample = cls.check_data(data, spec, skipped)
        scaled = data.scaled(spec.margin)
        found = find_maximum(sample)
        require_maximum(found.log_likelihood, found.information, spec)
        state = ArmaState(
            margin=scaled.margin,
            design=form.design,
            converged=found.converged,
            length=len(data.series),
            readings=scaled.readings,
            estimates=found.estimates,
            information=found.information,
            log_likelihood=found.log_likelihood,
            precision_design=form.precision_design,
            period=form.period,
            inflations=form.inflations,
        )
        model = cls(spec, data, state)
        if sample.structure.precision_link == CONSTANT:
            return model
        if tests_precision:
            state.constant_log_likelihood = _constant_log_likelihood(sample)
        # A straight line in y(1 − y) can cross zero just outside the fitted range, so it gets a floor.
        precisions = model.dispersions()[~np.isnan(scaled.values)]
        state.least_precision = float(np.fmin.reduce(precisions)) / 2
        # The cached sample holds the old floor.
        del model.sample
        return model

    @classmethod
    def from_parameters(cls, data: ModelData, spec: ArmaSpec, parameters: Mapping[str, float]) -> Self:
        given = _with_fixed(spec, parameters)
        # An inflation of zero is one that the model does not have.
        given = {name: value for name, value in given.items() if value or name not in spec.inflation_names}
        form = plan_form(data, spec, tuple(name for name in spec.inflation_names if name in given))
        state = ArmaState.of_parameters(
            given,
            form.names,
            spec.margin,
            form.design,
            precision_design=form.precision_design,
            period=form.period,
            inflations=form.inflations,
        )
        if spec.varying_precision and spec.varying_precision.link != "log":
            _require_positive_precision(state.estimates, data.regressors(form.precision_design))
        return cls(spec, data, state)

    @property
    def form(self) -> Form:
        state = self.state
        return Form(self.spec, state.design, state.precision_design, state.period, state.inflations)

    def check_state(self) -> None:
        spec, state = self.spec, self.state
        expect(bool(state.period) == spec.is_seasonal and self.form.memory <= LARGEST_LAG, "the seasonal lags")
        expect(
            state.inflations == tuple(name for name in spec.inflation_names if name in state.inflations),
            "the inflations",
        )
        may_have_regressors = spec.varying_precision is not None or not state.precision_design.row_count
        has_its_covariates = set(state.precision_design.covariates) <= set(state.design.covariates)
        expect(may_have_regressors and has_its_covariates, "the precision's regressors")
        expect(set(spec.fixed) <= set(self.names), "the fixed parameters")
        super().check_state()
        if state.constant_log_likelihood is not None:
            expect(spec.varying_precision is not None and _varying_terms(self.sample) > 0, "the precision's test")

    @cached_property
    def names(self) -> list[str]:
        return self.form.names

    @property
    def fixed(self) -> Mapping[str, float]:
        return self.spec.fixed

    @cached_property
    def first_predicted(self) -> int:
        return self.scaled.first + self.form.memory

    def sample_until(self, stop: int, future: Future) -> Sample:
        first, form = self.scaled.first, self.form
        return Sample(
            form.structure(self.scaled, stop - first, self.state.least_precision),
            with_gaps_until(self.log_odds_of(self.scaled), stop - first),
            form.regressors(self.series, first, stop, future),
            NO_OFFSETS,
            first,
        )

    @property
    def details(self) -> Document:
        details: Document = {"seasonal_period": self.state.period} if self.state.period else {}
        if self.state.constant_log_likelihood is not None:
            statistic = max(0.0, 2 * (self.log_likelihood - self.state.constant_log_likelihood))
            df = _varying_terms(self.sample)
            details["precision_test"] = PrecisionTest(statistic=statistic, df=df, p_value=special.chdtrc(df, statistic))
        return details

    def own_warnings(self) -> list[Notice]:
        notices = super().own_warnings()
        if np.isnan(self.scaled.values[self.scaled.first : self.first_predicted]).any():
            message = (
                f"The first {self.form.memory} steps start the recursion. A gap among them repeats the"
                " reading before it."
            )
            notices.append(Notice(code="gaps_at_start", message=message))
        if self.spec.varying_precision:
            notices += design_warnings(self.series, self.state.precision_design, self.spec.varying_precision.harmonics)
        if self.state.period and self.series.cycles and seasonal_cycle(self.series) != self.state.period:
            message = (
                f"The cycle has {seasonal_cycle(self.series):g} steps, and a seasonal lag counts {self.state.period}."
                " Harmonics follow the exact length."
            )
            notices.append(Notice(code="period_rounded", message=message))
        return notices


def _varying_terms(sample: Sample) -> int:
    """How many more parameters a fit estimates for the precision than it would for a constant one."""
    return int(free_parameters(sample.structure)[positions_of(sample.structure).dispersion + 1 :].sum())


def _constant_log_likelihood(sample: Sample) -> float | None:
    """The maximum with a constant precision, or None where fixed parameters leave that no special case of the model."""
    structure = sample.structure
    held = structure.held
    if len(held):
        first = positions_of(structure).dispersion
        if not np.isnan(held[first]) or np.nan_to_num(held[first:]).any() or not _varying_terms(sample):
            return None
        held = held[: first + 1].copy()
    constant = structure._replace(precision_link=CONSTANT, precision_regressors=0, held=held)
    return finite_or_none(find_maximum(sample._replace(structure=constant)).log_likelihood)


def _with_fixed(spec: ArmaSpec, parameters: Mapping[str, float]) -> dict[str, float]:
    """Given parameters, together with those that the spec fixes."""
    for name, value in spec.fixed.items():
        if parameters.get(name, value) != value:
            raise InputError(
                "parameter_mismatch",
                f"The model fixes {name} at {value:g}, but the parameters give {parameters[name]:g}. Remove one.",
                "/parameters",
            )
    return {**spec.fixed, **parameters}


def _require_positive_precision(estimates: Floats, regressors: Floats) -> None:
    """Raise InputError unless the precision's predictor is positive at every step, for every y(1 − y)."""
    intercept, slope, *coefficients = estimates[-2 - len(regressors) :]
    if intercept + min(0.0, slope / 4) + (coefficients @ regressors).min() <= 0:
        raise InputError(
            "invalid_parameter",
            "The precision must be positive for every y(1 − y) from 0 to 0.25. Raise precision.intercept, or"
            " use the log link.",
            "/parameters",
        )
