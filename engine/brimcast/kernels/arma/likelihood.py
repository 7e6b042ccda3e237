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
def _disperse(structure: Structure, work: Workspace, parameters: Floats) -> bool:
    """Fill the dispersion and its rows of the Jacobian. False where a counted step has none that is valid."""
    table, jacobian, regressors = work
    first = positions(structure, regressors)[2]
    if structure.precision_link == FIXED:
        dispersion = math.exp(parameters[first])
        fill(table[DISPERSION], dispersion)
        fill(jacobian[first], 1.0)
        return 1e-8 < dispersion < LARGEST_DISPERSION
    intercept, slope, invalid = parameters[first], parameters[first + 1], 0
    for t in range(table.shape[1]):
        precision, rate = varying_precision(structure.precision_link, intercept + slope * table[SPREAD, t])
        valid = (precision > 1e-8) & (precision < LARGEST_DISPERSION)
        invalid += (not valid) & (table[COUNTED, t] != 0.0)
        table[DISPERSION, t] = precision
        jacobian[first, t] = rate if valid else 0.0
        jacobian[first + 1, t] = jacobian[first, t] * table[SPREAD, t]
    return invalid == 0


@inline
def _inverse(table: Floats, t: int) -> tuple[float, float, float, float]:
    return table[LOCATION, t], table[COMPLEMENT, t], table[SLOPE, t], table[BEND, t]


@inline
def _store(table: Floats, t: int, terms: Terms) -> None:
    counted = table[COUNTED, t] != 0.0
    for row in range(ROWS - DENSITY):
        table[DENSITY + row, t] = terms[row] if counted else 0.0


@kernel
def _family_terms(structure: Structure, table: Floats) -> None:
    dispersion = table[DISPERSION, 0]
    if structure.family == BETA and structure.precision_link == FIXED:
        shared = gamma_functions(dispersion)
        for t in range(table.shape[1]):
            _store(
                table, t, beta.terms(table[LOG_Y, t], table[LOG_COMPLEMENT, t], _inverse(table, t), dispersion, shared)
            )
    elif structure.family == BETA:
        for t in range(table.shape[1]):
            precision = table[DISPERSION, t]
            own = gamma_functions(precision)
            _store(table, t, beta.terms(table[LOG_Y, t], table[LOG_COMPLEMENT, t], _inverse(table, t), precision, own))
    elif structure.family == KUMARASWAMY:
        log_shape, level = math.log(dispersion), kumaraswamy.level_of(structure.quantile)
        for t in range(table.shape[1]):
            _store(table, t, kumaraswamy.terms(table[LOG_Y, t], _inverse(table, t), dispersion, log_shape, level))
    else:
        log_shape, level = math.log(dispersion), unit_weibull.level_of(structure.quantile)
        for t in range(table.shape[1]):
            _store(table, t, unit_weibull.terms(table[LOG_Y, t], _inverse(table, t), dispersion, log_shape, level))


@kernel
def log_likelihood(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> float:
    """Minus infinity where the parameters are out of range. Leaves every row of the table filled."""
    table = work.table
    predict(structure, work, has_gaps, parameters)
    invert_link(structure.link, table[PREDICTOR], table)
    if not _disperse(structure, work, parameters):
        return -math.inf
    _family_terms(structure, table)
    if structure.precision_link in (VARYING_IDENTITY, VARYING_SQRT):
        bend = 1.0 if structure.precision_link == VARYING_IDENTITY else 0.5
        for t in range(table.shape[1]):
            table[OBSERVED_INFORMATION + 2, t] += bend * table[SCORE_V, t]
    total = dot(table[DENSITY], table[COUNTED])
    return total if math.isfinite(total) else -math.inf


@kernel
def sum_score(structure: Structure, work: Workspace, score: Floats) -> None:
    first = positions(structure, work.regressors)[2]
    for i in range(len(score)):
        score[i] = dot(work.table[SCORE_ETA if i < first else SCORE_V], work.jacobian[i])


@kernel
def sum_information(structure: Structure, work: Workspace, row: int, information: Floats) -> None:
    """`row` is OBSERVED_INFORMATION or EXPECTED_INFORMATION."""
    first = positions(structure, work.regressors)[2]
    for i in range(len(information)):
        for j in range(i + 1):
            weights = work.table[row + (i >= first) + (j >= first)]
            information[i, j] = information[j, i] = weighted_dot(weights, work.jacobian[i], work.jacobian[j])
