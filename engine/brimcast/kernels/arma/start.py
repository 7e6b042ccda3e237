"""Starting values: least squares on the link scale with no MA part, then a dispersion from the moments."""

import math

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    COUNTED,
    ERROR,
    LOG_Y,
    PREDICTOR,
    SPARE,
    VARYING_IDENTITY,
    VARYING_SQRT,
    Structure,
    Workspace,
    positions,
)
from brimcast.kernels.arma.optimiser import Scratch
from brimcast.kernels.arma.recursion import differentiate, predict
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import clip, exp, log, log_probability
from brimcast.kernels.families import BETA, KUMARASWAMY
from brimcast.kernels.links import COMPLEMENT, LOCATION, invert_link
from brimcast.kernels.vectors import dot, fill, solve_positive, weighted_dot


@inline
def _regress(
    structure: Structure, work: Workspace, parameters: Floats, first: int, stop: int, scratch: Scratch
) -> None:
    """Least squares for the intercept and the parameters from `first` to `stop`, with the others held."""
    table, jacobian, _ = work
    predict(structure, work, False, parameters)
    differentiate(structure, work, False, parameters)
    size = 1 + stop - first
    target, step, gram = scratch.vectors[0, :size], scratch.vectors[1], scratch.matrices[2]
    for i in range(size):
        row = jacobian[first + i - 1 if i else 0]
        target[i] = weighted_dot(table[COUNTED], row, table[ERROR])
        for j in range(i + 1):
            gram[i, j] = weighted_dot(table[COUNTED], row, jacobian[first + j - 1 if j else 0])
        gram[i, i] *= 1.0 + 1e-10
    if solve_positive(gram, target, step):
        for i in range(size):
            parameters[first + i - 1 if i else 0] += step[i]


@inline
def _dispersion(family: int, table: Floats) -> float:
    counted, miss = table[COUNTED], table[SPARE]
    if family == BETA:
        for t in range(len(miss)):
            miss[t] = exp(table[LOG_Y, t]) - table[LOCATION, t] if counted[t] else 0.0
        return weighted_dot(counted, table[LOCATION], table[COMPLEMENT]) / dot(miss, miss) - 1.0
    for t in range(len(miss)):
        log_location = log_probability(table[LOCATION, t], table[COMPLEMENT, t])
        excess = table[LOG_Y, t] - log_location if family == KUMARASWAMY else log(table[LOG_Y, t] / log_location)
        miss[t] = excess if counted[t] else 0.0
    worst = 0.0
    for t in range(len(miss)):
        worst = max(worst, miss[t])
    # These misses are near Gumbel. Its density falls off doubly fast, so the worst one caps the shape.
    count = dot(counted, counted)
    return min(math.pi / math.sqrt(6.0 * dot(miss, miss) / count), math.log(count) / worst)


@kernel
def choose_start(
    structure: Structure, work: Workspace, has_gaps: bool, memory: float, parameters: Floats, scratch: Scratch
) -> None:
    """`memory` scales the least-squares AR coefficients, to give other starts where the first fails."""
    ar, ma, dispersion = positions(structure, work.regressors)
    fill(parameters, 0.0)
    for stage in range(3 * structure.intercepts):
        if stage == 1 or ar > 1 or (stage == 2 and memory != 1.0):
            first, stop = (ar, ma) if stage == 1 else (1, ar)
            _regress(structure, work, parameters, first, stop, scratch)
        for i in range(ar, ma if stage == 1 else ar):
            parameters[i] *= memory
    predict(structure, work, has_gaps, parameters)
    invert_link(structure.link, work.table[PREDICTOR], work.table)
    guess = clip(_dispersion(structure.family, work.table), 0.5, 1e10)
    if structure.precision_link == VARYING_IDENTITY:
        parameters[dispersion] = guess
    elif structure.precision_link == VARYING_SQRT:
        parameters[dispersion] = math.sqrt(guess)
    else:
        parameters[dispersion] = math.log(guess)
