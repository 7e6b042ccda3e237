"""The vectorised part: the conditional log-likelihood, its score and its information."""

import math

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    COUNTED,
    DENSITY,
    DISPERSION,
    FIXED,
    LARGEST_DISPERSION,
    LOG_COMPLEMENT,
    LOG_Y,
    OBSERVED_INFORMATION,
    PREDICTOR,
    ROWS,
    SCORE_ETA,
    SCORE_V,
    SPREAD,
    VARYING_IDENTITY,
    VARYING_SQRT,
    Structure,
    Workspace,
    positions,
)
from brimcast.kernels.arma.recursion import predict
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import exp
from brimcast.kernels.families import BETA, KUMARASWAMY, Terms, beta, kumaraswamy, unit_weibull
from brimcast.kernels.links import BEND, COMPLEMENT, LOCATION, SLOPE, invert_link
from brimcast.kernels.special import gamma_functions
from brimcast.kernels.vectors import dot, fill, weighted_dot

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
    table, jacobian, regressors = work
    first = positions(structure, regressors)[2]
    if structure.precision_link == FIXED:
        dispersion = math.exp(parameters[first])
        fill(table[DISPERSION], dispersion)
        fill(jacobian[first], 1.0)
        return _SMALLEST_DISPERSION < dispersion < LARGEST_DISPERSION
    intercept, slope = parameters[first], parameters[first + 1]
    invalid = 0
    # `&` does not branch as `and` does, so the loop vectorises.
    for t in range(table.shape[1]):
        precision, rate = varying_precision(structure.precision_link, intercept + slope * table[SPREAD, t])
        valid = (precision > _SMALLEST_DISPERSION) & (precision < LARGEST_DISPERSION)
        invalid += (not valid) & (table[COUNTED, t] != 0.0)
        table[DISPERSION, t] = precision
        jacobian[first, t] = rate if valid else 0.0
        jacobian[first + 1, t] = jacobian[first, t] * table[SPREAD, t]
    return invalid == 0


@inline
def _inverse_link(table: Floats, t: int) -> tuple[float, float, float, float]:
    """μ, 1 − μ, dμ/dη, and d²μ/dη² over dμ/dη, at step t."""
    return table[LOCATION, t], table[COMPLEMENT, t], table[SLOPE, t], table[BEND, t]


@inline
def _store_terms(table: Floats, t: int, terms: Terms) -> None:
    """Write a family's terms at step t, or zeros where the likelihood does not count the step."""
    counted = table[COUNTED, t] != 0.0
    for row in range(ROWS - DENSITY):
        table[DENSITY + row, t] = terms[row] if counted else 0.0


@kernel
def _fill_family_terms(structure: Structure, table: Floats) -> None:
    """Fill each step's log density, score and information. Each case has its own loop, so that it vectorises."""
    dispersion = table[DISPERSION, 0]
    if structure.family == BETA and structure.precision_link == FIXED:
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
def log_likelihood(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> float:
    """The log-likelihood, or minus infinity where the parameters are out of range. Fills every row of the table."""
    table = work.table
    predict(structure, work, has_gaps, parameters)
    invert_link(structure.link, table[PREDICTOR], table)
    if not _fill_dispersion(structure, work, parameters):
        return -math.inf
    _fill_family_terms(structure, table)
    if structure.precision_link in (VARYING_IDENTITY, VARYING_SQRT):
        # Under these links the log precision is not linear in its parameters, which adds to the vv information.
        bend = 1.0 if structure.precision_link == VARYING_IDENTITY else 0.5
        for t in range(table.shape[1]):
            table[OBSERVED_INFORMATION + 2, t] += bend * table[SCORE_V, t]
    total = dot(table[DENSITY], table[COUNTED])
    return total if math.isfinite(total) else -math.inf


@kernel
def sum_score(structure: Structure, work: Workspace, score: Floats) -> None:
    """Fill the gradient of the log-likelihood. Call `log_likelihood` and `differentiate` first."""
    first = positions(structure, work.regressors)[2]
    for i in range(len(score)):
        score[i] = dot(work.table[SCORE_ETA if i < first else SCORE_V], work.jacobian[i])


@kernel
def sum_information(structure: Structure, work: Workspace, row: int, information: Floats) -> None:
    """Fill the information matrix from the steps' terms. `row` is OBSERVED_INFORMATION or EXPECTED_INFORMATION."""
    first = positions(structure, work.regressors)[2]
    for i in range(len(information)):
        for j in range(i + 1):
            # The row is ηη, ηv or vv, as none, one or both of the two parameters belong to the dispersion.
            weights = work.table[row + (i >= first) + (j >= first)]
            information[i, j] = information[j, i] = weighted_dot(weights, work.jacobian[i], work.jacobian[j])
