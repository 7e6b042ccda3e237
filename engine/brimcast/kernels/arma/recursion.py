"""The serial part: the predictor and its derivatives. A gap takes its own prediction as its value."""

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.arma.layout import (
    DEVIATION,
    ERROR,
    LINKED,
    OBSERVED,
    OFFSET,
    PREDICTOR,
    REGRESSION,
    SPARE,
    THROUGH_ERROR,
    THROUGH_GAP,
    Structure,
    Workspace,
    feeds_back_data,
    positions,
)
from brimcast.kernels.arma.long_sums import reverse, sum_of_past
from brimcast.kernels.arma.polynomials import (
    AR,
    DERIVATIVE,
    DERIVATIVE_BACKWARDS,
    MA,
    MA_BACKWARDS,
    NOTHING,
    PENDING,
    expand,
    has_ma_effect,
    is_product,
    multiply_out,
    side_of,
)
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.links import LOCATION, SLOPE, invert_link
from brimcast.kernels.vectors import add_multiple, copy, fill


@inline
def unsigned(index: int) -> np.uint64:
    """An index that spares numba's check for a negative one."""
    return np.uint64(index)


@kernel
def add_lagged(target: Floats, start: int, terms: Integers, coefficients: Floats, source: Floats) -> None:
    """Add Σ coefficients[lag] · source[t − lag] to the target at each step t from `start` on."""
    for lag in terms:
        first = max(start, lag)
        if coefficients[lag] != 0.0:
            add_multiple(target[first:], coefficients[lag], source[first - lag :])


@inline
def _lagged_sum(terms: Integers, coefficients: Floats, values: Floats, t: int) -> float:
    total = 0.0
    for i in range(len(terms)):
        total += coefficients[unsigned(terms[i])] * values[unsigned(t - terms[i])]
    return total


@inline
def _run_on_link_scale(structure: Structure, work: Workspace, has_gaps: bool) -> None:
    table, _, regressors, polynomials = work
    predictor, regression, linked = table[PREDICTOR], table[REGRESSION], table[LINKED]
    deviation, error, observed = table[DEVIATION], table[ERROR], table[OBSERVED]
    ar, ma = polynomials[AR], polynomials[MA]
    for t in range(structure.start, regressors.shape[1]):
        now = unsigned(t)
        eta = predictor[now]
        if has_gaps:
            eta += _lagged_sum(structure.ar.terms, ar, deviation, t)
        if structure.long_memory:
            eta += sum_of_past(polynomials[MA_BACKWARDS], error, t, structure.start, polynomials[PENDING])
        else:
            for j in range(len(structure.ma.terms)):
                lag = structure.ma.terms[j]
                eta += ma[unsigned(lag)] * error[unsigned(t - lag)]
        predictor[now] = eta
        if has_gaps and not observed[now]:
            deviation[now] = eta - regression[now]
            error[now] = 0.0
        else:
            error[now] = linked[now] - eta


@inline
def _run_on_data_scale(structure: Structure, work: Workspace, has_gaps: bool) -> None:
    table, _, regressors, polynomials = work
    predictor, deviation, error = table[PREDICTOR], table[DEVIATION], table[ERROR]
    for t in range(structure.start, regressors.shape[1]):
        if has_gaps:
            predictor[t] += _lagged_sum(structure.ar.terms, polynomials[AR], deviation, t)
        predictor[t] += _lagged_sum(structure.ma.terms, polynomials[MA], error, t)
        # The first column serves as scratch space, until the likelihood inverts all steps at once.
        invert_link(structure.link, predictor[t : t + 1], table)
        mean, slope, observed = table[LOCATION, 0], table[SLOPE, 0], table[OBSERVED, t]
        deviation[t] = table[LINKED, t] if observed else mean
        error[t] = deviation[t] - mean
        table[THROUGH_GAP, t], table[THROUGH_ERROR, t] = (1.0 - observed) * slope, observed * slope


@kernel
def predict(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> None:
    """Run the recursion, filling the polynomials and the table's PREDICTOR, REGRESSION, DEVIATION and ERROR rows."""
    table, _, regressors, polynomials = work
    length = regressors.shape[1]
    predictor, regression, deviation = table[PREDICTOR], table[REGRESSION], table[DEVIATION]

    expand(structure, parameters, polynomials)
    fill(regression, 0.0)
    for k in range(structure.regressors):
        add_multiple(regression[:length], parameters[structure.intercepts + k], regressors[k])
    intercept = parameters[0] if structure.intercepts else 0.0
    subtracted = 0.0 if feeds_back_data(structure) else 1.0
    for t in range(length):
        predictor[t] = intercept + regression[t] + table[OFFSET, t]
        deviation[t] = table[LINKED, t] - subtracted * regression[t]
    if not has_gaps:
        # Every past value is known, so the AR part need not wait for the serial loop.
        add_lagged(predictor[:length], structure.start, structure.ar.terms, polynomials[AR], deviation)
    if feeds_back_data(structure):
        _run_on_data_scale(structure, work, has_gaps)
    else:
        _run_on_link_scale(structure, work, has_gaps)


@inline
def own_lag(structure: Structure, parameter: int) -> int:
    """The lag whose coefficient a parameter is, on a side that is no product."""
    at = positions(structure)
    return structure.ar.lags[parameter - at.ar] if parameter < at.ma else structure.ma.lags[parameter - at.ma]


@inline
def _fill_direct_effects(structure: Structure, work: Workspace, parameters: Floats) -> None:
    """The derivatives of each predictor, with the earlier predictors taken as given."""
    table, jacobian, regressors, polynomials = work
    start, length = structure.start, regressors.shape[1]
    at = positions(structure)
    if structure.intercepts:
        fill(jacobian[0, start:length], 1.0)
    for k in range(structure.regressors):
        row = jacobian[structure.intercepts + k, start:length]
        copy(row, regressors[k, start:])
        if not feeds_back_data(structure):
            for lag in structure.ar.terms:
                add_multiple(row, -polynomials[AR, lag], regressors[k, start - lag :])
    for parameter in range(at.ar, at.dispersion):
        side = side_of(at, parameter)
        terms, source = (structure.ar.terms, table[DEVIATION]) if side == AR else (structure.ma.terms, table[ERROR])
        if not is_product(structure, side):
            copy(jacobian[parameter, start:length], source[start - own_lag(structure, parameter) :])
            continue
        multiply_out(structure, parameters, side, parameter, NOTHING, polynomials[DERIVATIVE])
        if side == MA and structure.long_memory:
            backwards = polynomials[DERIVATIVE_BACKWARDS]
            reverse(polynomials[DERIVATIVE], backwards)
            for t in range(start, length):
                jacobian[parameter, t] = sum_of_past(backwards, source, t, start, polynomials[PENDING])
        else:
            fill(jacobian[parameter], 0.0)
            add_lagged(jacobian[parameter, :length], start, terms, polynomials[DERIVATIVE], source)


@inline
def _add_short_feedback(structure: Structure, work: Workspace, has_gaps: bool) -> None:
    """All parameters go step by step together, so that their serial chains overlap."""
    table, jacobian, regressors, polynomials = work
    count = positions(structure).dispersion
    for t in range(structure.start, regressors.shape[1]):
        if has_gaps:
            for i in range(len(structure.ar.terms)):
                lag = structure.ar.terms[i]
                before = unsigned(t - lag)
                if not table[OBSERVED, before]:
                    weight = polynomials[AR, unsigned(lag)] * table[THROUGH_GAP, before]
                    for k in range(count):
                        jacobian[k, unsigned(t)] += weight * jacobian[k, before]
        for j in range(len(structure.ma.terms)):
            lag = structure.ma.terms[j]
            before = unsigned(t - lag)
            weight = polynomials[MA, unsigned(lag)] * table[THROUGH_ERROR, before]
            for k in range(count):
                jacobian[k, unsigned(t)] -= weight * jacobian[k, before]


@inline
def _add_long_feedback(structure: Structure, work: Workspace, has_gaps: bool) -> None:
    """One parameter at a time, so that the sum over the many lags vectorises."""
    table, jacobian, regressors, polynomials = work
    through_errors = table[SPARE]
    fill(through_errors, 0.0)
    for k in range(positions(structure).dispersion):
        row = jacobian[k]
        for t in range(structure.start, regressors.shape[1]):
            if has_gaps:
                for lag in structure.ar.terms:
                    row[t] += polynomials[AR, lag] * table[THROUGH_GAP, t - lag] * row[t - lag]
            row[t] -= sum_of_past(polynomials[MA_BACKWARDS], through_errors, t, structure.start, polynomials[PENDING])
            through_errors[t] = table[THROUGH_ERROR, t] * row[t]


@kernel
def differentiate(structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats) -> None:
    """The derivative of each predictor by each mean parameter. Call `predict` first."""
    _fill_direct_effects(structure, work, parameters)
    # An earlier predictor acts through the AR part at a gap, and through the MA part at a reading.
    if not (has_gaps or has_ma_effect(structure, work.polynomials)):
        return
    if structure.long_memory:
        _add_long_feedback(structure, work, has_gaps)
    else:
        _add_short_feedback(structure, work, has_gaps)
