"""Newton's method with step halving, leaning on Fisher scoring wherever the likelihood is not concave."""

import math
from typing import NamedTuple

from brimcast.arrays import Floats
from brimcast.kernels.arma.curvature import add_curvature
from brimcast.kernels.arma.invertibility import add_barrier, barrier
from brimcast.kernels.arma.layout import (
    CONSTANT,
    EXPECTED_INFORMATION,
    OBSERVED_INFORMATION,
    Structure,
    Workspace,
    is_held,
    positions,
)
from brimcast.kernels.arma.likelihood import log_likelihood, sum_information, sum_score
from brimcast.kernels.arma.recursion import differentiate
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.vectors import copy, dot, leave_out, solve_positive

_MOST_ITERATIONS = 300
_MOST_HALVINGS = 40
# Where rounding hides any further gain, a step this short (in squared standard errors) counts as convergence.
_NEGLIGIBLE_DECREMENT = 1e-3
# The most that one step may change the logarithm of a constant dispersion.
_LONGEST_DISPERSION_STEP = 2.0
# Shares of the expected information, and ridges, tried in turn until the matrix is positive definite.
_BLENDS = ((0.0, 0.0), (0.02, 0.0), (0.1, 0.0), (0.3, 0.0), (0.6, 0.0), (1.0, 1e-10), (1.0, 1e-5), (1.0, 1.0))
# A maximum on the edge of invertibility is approached from inside, to within 0.001 of its log-likelihood.
_BARRIER_WEIGHTS = (0.1, 0.01, 0.001)
# A stage with a barrier is solved only to this share of the barrier's weight.
_BARRIER_TOLERANCE = 0.01
# The first search turns to the barrier once this many of its steps have met the edge of invertibility.
_MOST_BLOCKED_STEPS = 3

# How a search ends. It is blocked where its steps keep leaving the invertible region.
_CONVERGED, _BLOCKED, _FAILED = range(3)


class Scratch(NamedTuple):
    """The optimiser's arrays, allocated once by the caller, since inner kernels cannot allocate."""

    vectors: Floats  # the score, the step and the trial point
    matrices: Floats  # the observed and the expected information, and a factor
    reflections: Floats  # what `invertibility.barrier` fills


@inline
def _newton_step(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, weight: float, scratch: Scratch
) -> float:
    """Fill the step, and return the Newton decrement: its squared length in standard errors. NaN if there is none.

    Call `differentiate` first.
    """
    score, step, unused = scratch.vectors[0], scratch.vectors[1], scratch.vectors[2]
    observed, expected, factor = scratch.matrices[0], scratch.matrices[1], scratch.matrices[2]
    sum_score(structure, work, score)
    sum_information(structure, work, OBSERVED_INFORMATION, observed)
    add_curvature(structure, work, has_gaps, parameters, observed)
    if weight:
        add_barrier(structure, parameters, scratch.reflections, weight, score, observed)
    for attempt, (share, ridge) in enumerate(_BLENDS):
        if attempt == 1:
            # Only now is the expected information needed: the first attempt uses the observed alone.
            sum_information(structure, work, EXPECTED_INFORMATION, expected)
            if weight:
                add_barrier(structure, parameters, scratch.reflections, weight, unused, expected)
        for i in range(len(score)):
            for j in range(i + 1):
                factor[i, j] = (1.0 - share) * observed[i, j] + share * expected[i, j] if share else observed[i, j]
            factor[i, i] *= 1.0 + ridge
        for i in range(len(score)):
            if is_held(structure, i):
                leave_out(i, factor, score)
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
    """Maximise the log-likelihood less `weight` times the barrier, or stop once blocked `patience` times.

    Returns how the search ended, and the log-likelihood that it reached.
    """
    step, trial = scratch.vectors[1], scratch.vectors[2]
    dispersion = positions(structure).dispersion
    objective = -math.inf
    reached = -math.inf
    decrement = math.inf
    fraction = 0.0
    for iteration in range(_MOST_ITERATIONS):
        # The first iteration has no step yet, and only evaluates the starting point.
        has_step = iteration > 0
        tries = _MOST_HALVINGS if has_step else 1
        blocked = False
        accepted = False
        for _ in range(tries):
            for i in range(len(parameters)):
                trial[i] = parameters[i] + fraction * step[i] if has_step else parameters[i]
            penalty = barrier(structure, trial, scratch.reflections)
            if penalty == math.inf:
                blocked = True
            else:
                value = log_likelihood(structure, work, has_gaps, trial)
                if value - weight * penalty > objective:
                    objective = value - weight * penalty
                    reached = value
                    accepted = True
                    break
            fraction *= 0.5
        if not accepted:
            # The table holds a rejected trial, so fill it again at the best point.
            log_likelihood(structure, work, has_gaps, parameters)
            differentiate(structure, work, has_gaps, parameters)
            if decrement < _NEGLIGIBLE_DECREMENT:
                return _CONVERGED, reached
            if blocked:
                return _BLOCKED, reached
            return _FAILED, reached
        copy(parameters, trial)
        differentiate(structure, work, has_gaps, parameters)
        if blocked:
            patience -= 1
        if patience == 0:
            return _BLOCKED, reached
        decrement = _newton_step(structure, work, has_gaps, parameters, weight, scratch)
        if math.isnan(decrement):
            return _FAILED, reached
        if decrement < tolerance:
            return _CONVERGED, reached
        fraction = 1.0
        if structure.precision_link == CONSTANT:
            fraction = min(1.0, _LONGEST_DISPERSION_STEP / abs(step[dispersion]))
    return _FAILED, reached


@kernel
def maximise(
    structure: Structure, work: Workspace, has_gaps: bool, parameters: Floats, tolerance: float, scratch: Scratch
) -> tuple[bool, float]:
    """Move `parameters` to the maximum, and fill the workspace there. Returns success and the log-likelihood.

    The first stage has no barrier, and is usually the only one. If the edge of invertibility blocks it, a stage
    follows for each barrier weight. The last stage drops the barrier, in case the maximum lies just inside.
    """
    last_stage = len(_BARRIER_WEIGHTS) + 1
    converged = False
    for stage in range(last_stage + 1):
        weight = 0.0
        stage_tolerance = tolerance
        if stage == 0:
            patience = _MOST_BLOCKED_STEPS
        elif stage == last_stage:
            patience = 1
        else:
            patience = _MOST_ITERATIONS
            weight = _BARRIER_WEIGHTS[stage - 1]
            stage_tolerance = max(tolerance, _BARRIER_TOLERANCE * weight)
        outcome, value = _climb(structure, work, has_gaps, parameters, stage_tolerance, weight, patience, scratch)
        if stage == 0 and outcome != _BLOCKED:
            return outcome == _CONVERGED, value
        # A maximum on the edge blocks the last stage, which does not undo the convergence of the stage before.
        converged = outcome == _CONVERGED or (stage == last_stage and converged)
    return converged, value
