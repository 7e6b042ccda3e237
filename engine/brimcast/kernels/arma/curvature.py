"""The part of the observed information that comes from the predictor's own curvature, Σ score_t · ∂²η_t.

Running the score backwards through the recursion gives each predictor's whole effect on the likelihood, its adjoint.
The curvature is then a few sums against the adjoints, with no second derivatives stored.
"""

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    DEVIATION,
    ERROR,
    ETA,
    OBSERVED,
    SECOND_SPARE,
    SPARE,
    THROUGH_ERROR,
    THROUGH_GAP,
    Structure,
    Workspace,
    feeds_back_data,
    positions,
    score_row,
)
from brimcast.kernels.arma.long_sums import sum_of_future
from brimcast.kernels.arma.polynomials import (
    AR,
    DERIVATIVE,
    LAGGED_SUMS,
    MA,
    NOTHING,
    PENDING,
    has_ma_effect,
    is_product,
    multiply_out,
    side_of,
)
from brimcast.kernels.arma.recursion import own_lag, unsigned
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.links import BEND
from brimcast.kernels.vectors import add_multiple, copy, dot, fill, weighted_dot


@inline
def _add_symmetric(matrix: Floats, row: int, column: int, amount: float) -> None:
    matrix[row, column] += amount
    matrix[column, row] += amount


@inline
def _fill_adjoint(structure: Structure, work: Workspace, has_gaps: bool, adjoint: Floats) -> None:
    table, polynomials = work.table, work.polynomials
    length = len(adjoint)
    copy(adjoint, table[score_row(ETA)])
    if not (has_gaps or has_ma_effect(structure, polynomials)):
        return
    for t in range(length - 1, structure.start - 1, -1):
        now = unsigned(t)
        # A predictor reaches later steps through the MA part at a reading, and through the AR part at a gap.
        if table[OBSERVED, now]:
            terms, coefficients, rate = structure.ma.terms, polynomials[MA], -table[THROUGH_ERROR, now]
        else:
            terms, coefficients, rate = structure.ar.terms, polynomials[AR], table[THROUGH_GAP, now]
        total = adjoint[now]
        # The long sum must see every step, even a gap that has no use for it.
        long_sum = sum_of_future(polynomials[MA], adjoint, t, polynomials[PENDING]) if structure.long_memory else 0.0
        if structure.long_memory and table[OBSERVED, now]:
            total += rate * long_sum
        else:
            for j in range(len(terms)):
                if t + terms[j] < length:
                    total += rate * coefficients[unsigned(terms[j])] * adjoint[unsigned(t + terms[j])]
        adjoint[now] = total


@inline
def _weights_of_sources(
    structure: Structure, work: Workspace, parameters: Floats, parameter: int, adjoint: Floats
) -> tuple[int, int]:
    """For each step s, Σ adjoint[s + lag] times the derivative of that lag's coefficient by the parameter.

    Returns the row of the table that holds them, and the column where they begin.
    """
    side = side_of(positions(structure), parameter)
    if not is_product(structure, side):
        return SPARE, own_lag(structure, parameter)
    derivative, weights = work.polynomials[DERIVATIVE], work.table[SECOND_SPARE, : len(adjoint)]
    multiply_out(structure, parameters, side, parameter, NOTHING, derivative)
    if side == MA and structure.long_memory:
        for t in range(len(adjoint) - 1, -1, -1):
            weights[t] = sum_of_future(derivative, adjoint, t, work.polynomials[PENDING])
        return SECOND_SPARE, 0
    fill(weights, 0.0)
    for lag in structure.ar.terms if side == AR else structure.ma.terms:
        if derivative[lag] != 0.0 and lag < len(adjoint):
            add_multiple(weights[: len(adjoint) - lag], derivative[lag], adjoint[lag:])
    return SECOND_SPARE, 0


@inline
def _add_source_effects(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, adjoint: Floats, information: Floats
) -> None:
    """One parameter moves a lag's coefficient, and another the deviation or the error that it multiplies."""
    table, jacobian, regressors, _ = work
    at = positions(structure)
    subtracted_regressors = 0 if feeds_back_data(structure) else structure.regressors
    for parameter in range(at.ar, at.dispersion):
        row, first = _weights_of_sources(structure, work, parameters, parameter, adjoint)
        weights = table[row, first : len(adjoint)]
        if side_of(at, parameter) == MA:
            for k in range(at.dispersion):
                _add_symmetric(information, parameter, k, weighted_dot(weights, table[THROUGH_ERROR], jacobian[k]))
            continue
        for k in range(subtracted_regressors):
            _add_symmetric(information, parameter, structure.intercepts + k, dot(weights, regressors[k]))
        if has_gaps:
            for k in range(at.dispersion):
                _add_symmetric(information, parameter, k, -weighted_dot(weights, table[THROUGH_GAP], jacobian[k]))


@inline
def _add_product_effects(
    structure: Structure, work: Workspace, parameters: Floats, side: int, adjoint: Floats, information: Floats
) -> None:
    """The coefficients of a product have second derivatives of their own: across its factors, and by d."""
    at = positions(structure)
    terms, row = (structure.ar.terms, DEVIATION) if side == AR else (structure.ma.terms, ERROR)
    derivative, sums = work.polynomials[DERIVATIVE], work.polynomials[LAGGED_SUMS]
    for lag in terms:
        sums[lag] = dot(adjoint[lag:], work.table[row])
    for parameter in range(at.seasonal_ar, at.dispersion):
        for other in range(at.ar, parameter + 1):
            if side_of(at, parameter) == side and side_of(at, other) == side:
                multiply_out(structure, parameters, side, parameter, other, derivative)
                amount = 0.0
                for lag in terms:
                    amount -= derivative[lag] * sums[lag]
                _add_symmetric(information, parameter, other, amount / 2 if other == parameter else amount)


@inline
def _add_link_effects(structure: Structure, work: Workspace, adjoint: Floats, information: Floats) -> None:
    """On the data scale, what is fed back bends with the link."""
    table, jacobian = work.table, work.jacobian
    weights = table[SECOND_SPARE, : len(adjoint)]
    for t in range(len(adjoint)):
        weights[t] = (adjoint[t] - table[score_row(ETA), t]) * table[BEND, t]
    count = positions(structure).dispersion
    for i in range(count):
        for j in range(count):
            information[i, j] -= weighted_dot(weights, jacobian[i], jacobian[j])


@kernel
def add_curvature(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, information: Floats
) -> None:
    """Subtract Σ score_t · ∂²η_t from the observed information. Call `differentiate` first."""
    adjoint = work.table[SPARE, : work.regressors.shape[1]]
    _fill_adjoint(structure, work, has_gaps, adjoint)
    _add_source_effects(structure, work, has_gaps, parameters, adjoint, information)
    for side in range(MA + 1):
        if is_product(structure, side):
            _add_product_effects(structure, work, parameters, side, adjoint, information)
    if feeds_back_data(structure):
        _add_link_effects(structure, work, adjoint, information)
