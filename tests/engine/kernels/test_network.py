"""The network's kernels, against plain NumPy and exact Gaussian conditioning."""

import numpy as np
import pytest
from scipy import special, stats

from brimcast.kernels.network.layers import BATCH, add_outputs
from brimcast.kernels.network.memory import DEVIATION, MEAN, draw_paths
from brimcast.kernels.network.training import train
from brimcast.models.quantile_net.laws import LEVELS, LOWEST_SCORE, SCORE_STEP, SCORES, Scores, scores_of, values_at
from brimcast.models.quantile_net.memory import Component, Memory, fit_memory
from tests.support.models import noise

WIDTH, INPUTS = 32, 12
MEMORY = Memory((Component(2, share=0.4), Component(16, share=0.2), Component(48, period=12.0, share=0.3)))


def network():
    return (0.3 * noise((INPUTS + 2 * WIDTH + 3, WIDTH))).astype(np.float32)


def plain_outputs(weights, values):
    for layer, matrix in enumerate(np.split(weights[:-3].astype(float), [INPUTS, INPUTS + WIDTH])):
        values = values @ matrix + weights[layer - 3]
        if layer < 2:
            values = values * (0.5 + values / (2 * np.sqrt(4 + values**2)))
    return values


@pytest.mark.parametrize("rows", [0, 1, BATCH, 300])
def test_the_outputs_are_those_of_plain_matrix_products(rows):
    inputs, totals = noise((rows, INPUTS), 1).astype(np.float32), np.ones((rows, WIDTH), np.float32)
    add_outputs(network(), inputs, totals)
    np.testing.assert_allclose(totals, 1 + plain_outputs(network(), inputs), atol=1e-5)


def test_the_first_step_moves_every_weight_against_the_numerical_gradient():
    inputs, targets = noise((BATCH, INPUTS), 1).astype(np.float32), noise(BATCH, 2)

    def loss(weights):
        errors = targets[:, None] - plain_outputs(weights, inputs)
        return np.maximum(LEVELS * errors, (LEVELS - 1) * errors).sum()

    start, trained = network().astype(float), network()
    limits = np.column_stack([targets, targets]).astype(np.float32)
    train(trained, inputs, limits, LEVELS.astype(np.float32), np.arange(BATCH), np.array([0.01]), np.zeros(len(start)))
    for row in range(len(start)):
        nudge = np.zeros_like(start)
        nudge[row, row % WIDTH] = 1e-7
        slope = (loss(start + nudge) - loss(start - nudge)) / 2e-7
        # Adam's first step is the rate times the gradient's sign.
        assert (trained - start)[row, row % WIDTH] == pytest.approx(-0.01 * np.sign(slope), rel=1e-3)


def covariances(memory, steps):
    lags = np.abs(np.subtract.outer(np.arange(steps), np.arange(steps))).astype(float)
    return sum(component.autocovariances(lags) for component in memory.components) + memory.noise * np.eye(steps)


def test_the_filter_and_the_paths_give_the_gaussian_law_given_scores_with_gaps():
    scores = noise(40)
    scores[[3, 20, 21, 22, 39]] = np.nan
    known, ahead, joint = np.flatnonzero(~np.isnan(scores)), np.arange(40, 55), covariances(MEMORY, 55)
    gains = np.linalg.solve(joint[np.ix_(known, known)], joint[np.ix_(known, ahead)])
    mean, covariance = scores[known] @ gains, joint[np.ix_(ahead, ahead)] - joint[np.ix_(ahead, known)] @ gains

    past = Scores(scores, np.zeros(40))
    table = MEMORY.filter_ahead(past, np.full(15, np.nan))
    np.testing.assert_allclose(table[:, MEAN], mean, atol=1e-10)
    np.testing.assert_allclose(table[:, DEVIATION] ** 2, covariance.diagonal())
    table, laws = MEMORY.filter_ahead(past, np.zeros(15)), np.tile(SCORES, (15, 1))
    paths = draw_paths(MEMORY.states, table, laws, LOWEST_SCORE, SCORE_STEP, 100_000, 1)
    np.testing.assert_allclose(paths.mean(axis=1), mean, atol=0.015)
    np.testing.assert_allclose(np.cov(paths), covariance, atol=0.015)


@pytest.mark.parametrize("side", [-1.0, 1.0])
def test_a_score_on_a_bound_counts_as_a_truncated_normal(side):
    memory = Memory((Component(4, share=0.9),))
    limits = (-np.inf, 0.4) if side < 0 else (0.4, np.inf)
    carried = 0.9 * 0.5**0.25
    ((mean, deviation),) = memory.filter_ahead(Scores(np.array([0.4]), np.array([side])), np.zeros(1))[:, :2]
    assert mean == pytest.approx(carried * stats.truncnorm.mean(*limits))
    assert deviation**2 == pytest.approx(1 - carried**2 * (1 - stats.truncnorm.var(*limits)))


@pytest.mark.parametrize("floor", [-np.inf, -0.3], ids=["free", "a third on the floor"])
def test_the_fitted_memory_has_the_true_autocorrelations(floor):
    table = MEMORY.filter_ahead(Scores(np.empty(0), np.empty(0)), np.zeros(30_000))
    drawn = draw_paths(MEMORY.states, table, np.tile(SCORES, (30_000, 1)), LOWEST_SCORE, SCORE_STEP, 1, 1)[:, 0]
    fitted = fit_memory(Scores(np.maximum(drawn, floor), -1.0 * (drawn <= floor)), 12.0)
    np.testing.assert_allclose(covariances(fitted, 40)[0], covariances(MEMORY, 40)[0], atol=0.05)


def test_scores_and_values_are_each_others_reverse_out_into_the_tails():
    scores = np.linspace(-3.9, 3.9, 50)
    laws = np.tile(special.expit(0.3 * SCORES), (50, 1))
    np.testing.assert_allclose(scores_of(laws, values_at(laws, scores), (0, 1)).values, scores, atol=1e-9)
