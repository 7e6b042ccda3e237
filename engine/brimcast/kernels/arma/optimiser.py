"""Newton's method with step halving, leaning on Fisher scoring wherever the likelihood is not concave."""

import math
from typing import NamedTuple

from brimcast.arrays import Floats
from brimcast.kernels.arma.invertibility import add_barrier, barrier
from brimcast.kernels.arma.layout import (
    EXPECTED_INFORMATION,
    FIXED,
    OBSERVED_INFORMATION,
    Structure,
    Workspace,
    positions,
)
from brimcast.kernels.arma.likelihood import log_likelihood, sum_information, sum_score
from brimcast.kernels.arma.recursion import add_curvature, differentiate
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.vectors import copy, dot, solve_positive

_MOST_ITERATIONS = 300
_MOST_HALVINGS = 40
# Where rounding hides any further gain, a step this short (in squared standard errors) counts as arrival.
_FLAT = 1e-3
# Shares of the expected information, and ridges, tried in turn until the matrix is positive definite.
_BLENDS = ((0.0, 0.0), (0.02, 0.0), (0.1, 0.0), (0.3, 0.0), (0.6, 0.0), (1.0, 1e-10), (1.0, 1e-5), (1.0, 1.0))
# A maximum on the edge of invertibility is approached from inside, to within 0.001 of its log-likelihood.
_BARRIER_WEIGHTS = (0.1, 0.01, 0.001)

_ARRIVED, _BLOCKED, _FAILED = range(3)


class Scratch(NamedTuple):
    vectors: Floats  # the score, the step and the trial point
    matrices: Floats  # the observed and the expected information, and a factor
    reflections: Floats


@inline
def _newton_step(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, weight: float, scratch: Scratch
) -> float:
    """Fill the step, and return its squared length in standard errors."""
    score, step, unused = scratch.vectors[0], scratch.vectors[1], scratch.vectors[2]
    observed, expected, factor = scratch.matrices[0], scratch.matrices[1], scratch.matrices[2]
    ma = positions(structure, work.regressors)[1]
    differentiate(structure, work, has_gaps, parameters)
    sum_score(structure, work, score)
    sum_information(structure, work, OBSERVED_INFORMATION, observed)
    add_curvature(structure, work, has_gaps, parameters, observed)
    if weight:
        add_barrier(scratch.reflections, weight, ma, score, observed)
    for attempt, (share, ridge) in enumerate(_BLENDS):
        if attempt == 1:
            sum_information(structure, work, EXPECTED_INFORMATION, expected)
            if weight:
                add_barrier(scratch.reflections, weight, ma, unused, expected)
        for i in range(len(score)):
            for j in range(i + 1):
                factor[i, j] = (1.0 - share) * observed[i, j] + share * expected[i, j] if share else observed[i, j]
            factor[i, i] *= 1.0 + ridge
        if solve_positive(factor, score, step):
            return dot(score, step)
    return math.nan


@kernel
def _climb(
    structure: Structure,
    work: Workspace,
    has_gaps: bool,
    parameters: Floats,
    tolerance: float,
    weight: float,
    patience: int,
    scratch: Scratch,
) -> tuple[int, float]:
    """Maximise the log-likelihood less `weight` times the barrier, or stop once blocked `patience` times."""
    step, trial = scratch.vectors[1], scratch.vectors[2]
    _, ma, dispersion = positions(structure, work.regressors)
    height, reached, decrement, fraction = -math.inf, -math.inf, math.inf, 0.0
    for iteration in range(_MOST_ITERATIONS):
        blocked, accepted = False, False
        for _ in range(_MOST_HALVINGS if iteration else 1):
            for i in range(len(parameters)):
                trial[i] = parameters[i] + fraction * step[i] if iteration else parameters[i]
            penalty = barrier(structure.ma_lags, trial[ma:dispersion], scratch.reflections)
            if penalty == math.inf:
                blocked = True
            else:
                value = log_likelihood(structure, work, has_gaps, trial)
                if value - weight * penalty > height:
                    height, reached, accepted = value - weight * penalty, value, True
                    break
            fraction *= 0.5
        if not accepted:
            log_likelihood(structure, work, has_gaps, parameters)
            return _ARRIVED if decrement < _FLAT else _BLOCKED if blocked else _FAILED, reached
        copy(parameters, trial)
        patience -= blocked
        if patience == 0:
            return _BLOCKED, reached
        decrement = _newton_step(structure, work, has_gaps, parameters, weight, scratch)
        if not decrement >= tolerance:
            return _ARRIVED if decrement < tolerance else _FAILED, reached
        fraction = min(1.0, 2.0 / abs(step[dispersion])) if structure.precision_link == FIXED else 1.0
    return _FAILED, reached


@kernel
def maximise(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, tolerance: float, scratch: Scratch
) -> tuple[bool, float]:
    """Move `parameters` to the maximum, leaving the table filled there. Returns success and the log-likelihood."""
    arrived = False
    for stage in range(len(_BARRIER_WEIGHTS) + 2):
        free = stage == 0 or stage > len(_BARRIER_WEIGHTS)
        weight = 0.0 if free else _BARRIER_WEIGHTS[stage - 1]
        patience = 3 if stage == 0 else 1 if free else _MOST_ITERATIONS
        enough = tolerance if free else max(tolerance, 0.01 * weight)
        outcome, value = _climb(structure, work, has_gaps, parameters, enough, weight, patience, scratch)
        if stage == 0 and outcome != _BLOCKED:
            return outcome == _ARRIVED, value
        # The last stage drops the barrier, in case the maximum lies just inside.
        arrived = outcome == _ARRIVED or (free and arrived)
    return arrived, value
