"""What Python calls to fit, filter and refit."""

import math

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.kernels.arma.layout import (
    COUNTED,
    EXPECTED_INFORMATION,
    INFLATED_ROWS,
    OFFSET,
    ROWS,
    SPARE,
    Structure,
    Workspace,
    largest,
    positions,
)
from brimcast.kernels.arma.likelihood import log_likelihood, sum_information, sum_score
from brimcast.kernels.arma.optimiser import Scratch, maximise
from brimcast.kernels.arma.polynomials import POLYNOMIAL_ROWS, polynomial_width
from brimcast.kernels.arma.residuals import fill_residuals
from brimcast.kernels.arma.sample import load_sample
from brimcast.kernels.arma.start import choose_start, hold
from brimcast.kernels.compiler import entry
from brimcast.kernels.families import INFLATED_BETA
from brimcast.kernels.vectors import copy, padded

# Starts tried in turn until one converges: the least-squares AR coefficients times each of these.
_AR_SCALES = (1.0, 0.9, 0.0)
# The attempt before those, from the caller's own start.
_GIVEN_START = -1
# Log-likelihoods this close count as the same maximum.
_SAME_MAXIMUM = 0.01


@entry
def _allocate(structure: Structure, regressors: Floats) -> Workspace:
    width = padded(regressors.shape[1])
    table = np.zeros((INFLATED_ROWS if structure.family == INFLATED_BETA else ROWS, width))
    jacobian = np.zeros((positions(structure).end, width))
    return Workspace(table, jacobian, regressors, np.zeros((POLYNOMIAL_ROWS, polynomial_width(structure))))


@entry
def fit_many(
    structure: Structure,
    log_odds: Floats,
    regressors: Floats,
    offsets: Floats,
    start: Floats,
    tolerance: float,
    residual_kind: int,
) -> tuple[Floats, Floats, Flags, Floats, Floats, Floats]:
    """Fit each row of `log_odds`, or the one row under each row of `offsets`.

    An empty `start` means least squares. A negative `residual_kind` means none. Returns, for each fit, the
    estimates, the log-likelihood, whether it converged, the expected information, the score and the counted
    residuals. The information and the score cover held parameters too.
    """
    work = _allocate(structure, regressors)
    table = work.table
    size = len(work.jacobian)
    length = regressors.shape[1]
    lags, seasonal_lags, _ = structure.ma
    reflections = np.zeros((2, 1 + max(len(lags), len(seasonal_lags)), 1 + max(largest(lags), largest(seasonal_lags))))
    scratch = Scratch(np.zeros((3, size)), np.zeros((3, size, size)), reflections)
    count = max(len(log_odds), len(offsets))
    # The extra row holds the point being tried.
    estimates = np.zeros((count + 1, size))
    information = np.zeros((count, size, size))
    scores = np.zeros((count, size))
    log_likelihoods = np.zeros(count)
    converged = np.zeros(count, np.bool_)
    residuals = np.zeros((count, length if residual_kind >= 0 else 0))
    trial = estimates[count]
    has_gaps = False
    first_attempt = _GIVEN_START if len(start) else 0

    for i in range(count):
        if i < len(log_odds):
            has_gaps = load_sample(structure, log_odds[i], table)
        if i < len(offsets):
            copy(table[OFFSET, :length], offsets[i])
        log_likelihoods[i] = -math.inf
        for attempt in range(first_attempt, len(_AR_SCALES)):
            if attempt == _GIVEN_START:
                copy(trial, start)
                hold(structure, trial)
            else:
                choose_start(structure, work, has_gaps, _AR_SCALES[attempt], trial, scratch)
            success, reached = maximise(structure, work, has_gaps, trial, tolerance, scratch)
            # A lower maximum is no answer while a higher point is known.
            if reached > log_likelihoods[i] - _SAME_MAXIMUM:
                log_likelihoods[i] = reached
                converged[i] = success
                copy(estimates[i], trial)
                sum_information(structure, work, EXPECTED_INFORMATION, information[i])
                sum_score(structure, work, scores[i])
            if converged[i]:
                break
        if residual_kind >= 0 and converged[i]:
            fill_residuals(structure, table, residual_kind, table[SPARE])
            # Close up the counted steps: the next step overwrites one that is not counted.
            kept = 0
            for t in range(length):
                residuals[i, kept] = table[SPARE, t]
                kept += table[COUNTED, t] != 0.0
    return estimates[:count], log_likelihoods, converged, information, scores, residuals


@entry
def evaluate_many(
    structure: Structure, log_odds: Floats, regressors: Floats, offsets: Floats, parameters: Floats
) -> tuple[Floats, Workspace]:
    """The log-likelihood of each row of `log_odds`, or under each row of `parameters`, and the last table."""
    work = _allocate(structure, regressors)
    if len(offsets):
        copy(work.table[OFFSET, : regressors.shape[1]], offsets[0])
    log_likelihoods = np.zeros(max(len(log_odds), len(parameters)))
    has_gaps = False
    for i in range(len(log_likelihoods)):
        if i < len(log_odds):
            has_gaps = load_sample(structure, log_odds[i], work.table)
        log_likelihoods[i] = log_likelihood(structure, work, has_gaps, parameters[min(i, len(parameters) - 1)])
    return log_likelihoods, work


@entry
def residuals_of(structure: Structure, table: Floats, kind: int) -> Floats:
    """The residual at each column of a table that `evaluate_many` has filled."""
    residuals = np.zeros(table.shape[1])
    fill_residuals(structure, table, kind, residuals)
    return residuals
