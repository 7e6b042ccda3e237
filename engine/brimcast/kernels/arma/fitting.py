"""What Python calls to fit, filter and refit."""

import math

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.kernels.arma.layout import (
    COUNTED,
    EXPECTED_INFORMATION,
    OFFSET,
    ROWS,
    SPARE,
    Structure,
    Workspace,
    parameter_count,
)
from brimcast.kernels.arma.likelihood import log_likelihood, sum_information
from brimcast.kernels.arma.optimiser import Scratch, maximise
from brimcast.kernels.arma.recursion import differentiate
from brimcast.kernels.arma.residuals import fill_residuals
from brimcast.kernels.arma.sample import load_sample
from brimcast.kernels.arma.start import choose_start
from brimcast.kernels.compiler import entry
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
    return Workspace(np.zeros((ROWS, width)), np.zeros((parameter_count(structure, regressors), width)), regressors)


@entry
def fit_many(
    structure: Structure,
    log_odds: Floats,
    regressors: Floats,
    offsets: Floats,
    start: Floats,
    tolerance: float,
    residual_kind: int,
) -> tuple[Floats, Floats, Flags, Floats, Floats]:
    """Fit each row of `log_odds`, or the one row under each row of `offsets`.

    An empty `start` means least squares. A negative `residual_kind` means none. Returns, for each fit, the
    estimates, the log-likelihood, whether it converged, the expected information and the counted residuals.
    """
    work = _allocate(structure, regressors)
    table = work.table
    size = len(work.jacobian)
    length = regressors.shape[1]
    largest_lag = structure.ma_lags[-1] if len(structure.ma_lags) else 0
    scratch = Scratch(
        np.zeros((3, size)), np.zeros((3, size, size)), np.zeros((1 + len(structure.ma_lags), 1 + largest_lag))
    )
    count = max(len(log_odds), len(offsets))
    # The extra row holds the point being tried.
    estimates = np.zeros((count + 1, size))
    information = np.zeros((count, size, size))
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
            else:
                choose_start(structure, work, has_gaps, _AR_SCALES[attempt], trial, scratch)
            success, reached = maximise(structure, work, has_gaps, trial, tolerance, scratch)
            # A lower maximum is no answer while a higher point is known.
            if reached > log_likelihoods[i] - _SAME_MAXIMUM:
                log_likelihoods[i] = reached
                converged[i] = success
                copy(estimates[i], trial)
                differentiate(structure, work, has_gaps, trial)
                sum_information(structure, work, EXPECTED_INFORMATION, information[i])
            if converged[i]:
                break
        if residual_kind >= 0 and converged[i]:
            fill_residuals(structure, table, residual_kind, table[SPARE])
            # Close up the counted steps: the next step overwrites one that is not counted.
            kept = 0
            for t in range(length):
                residuals[i, kept] = table[SPARE, t]
                kept += table[COUNTED, t] != 0.0
    return estimates[:count], log_likelihoods, converged, information, residuals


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
