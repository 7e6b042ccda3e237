"""Everything about a fit that needs no simulation."""

import math

import numpy as np

from brimcast.arrays import Document, to_nullable
from brimcast.errors import Notice
from brimcast.kernels.correlation import autocorrelations, partial_autocorrelations
from brimcast.models.base import AnyModel, ResidualKind
from brimcast.models.recursive import RecursiveModel
from brimcast.printing import Printout
from brimcast.statistics.accuracy import Accuracy, accuracy, naive_error
from brimcast.statistics.autocorrelation import (
    PortmanteauTest,
    asymptotic_tests,
    default_lags,
    is_testable,
    most_lags,
    without_gaps,
)
from brimcast.studies.tables import Tabular

# By default the report goes to lag ⌈√n⌉, held within this range.
_DEFAULT_LAG_RANGE = (24, 48)


class Diagnostics(Tabular):
    """`values`, `fitted`, `residuals` and `dispersion` have one entry for each step of the series."""

    timestamps: list[str] | None
    values: list[float | None]
    fitted: list[float | None]
    """One-step predictions, in the user's units."""
    residuals: list[float | None]
    dispersion: list[float | None] | None
    """The precision or shape, for the models that have one."""
    acf: list[float]
    """Of the residuals, from lag 1."""
    pacf: list[float]
    acf_band: float | None
    """95% of the autocorrelations of white noise lie within this of zero."""
    tests: list[PortmanteauTest]
    """Every test, at every lag above the number of fitted AR and MA coefficients."""
    accuracy: Accuracy
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        times = range(len(self.values)) if self.timestamps is None else self.timestamps
        return [
            {"time": time, "value": value, "fitted": fitted, "residual": residual}
            for time, value, fitted, residual in zip(times, self.values, self.fitted, self.residuals, strict=True)
        ]

    def _printout(self) -> Printout:
        count = sum(residual is not None for residual in self.residuals)
        last_lag = max((test.lags for test in self.tests), default=None)
        rows: list[Document] = [{"measure": name, "value": value} for name, value in self.accuracy]
        rows += [
            {"measure": test.test, "value": test.statistic, "lags": test.lags, "p_value": test.p_value}
            for test in self.tests
            if test.lags == last_lag
        ]
        return Printout(f"Diagnostics of {count:,} residuals: accuracy, and tests at the last lag", rows, self.warnings)


def _last_lag(asked: int | None, residual_count: int, fitted_lags: int) -> int:
    """The lag that the report's correlations and tests go up to."""
    if asked:
        return min(asked, most_lags(residual_count))
    usual = int(np.clip(default_lags(residual_count, 0), *_DEFAULT_LAG_RANGE))
    # A large model needs more lags, to leave its tests some degrees of freedom.
    wanted = max(usual, fitted_lags + 3)
    return min(wanted, residual_count // 2, most_lags(residual_count))


def diagnose(model: AnyModel, *, lags: int | None = None, residuals: ResidualKind = "standard") -> Diagnostics:
    """A model's fitted values and residuals, with their correlations, asymptotic tests and in-sample accuracy."""
    data = model.data
    fitted = model.fitted()
    by_step = model.residuals(residuals)
    known = without_gaps(by_step)
    acf = np.empty((1, 0))
    tests = []
    if is_testable(known):
        lags = _last_lag(lags, len(known), model.fitted_lags)
        acf = autocorrelations(known[None], lags)
        if lags > model.fitted_lags:
            tests = asymptotic_tests(known, range(model.fitted_lags + 1, lags + 1), model.fitted_lags)
    readings = model.scaled.clipped()
    return Diagnostics(
        timestamps=data.given.labels(0, len(data.given)),
        values=to_nullable(data.given.values),
        fitted=to_nullable(data.at_given_capacity(data.at_given_steps(fitted))),
        residuals=to_nullable(data.at_given_steps(by_step)),
        dispersion=to_nullable(data.at_given_steps(model.dispersions())) if isinstance(model, RecursiveModel) else None,
        acf=acf[0].tolist(),
        pacf=partial_autocorrelations(acf)[0].tolist(),
        acf_band=1.96 / math.sqrt(len(known)) if acf.size else None,
        tests=tests,
        accuracy=accuracy(readings, fitted, naive_error(readings, model.series.main_period)),
        warnings=model.warnings,
    )
