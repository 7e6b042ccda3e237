"""A spec together with what a series settles about it, and that as the kernels take it."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError
from brimcast.kernels.arma.layout import NOTHING_HELD, Polynomial, Structure
from brimcast.kernels.links import LINK_CODES
from brimcast.models.arma.spec import ArmaSpec, VaryingPrecision
from brimcast.models.checks import refuse_unknown
from brimcast.models.data import ModelData
from brimcast.models.design import NO_REGRESSORS, Design, Future, plan_design
from brimcast.models.parameter_scales import INFLATIONS, to_estimates
from brimcast.models.recursive import LEAST_PRECISION, polynomial
from brimcast.models.spec import largest_lag
from brimcast.series import Series
from brimcast.series.scaling import Scaled


class Form(NamedTuple):
    spec: ArmaSpec
    design: Design
    precision_design: Design
    # The steps that a seasonal lag counts, or 0.
    period: int
    # The names of the inflations that the model has.
    inflations: tuple[str, ...]

    @property
    def memory(self) -> int:
        return self.spec.memory_at(self.period)

    @property
    def names(self) -> list[str]:
        """The names of the estimates, in the kernels' order."""
        spec = self.spec
        of_precision = [f"precision.{name}" for name in self.precision_design.names]
        return [
            "intercept",
            *self.design.names,
            *spec.lag_names,
            *spec.dispersion_names,
            *of_precision,
            *self.inflations,
        ]

    def regressors(self, series: Series, start: int, stop: int, future: Future) -> Floats:
        """The rows of the mean's design, and then those of the precision's."""
        rows = self.design.matrix(series, start, stop, future)
        if not self.precision_design.row_count:
            return rows
        in_phase = replace(self.precision_design, first_step=self.design.first_step)
        return np.concatenate([rows, in_phase.matrix(series, start, stop, future)])

    def structure(
        self, scaled: Scaled, length: int, least_precision: float = LEAST_PRECISION, skipped: int = 0
    ) -> Structure:
        """For a sample of `length` steps. Raises InputError where the spec fixes a parameter that is not there."""
        spec, start = self.spec, self.memory
        ma = polynomial(spec.ma, spec.seasonal_ma, self.period)
        if spec.long_memory:
            # No error lies further back than the sample is long.
            ma = _with_every_term(spec.ma, spec.seasonal_ma, self.period, min(spec.long_memory.truncation, length))
        held = NOTHING_HELD
        if spec.fixed:
            refuse_unknown(spec.fixed, self.names, "/model/fixed")
            held = to_estimates(spec.fixed, self.names, "/model/fixed")
        # The inflated family feeds back its readings as they are.
        guards = (0.0, 1.0) if spec.inflation_names else (scaled.guard_low, scaled.guard_high)
        return Structure(
            family=spec.family,
            link=LINK_CODES[spec.link],
            precision_link=spec.precision_link,
            quantile=spec.located_quantile,
            intercepts=1,
            regressors=self.design.row_count,
            ar=polynomial(spec.ar, spec.seasonal_ar, self.period),
            ma=ma,
            guard_low=guards[0],
            guard_high=guards[1],
            least_precision=least_precision,
            start=start,
            first_counted=max(start, skipped),
            period=self.period,
            precision_regressors=self.precision_design.row_count,
            long_memory=int(spec.long_memory is not None),
            inflation_zero=int(INFLATIONS[0] in self.inflations),
            inflation_one=int(INFLATIONS[1] in self.inflations),
            held=held,
        )


def plan_form(data: ModelData, spec: ArmaSpec, inflations: tuple[str, ...] = ()) -> Form:
    """The form of a spec on these data."""
    precision = spec.varying_precision
    return Form(
        spec,
        plan_design(data.series, spec.harmonics),
        _precision_design(data, precision) if precision else NO_REGRESSORS,
        spec.period_for(data.series),
        inflations,
    )


@lru_cache(maxsize=32)
def _with_every_term(
    lags: int | tuple[int, ...], seasonal_lags: int | tuple[int, ...], period: int, truncation: int
) -> Polynomial:
    """The MA side under long memory. The truncation never cuts off a lag that has a parameter."""
    last = max(truncation, largest_lag(lags) + period * largest_lag(seasonal_lags))
    return polynomial(lags, seasonal_lags, period)._replace(terms=np.arange(1, last + 1, dtype=np.int64))


def _precision_design(data: ModelData, precision: VaryingPrecision) -> Design:
    if not (precision.harmonics or precision.covariates):
        return NO_REGRESSORS
    followed = {column for name in precision.covariates for column in _columns_of(name, data)}
    design = plan_design(data.series, precision.harmonics)
    return replace(design, covariates=tuple(name for name in design.covariates if name in followed))


def _columns_of(name: str, data: ModelData) -> list[str]:
    """A covariate's own column, or the flags of its labels. A backtest gives a series that already has those flags."""
    columns = data.series.covariates
    found = [name] if name in columns else [column for column in columns if column.startswith(f"{name}=")]
    if not found and name not in data.given.covariates:
        raise InputError(
            "covariate_mismatch",
            f"The precision is to follow {name!r}, but the series has only the covariates"
            f" {list(data.given.covariates)}. Send it, or remove it from the model.",
            "/model/varying_precision/covariates",
        )
    return found
