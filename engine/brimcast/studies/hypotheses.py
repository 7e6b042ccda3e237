"""The Wald, likelihood ratio and score tests that some parameters have given values (Pumi et al. 2022, section 5)."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from scipy import special

from brimcast.arrays import Document, Flags, Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.fitting import evaluate_many
from brimcast.models.barc.model import BarcModel
from brimcast.models.base import AnyModel
from brimcast.models.checks import refuse_unknown
from brimcast.models.maximum import Maximum, find_maximum, free_parameters
from brimcast.models.parameter_scales import from_estimates, to_estimates
from brimcast.models.recursive import RecursiveModel
from brimcast.models.sample import Sample
from brimcast.printing import Printout
from brimcast.schema import Schema
from brimcast.statistics.inference import covariance_root, covariance_root_among
from brimcast.studies.tables import Tabular

TestName = Literal["wald", "likelihood_ratio", "score"]

_POINTER = "/hypothesis"
# Log-likelihoods this close belong to the same maximum.
_SAME_MAXIMUM = 2e-3


class HypothesisTest(Schema):
    """The statistic and its p-value are null where they cannot be computed, and a warning says why."""

    test: TestName
    statistic: float | None
    df: int
    p_value: float | None


class HypothesisTests(Tabular):
    hypothesis: dict[str, float]
    tests: list[HypothesisTest]
    log_likelihood: float
    restricted_log_likelihood: float | None
    """The maximum under the hypothesis."""
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        return [dict(test) for test in self.tests]

    def _printout(self) -> Printout:
        claims = ", ".join(f"{name} = {value:g}" for name, value in self.hypothesis.items())
        return Printout(f"Tests of {claims}", self.rows(), self.warnings)


def seconds(model: AnyModel) -> float:
    """A rough estimate of the time that the tests take: two fits under the hypothesis."""
    spec = model.spec
    if isinstance(model, BarcModel):
        # The orbit is taken as given, so nothing is searched.
        spec = spec.model_copy(update={"u0": model.state.orbit[0], "map_parameter": model.state.map_parameter})
    return (
        2 * spec.seconds(model.state.length, model.series.covariate_width) if isinstance(model, RecursiveModel) else 0.0
    )


def hypothesis_tests(model: AnyModel, hypothesis: Mapping[str, float]) -> HypothesisTests:
    """Test that the named parameters have these values, on the readings that the model was fitted to.

    Each statistic is compared with a chi-squared law, with a degree of freedom for each named parameter.
    """
    if not isinstance(model, RecursiveModel):
        raise InputError(
            "no_likelihood_tests",
            f"These tests serve barma, karma, uwarma, ibarma and barc, and this model is {model.spec.type}. Fit one"
            " of those, or read each parameter's own z and p_value.",
            _POINTER,
        )
    _check(model, hypothesis)
    sample = model.sample.columns(0, model.state.length - model.sample.shift)
    full = find_maximum(sample, model.state.estimates)
    notices = _sample_notices(model, sample, full)
    restricted = _restricted_maximum(model, sample, hypothesis, full)
    if restricted.log_likelihood > full.log_likelihood + _SAME_MAXIMUM:
        full = find_maximum(sample, restricted.estimates)
        message = (
            f"The stored fit is only a local maximum. The tests are of a higher one, {full.log_likelihood:.2f}, which"
            " the hypothesis led to."
        )
        notices.append(Notice(code="local_maximum", message=message))

    is_free = free_parameters(sample.structure)
    statistics: dict[TestName, float | None] = {
        "wald": _wald(full, is_free, model.names, hypothesis),
        "likelihood_ratio": max(0.0, 2 * (full.log_likelihood - restricted.log_likelihood)),
        "score": _score(restricted, is_free),
    }
    if not restricted.converged:
        statistics["likelihood_ratio"] = statistics["score"] = None
    notices += _missing_notices(statistics, restricted) + _identification_notices(model, hypothesis)
    return HypothesisTests(
        hypothesis=dict(hypothesis),
        tests=[_chi_squared(name, statistic, len(hypothesis)) for name, statistic in statistics.items()],
        log_likelihood=full.log_likelihood,
        restricted_log_likelihood=restricted.log_likelihood if restricted.converged else None,
        warnings=model.warnings + notices,
    )


def _check(model: RecursiveModel[Any, Any], hypothesis: Mapping[str, float]) -> None:
    """Raise InputError unless the hypothesis gives finite values to parameters that the model estimated."""
    if not hypothesis or not all(math.isfinite(value) for value in hypothesis.values()):
        message = 'A hypothesis gives a number to each of one or more parameters, such as {"ar1": 0.5}.'
        raise InputError("invalid_parameter", message, _POINTER)
    for name in hypothesis:
        if name in model.fixed:
            message = f"The model fixes {name}, so it has no estimate to test. Fit it with {name} free."
            raise InputError("parameter_mismatch", message, _POINTER)
    refuse_unknown(hypothesis, model.names, _POINTER)


def _restricted_maximum(
    model: RecursiveModel[Any, Any], sample: Sample, hypothesis: Mapping[str, float], full: Maximum
) -> Maximum:
    """The better of the maxima that are reached from the full model's estimates, and from least squares."""
    held = to_estimates({**model.fixed, **hypothesis}, model.names, _POINTER)
    restricted = sample._replace(structure=sample.structure._replace(held=held))
    try:
        found = [find_maximum(restricted, full.estimates), find_maximum(restricted)]
    except InputError as error:
        raise InputError(error.code, error.message, _POINTER) from None
    return max(found, key=lambda maximum: maximum.log_likelihood + _SAME_MAXIMUM * maximum.converged)


def _wald(full: Maximum, is_free: Flags, names: list[str], hypothesis: Mapping[str, float]) -> float | None:
    """The squared distance from the estimates to the hypothesis, in the metric of their covariance."""
    root = covariance_root_among(full.information, is_free)
    if root is None:
        return None
    values, slopes = from_estimates(full.estimates, names)
    tested = [names.index(name) for name in hypothesis]
    rows = slopes[tested, None] * root[tested]
    return _inverse_form(rows @ rows.T, values[tested] - list(hypothesis.values()))


def _score(restricted: Maximum, is_free: Flags) -> float | None:
    """The squared slope of the log-likelihood under the hypothesis, in the metric of the information there."""
    return _inverse_form(restricted.information[np.ix_(is_free, is_free)], restricted.score[is_free])


def _inverse_form(matrix: Floats, vector: Floats) -> float | None:
    """v' M⁻¹ v, or None where M is singular."""
    root = covariance_root(matrix)
    if root is None:
        return None
    value = float(np.sum((vector @ root) ** 2))
    return value if math.isfinite(value) else None


def _chi_squared(name: TestName, statistic: float | None, df: int) -> HypothesisTest:
    p_value = None if statistic is None else float(special.chdtrc(df, statistic))
    return HypothesisTest(test=name, statistic=statistic, df=df, p_value=p_value)


def _sample_notices(model: RecursiveModel[Any, Any], sample: Sample, full: Maximum) -> list[Notice]:
    """Says where the readings are no longer those of the fit. Raises InputError if they have no likelihood."""
    if not math.isfinite(full.log_likelihood):
        message = "The corrected readings have no finite likelihood under this model. Refit it."
        raise InputError("cannot_fit", message, _POINTER)
    notices = []
    if len(model.series) > model.state.length:
        message = (
            f"The tests leave out the {len(model.series) - model.state.length} steps that came after the fit. Refit the"
            " model to include them."
        )
        notices.append(Notice(code="later_readings_unused", message=message))
    at_estimates, _ = evaluate_many(
        sample.structure, sample.log_odds, sample.regressors, sample.offsets, model.state.estimates[None]
    )
    is_corrected = not math.isclose(at_estimates.item(), model.log_likelihood, rel_tol=1e-10, abs_tol=1e-8)
    if is_corrected or full.log_likelihood > model.log_likelihood + _SAME_MAXIMUM:
        message = (
            "The stored estimates are not the maximum for these readings, as after a correction. The tests are of a"
            " new fit to them, which is not stored."
        )
        notices.append(Notice(code="fitted_again", message=message))
    return notices


def _missing_notices(statistics: Mapping[TestName, float | None], restricted: Maximum) -> list[Notice]:
    notices = []
    if not restricted.converged:
        message = (
            "The fit under the hypothesis did not reach a maximum, so there is no likelihood ratio or score test. The"
            " hypothesis may be very far from the readings."
        )
        notices.append(Notice(code="restricted_not_converged", message=message))
    elif statistics["score"] is None:
        message = "Under the hypothesis the data do not pin down every parameter, so there is no score test."
        notices.append(Notice(code="no_score_test", message=message))
    if statistics["wald"] is None:
        message = "The estimates have no covariance matrix, so there is no Wald test. Use a smaller model."
        notices.append(Notice(code="no_wald_test", message=message))
    return notices


def _identification_notices(model: RecursiveModel[Any, Any], hypothesis: Mapping[str, float]) -> list[Notice]:
    """Says where the hypothesis removes an AR and an MA factor at once. Any two that cancel would then fit as well."""
    for prefix in ("", "s"):
        factors = [[name for name in model.names if re.fullmatch(rf"{prefix}{side}\d+", name)] for side in ("ar", "ma")]
        if all(names and hypothesis.get(names[-1]) == 0 for names in factors):
            message = (
                f"With {factors[0][-1]} and {factors[1][-1]} both zero, any AR and MA factors that cancel fit equally"
                " well, so the statistics do not follow the chi-squared law and the p-values are rough. Test one side"
                " at a time."
            )
            return [Notice(code="not_identified", message=message)]
    return []
