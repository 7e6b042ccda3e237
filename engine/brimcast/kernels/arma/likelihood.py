"""The vectorised part: the conditional log-likelihood, its score and its information."""

import math

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    CONSTANT,
    COUNTED,
    DENSITY,
    DISPERSION,
    ETA,
    EXPECTED_INFORMATION,
    INNER_COMPLEMENT,
    INNER_MEAN,
    LARGEST_DISPERSION,
    LOG_COMPLEMENT,
    LOG_Y,
    MASS_AT_ONE,
    MASS_AT_ZERO,
    OBSERVED_INFORMATION,
    ONE,
    PREDICTOR,
    SPREAD,
    VARYING_IDENTITY,
    VARYING_SQRT,
    Structure,
    V,
    Workspace,
    information_row,
    positions,
    predictor_of,
    score_row,
)
from brimcast.kernels.arma.recursion import predict
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import exp
from brimcast.kernels.families import (
    BETA,
    INFLATED_BETA,
    KUMARASWAMY,
    Terms,
    beta,
    inflated_beta,
    kumaraswamy,
    unit_weibull,
)
from brimcast.kernels.links import BEND, COMPLEMENT, LOCATION, SLOPE, invert_link
from brimcast.kernels.special import gamma_functions
from brimcast.kernels.vectors import add_multiple, dot, fill, weighted_dot

_SMALLEST_DISPERSION = 1e-8


@inline
def varying_precision(precision_link: int, predictor: float) -> tuple[float, float]:
    """The precision, and the derivative of its logarithm. A predictor out of range gives a negative precision."""
    precision, rate = exp(predictor), 1.0
    if precision_link == VARYING_IDENTITY:
        precision, rate = predictor, 1.0 / predictor
    elif precision_link == VARYING_SQRT:
        precision, rate = predictor * abs(predictor), 2.0 / predictor
    return precision, rate


@kernel
def _fill_dispersion(structure: Structure, work: Workspace, parameters: Floats) -> bool:
    """Fill the dispersion and its rows of the Jacobian. False where a counted step has none that is valid."""
    table, jacobian, regressors, _ = work
    first = positions(structure).dispersion
    if structure.precision_link == CONSTANT:
        dispersion = math.exp(parameters[first])
        fill(table[DISPERSION], dispersion)
        fill(jacobian[first], 1.0)
        return _SMALLEST_DISPERSION < dispersion < LARGEST_DISPERSION
    own_regressors, length = regressors[structure.regressors :], regressors.shape[1]
    # The row holds the precision's predictor first, and then the precision.
    fill(table[DISPERSION], parameters[first])
    add_multiple(table[DISPERSION], parameters[first + 1], table[SPREAD])
    for k in range(structure.precision_regressors):
        add_multiple(table[DISPERSION, :length], parameters[first + 2 + k], own_regressors[k])
    invalid = 0
    # `&` does not branch as `and` does, so the loop vectorises.
    for t in range(table.shape[1]):
        precision, rate = varying_precision(structure.precision_link, table[DISPERSION, t])
        valid = (precision > _SMALLEST_DISPERSION) & (precision < LARGEST_DISPERSION)
        invalid += (not valid) & (table[COUNTED, t] != 0.0)
        table[DISPERSION, t] = precision
        jacobian[first, t] = rate if valid else 0.0
        jacobian[first + 1, t] = jacobian[first, t] * table[SPREAD, t]
    for k in range(structure.precision_regressors):
        for t in range(length):
            jacobian[first + 2 + k, t] = jacobian[first, t] * own_regressors[k, t]
    return invalid == 0


@inline
def _inverse_link(table: Floats, t: int) -> tuple[float, float, float, float]:
    """μ, 1 − μ, dμ/dη, and d²μ/dη² over dμ/dη, at step t."""
    return table[LOCATION, t], table[COMPLEMENT, t], table[SLOPE, t], table[BEND, t]


@inline
def _store_terms(table: Floats, t: int, terms: Terms) -> None:
    """Write a family's terms at step t, or zeros where the likelihood does not count the step."""
    counted = table[COUNTED, t] != 0.0
    rows = (
        DENSITY,
        score_row(ETA),
        score_row(V),
        information_row(OBSERVED_INFORMATION, ETA, ETA),
        information_row(OBSERVED_INFORMATION, V, ETA),
        information_row(OBSERVED_INFORMATION, V, V),
        information_row(EXPECTED_INFORMATION, ETA, ETA),
        information_row(EXPECTED_INFORMATION, V, ETA),
        information_row(EXPECTED_INFORMATION, V, V),
    )
    for k in range(len(rows)):
        table[rows[k], t] = terms[k] if counted else 0.0


@kernel
def _fill_family_terms(structure: Structure, table: Floats) -> None:
    """Fill each step's log density, score and information. Each case has its own loop, so that it vectorises."""
    dispersion = table[DISPERSION, 0]
    if structure.family == BETA and structure.precision_link == CONSTANT:
        shared = gamma_functions(dispersion)
        for t in range(table.shape[1]):
            inverse = _inverse_link(table, t)
            _store_terms(table, t, beta.terms(table[LOG_Y, t], table[LOG_COMPLEMENT, t], inverse, dispersion, shared))
    elif structure.family == BETA:
        for t in range(table.shape[1]):
            precision = table[DISPERSION, t]
            own = gamma_functions(precision)
            inverse = _inverse_link(table, t)
            _store_terms(table, t, beta.terms(table[LOG_Y, t], table[LOG_COMPLEMENT, t], inverse, precision, own))
    elif structure.family == KUMARASWAMY:
        log_shape = math.log(dispersion)
        level = kumaraswamy.level_of(structure.quantile)
        for t in range(table.shape[1]):
            inverse = _inverse_link(table, t)
            _store_terms(table, t, kumaraswamy.terms(table[LOG_Y, t], inverse, dispersion, log_shape, level))
    else:
        log_shape = math.log(dispersion)
        level = unit_weibull.level_of(structure.quantile)
        for t in range(table.shape[1]):
            inverse = _inverse_link(table, t)
            _store_terms(table, t, unit_weibull.terms(table[LOG_Y, t], inverse, dispersion, log_shape, level))


@kernel
def _fill_inflated_terms(structure: Structure, work: Workspace, parameters: Floats) -> None:
    """The same for the inflated family, which has two more predictors. It also keeps each step's law."""
    table, at = work.table, positions(structure)
    zero = inflated_beta.inflation_of(structure.inflation_zero, parameters[at.dispersion + structure.inflation_zero])
    one = inflated_beta.inflation_of(structure.inflation_one, parameters[-1])
    for parameter in range(at.inflation, at.end):
        fill(work.jacobian[parameter], 1.0)
    precision = table[DISPERSION, 0]
    shared = gamma_functions(precision)
    for t in range(table.shape[1]):
        inverse = _inverse_link(table, t)
        density, score, observed, expected = inflated_beta.terms(
            table[LOG_Y, t], table[LOG_COMPLEMENT, t], inverse, precision, shared, zero, one
        )
        counted = table[COUNTED, t] != 0.0
        table[DENSITY, t] = density if counted else 0.0
        for i in range(ONE + 1):
            table[score_row(i), t] = score[i] if counted else 0.0
            for j in range(i + 1):
                entry = i * (i + 1) // 2 + j
                table[information_row(OBSERVED_INFORMATION, i, j), t] = observed[entry] if counted else 0.0
                table[information_row(EXPECTED_INFORMATION, i, j), t] = expected[entry] if counted else 0.0
        law = inflated_beta.law_of(inverse[0], inverse[1], zero, one)
        table[MASS_AT_ZERO, t], table[MASS_AT_ONE, t] = law.at_zero, law.at_one
        table[INNER_MEAN, t], table[INNER_COMPLEMENT, t] = law.mean, law.complement


@kernel
def log_likelihood(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> float:
    """The log-likelihood, or minus infinity where the parameters are out of range. Fills every row of the table."""
    table = work.table
    predict(structure, work, has_gaps, parameters)
    invert_link(structure.link, table[PREDICTOR], table)
    if not _fill_dispersion(structure, work, parameters):
        return -math.inf
    if structure.family == INFLATED_BETA:
        _fill_inflated_terms(structure, work, parameters)
    else:
        _fill_family_terms(structure, table)
    if structure.precision_link in (VARYING_IDENTITY, VARYING_SQRT):
        # Under these links the log precision is not linear in its parameters, which adds to the vv information.
        bend = 1.0 if structure.precision_link == VARYING_IDENTITY else 0.5
        for t in range(table.shape[1]):
            table[information_row(OBSERVED_INFORMATION, V, V), t] += bend * table[score_row(V), t]
    total = dot(table[DENSITY], table[COUNTED])
    return total if math.isfinite(total) else -math.inf


@kernel
def sum_score(structure: Structure, work: Workspace, score: Floats) -> None:
    """Fill the gradient of the log-likelihood. Call `log_likelihood` and `differentiate` first."""
    at = positions(structure)
    for i in range(len(score)):
        score[i] = dot(work.table[score_row(predictor_of(structure, at, i))], work.jacobian[i])


@kernel
def sum_information(structure: Structure, work: Workspace, kind: int, information: Floats) -> None:
    """Fill the information matrix from the steps' terms. `kind` is OBSERVED_INFORMATION or EXPECTED_INFORMATION."""
    at = positions(structure)
    for i in range(len(information)):
        for j in range(i + 1):
            weights = work.table[information_row(kind, predictor_of(structure, at, i), predictor_of(structure, at, j))]
            information[i, j] = information[j, i] = weighted_dot(weights, work.jacobian[i], work.jacobian[j])
