"""The serial part: the predictor, its derivatives, and its curvature. A gap takes the predictor as its value."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    DEVIATION,
    ERROR,
    LINKED,
    OBSERVED,
    OFFSET,
    PREDICTOR,
    REGRESSION,
    SCORE_ETA,
    SPARE,
    Structure,
    Workspace,
    positions,
)
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.vectors import add_multiple, copy, dot, fill, weighted_dot


@inline
def _at(step: int) -> np.uint64:
    """An unsigned index, which spares numba's check for a negative one."""
    return np.uint64(step)


@kernel
def predict(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> None:
    """Run the recursion, filling the table's PREDICTOR, REGRESSION, DEVIATION and ERROR rows."""
    table, regressors = work.table, work.regressors
    start = structure.start
    length = regressors.shape[1]
    ar, ma, _ = positions(structure, regressors)
    predictor, regression = table[PREDICTOR], table[REGRESSION]
    deviation, error = table[DEVIATION], table[ERROR]
    linked, observed = table[LINKED], table[OBSERVED]

    fill(regression, 0.0)
    for k in range(len(regressors)):
        add_multiple(regression[:length], parameters[structure.intercepts + k], regressors[k])
    intercept = parameters[0] if structure.intercepts else 0.0
    for t in range(length):
        predictor[t] = intercept + regression[t] + table[OFFSET, t]
        deviation[t] = linked[t] - regression[t]
    if not has_gaps:
        # Every past value is known, so the AR part need not wait for the serial loop.
        for i, lag in enumerate(structure.ar_lags):
            add_multiple(predictor[start:length], parameters[ar + i], deviation[start - lag :])

    for t in range(start, length):
        eta = predictor[_at(t)]
        if has_gaps:
            for i in range(len(structure.ar_lags)):
                eta += parameters[_at(ar + i)] * deviation[_at(t - structure.ar_lags[i])]
        for j in range(len(structure.ma_lags)):
            eta += parameters[_at(ma + j)] * error[_at(t - structure.ma_lags[j])]
        predictor[_at(t)] = eta
        if has_gaps and not observed[_at(t)]:
            deviation[_at(t)] = eta - regression[_at(t)]
            error[_at(t)] = 0.0
        else:
            error[_at(t)] = linked[_at(t)] - eta


@kernel
def differentiate(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> None:
    """The derivative of each predictor by each mean parameter. Call `predict` first."""
    table, jacobian, regressors = work
    start = structure.start
    length = regressors.shape[1]
    ar, ma, count = positions(structure, regressors)

    if structure.intercepts:
        fill(jacobian[0, start:length], 1.0)
    for k in range(len(regressors)):
        row = jacobian[structure.intercepts + k, start:length]
        copy(row, regressors[k, start:])
        for i, lag in enumerate(structure.ar_lags):
            add_multiple(row, -parameters[ar + i], regressors[k, start - lag :])
    for i, lag in enumerate(structure.ar_lags):
        copy(jacobian[ar + i, start:length], table[DEVIATION, start - lag :])
    for j, lag in enumerate(structure.ma_lags):
        copy(jacobian[ma + j, start:length], table[ERROR, start - lag :])

    # An earlier predictor acts through the AR part at a gap, and through the MA part at a reading.
    has_ma = count > ma
    if not (has_gaps or has_ma):
        return
    for t in range(start, length):
        if has_gaps:
            for i in range(len(structure.ar_lags)):
                before = _at(t - structure.ar_lags[i])
                if not table[OBSERVED, before]:
                    for k in range(count):
                        jacobian[k, _at(t)] += parameters[_at(ar + i)] * jacobian[k, before]
        for j in range(len(structure.ma_lags)):
            before = _at(t - structure.ma_lags[j])
            weight = parameters[_at(ma + j)] * table[OBSERVED, before]
            for k in range(count):
                jacobian[k, _at(t)] -= weight * jacobian[k, before]


@inline
def _add_symmetric(matrix: Floats, row: int, column: int, amount: float) -> None:
    matrix[row, column] += amount
    matrix[column, row] += amount


@kernel
def add_curvature(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, information: Floats
) -> None:
    """Subtract Σ score_t · ∂²η_t from the observed information.

    Running the score backwards through the recursion gives this in one pass, with no second derivatives stored.
    """
    table, jacobian, regressors = work
    start = structure.start
    length = regressors.shape[1]
    ar, ma, count = positions(structure, regressors)
    adjoint, observed = table[SPARE, :length], table[OBSERVED]

    copy(adjoint, table[SCORE_ETA])
    has_ma = count > ma
    if has_gaps or has_ma:
        for t in range(length - 1, start - 1, -1):
            # A predictor reaches later steps through the MA part at a reading, and through the AR part at a gap.
            if observed[_at(t)]:
                lags, first, sign = structure.ma_lags, ma, -1.0
            else:
                lags, first, sign = structure.ar_lags, ar, 1.0
            total = adjoint[_at(t)]
            for j in range(len(lags)):
                if t + lags[j] < length:
                    total += sign * parameters[_at(first + j)] * adjoint[_at(t + lags[j])]
            adjoint[_at(t)] = total

    later = adjoint[start:]
    for j, lag in enumerate(structure.ma_lags):
        for k in range(count):
            amount = weighted_dot(later, observed[start - lag :], jacobian[k, start - lag :])
            _add_symmetric(information, ma + j, k, amount)
    for i, lag in enumerate(structure.ar_lags):
        for k in range(len(regressors)):
            _add_symmetric(information, ar + i, structure.intercepts + k, dot(later, regressors[k, start - lag :]))
        if has_gaps:
            for k in range(count):
                earlier = jacobian[k, start - lag :]
                amount = weighted_dot(later, observed[start - lag :], earlier) - dot(later, earlier)
                _add_symmetric(information, ar + i, k, amount)
