"""Starting values: least squares on the link scale with no MA part, then a dispersion from the moments."""

import math
from typing import cast

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    COUNTED,
    ERROR,
    LOG_ODDS,
    LOG_Y,
    PREDICTOR,
    SECOND_SPARE,
    SPARE,
    VARYING_IDENTITY,
    VARYING_SQRT,
    Structure,
    Workspace,
    feeds_back_data,
    is_held,
    positions,
)
from brimcast.kernels.arma.optimiser import Scratch
from brimcast.kernels.arma.recursion import differentiate, predict
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import clip, exp, log, log_probability
from brimcast.kernels.families import BETA, INFLATED_BETA, KUMARASWAMY
from brimcast.kernels.links import COMPLEMENT, LOCATION, apply_link, invert_link
from brimcast.kernels.vectors import add_multiple, dot, fill, leave_out, solve_positive, weighted_dot

# The stages of least squares. The regressors are fitted again once the AR part is known.
_REGRESSORS, _AR_PART, _REGRESSORS_AGAIN, _STAGES = range(4)
_RIDGE = 1e-10
# Least squares ignores the gaps. A plain False would have the recursion compiled once more.
_NO_GAPS = cast(bool, np.False_)
_SMALLEST_GUESS = 0.5
_LARGEST_GUESS = 1e10
# For least squares, the inflated family's readings are held between 0.01 and 0.99. These are the log odds.
_LARGEST_LOG_ODDS = math.log(99)
_INFLATION_GUESSES = (1e-6, 0.95)


@inline
def _parameter_at(column: int, first: int) -> int:
    """The parameter behind a column of the regression: the intercept, and then those from `first` on."""
    return first + column - 1 if column else 0


@inline
def _errors_on_link_scale(structure: Structure, table: Floats) -> int:
    """The row that holds them, which this fills where the recursion's own are on the data scale."""
    if not feeds_back_data(structure):
        return ERROR
    log_odds, errors = table[SPARE], table[SECOND_SPARE]
    for t in range(len(log_odds)):
        log_odds[t] = clip(table[LOG_ODDS, t], -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
    apply_link(structure.link, log_odds, errors)
    add_multiple(errors, -1.0, table[PREDICTOR])
    return SECOND_SPARE


@kernel
def hold(structure: Structure, parameters: Floats) -> None:
    """Give each held parameter its value."""
    for i in range(len(parameters)):
        if is_held(structure, i):
            parameters[i] = structure.held[i]


@inline
def _regress(
    structure: Structure, work: Workspace, parameters: Floats, first: int, stop: int, scratch: Scratch
) -> None:
    """Least squares for the intercept and the parameters from `first` to `stop`, with the others held."""
    table, jacobian = work.table, work.jacobian
    predict(structure, work, _NO_GAPS, parameters)
    differentiate(structure, work, _NO_GAPS, parameters)
    errors = table[_errors_on_link_scale(structure, table)]
    size = 1 + stop - first
    target, step, gram = scratch.vectors[0, :size], scratch.vectors[1], scratch.matrices[2]
    for i in range(size):
        row = jacobian[_parameter_at(i, first)]
        target[i] = weighted_dot(table[COUNTED], row, errors)
        for j in range(i + 1):
            gram[i, j] = weighted_dot(table[COUNTED], row, jacobian[_parameter_at(j, first)])
        gram[i, i] *= 1.0 + _RIDGE
    for i in range(size):
        if is_held(structure, _parameter_at(i, first)):
            leave_out(i, gram, target)
    if solve_positive(gram, target, step):
        for i in range(size):
            parameters[_parameter_at(i, first)] += step[i]


@inline
def _guess_dispersion(family: int, table: Floats) -> float:
    """A moment estimate of the precision or shape, from how far the readings lie from their locations."""
    counted, residual = table[COUNTED], table[SPARE]
    if family in (BETA, INFLATED_BETA):
        for t in range(len(residual)):
            residual[t] = exp(table[LOG_Y, t]) - table[LOCATION, t] if counted[t] else 0.0
        return weighted_dot(counted, table[LOCATION], table[COMPLEMENT]) / dot(residual, residual) - 1.0
    for t in range(len(residual)):
        log_location = log_probability(table[LOCATION, t], table[COMPLEMENT, t])
        excess = table[LOG_Y, t] - log_location if family == KUMARASWAMY else log(table[LOG_Y, t] / log_location)
        residual[t] = excess if counted[t] else 0.0
    worst = 0.0
    for t in range(len(residual)):
        worst = max(worst, residual[t])
    # These residuals are near Gumbel. Its density falls off doubly fast, so the worst one caps the shape.
    count = dot(counted, counted)
    return min(math.pi / math.sqrt(6.0 * dot(residual, residual) / count), math.log(count) / worst)


@inline
def _guess_inflation(table: Floats, bound: float) -> float:
    """The log odds of the readings on a bound, as a share of those that full inflation would put there.

    `bound` is the bound's own log odds, so minus or plus infinity.
    """
    on_bound = 0.0
    for t in range(table.shape[1]):
        on_bound += table[COUNTED, t] * (table[LOG_ODDS, t] == bound)
    at_most = dot(table[COUNTED], table[LOCATION if bound > 0 else COMPLEMENT])
    share = clip(on_bound / at_most, *_INFLATION_GUESSES)
    return math.log(share / (1.0 - share))


@kernel
def choose_start(
    structure: Structure, work: Workspace, has_gaps: bool, ar_scale: float, parameters: Floats, scratch: Scratch
) -> None:
    """Fill `parameters` with a starting point.

    `ar_scale` multiplies the least-squares AR coefficients, to give other starts where the first fails.
    """
    at = positions(structure)
    ar, ma, dispersion = at.ar, at.ma, at.dispersion
    fill(parameters, 0.0)
    hold(structure, parameters)
    if structure.intercepts:
        has_regressors = ar > 1
        # A loop, so that `_regress` is inlined and compiled only once.
        for stage in range(_STAGES):
            is_ar_part = stage == _AR_PART
            if is_ar_part or has_regressors or (stage == _REGRESSORS_AGAIN and ar_scale != 1.0):
                first, stop = (ar, ma) if is_ar_part else (1, ar)
                _regress(structure, work, parameters, first, stop, scratch)
            if is_ar_part:
                for i in range(ar, ma):
                    parameters[i] *= ar_scale
                hold(structure, parameters)
    predict(structure, work, has_gaps, parameters)
    invert_link(structure.link, work.table[PREDICTOR], work.table)
    guess = clip(_guess_dispersion(structure.family, work.table), _SMALLEST_GUESS, _LARGEST_GUESS)
    if structure.precision_link == VARYING_IDENTITY:
        parameters[dispersion] = guess
    elif structure.precision_link == VARYING_SQRT:
        parameters[dispersion] = math.sqrt(guess)
    else:
        parameters[dispersion] = math.log(guess)
    if structure.inflation_zero:
        parameters[at.inflation] = _guess_inflation(work.table, -math.inf)
    if structure.inflation_one:
        parameters[-1] = _guess_inflation(work.table, math.inf)
    hold(structure, parameters)
