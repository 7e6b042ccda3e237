"""The compiled factorisations and draws, against NumPy's."""

import numpy as np
import pytest
from scipy import signal, stats

import brimcast
from brimcast.kernels.cholesky import nested_deviances
from brimcast.statistics.inference import covariance_root, draw_parameters
from tests.support.models import estimates, noise


def test_nested_deviances_are_those_of_least_squares():
    rows = noise((5, 80)) + np.arange(5)[:, None]
    expected = []
    for count in range(5):
        design = np.column_stack([np.ones(80), *rows[:count]])
        expected.append(80 * np.log(np.linalg.lstsq(design, rows[-1])[1][0]))
    np.testing.assert_allclose(nested_deviances(rows), expected, rtol=1e-8)


@pytest.mark.parametrize("nearness", [1, 1e-5], ids=["sound", "nearly singular"])
def test_the_covariance_root_inverts_the_information(nearness):
    rows = noise((4, 30)) * np.array([[1e-4], [1], [1], [1e5]])
    rows[2] = rows[1] + nearness * rows[2]
    root = covariance_root(rows @ rows.T)
    np.testing.assert_allclose(root @ root.T, np.linalg.inv(rows @ rows.T), rtol=1e-3)
    rows[2] = rows[1]
    assert covariance_root(rows @ rows.T) is None


def test_parameter_draws_are_normal_with_the_given_covariance():
    mean, root = np.array([1.0, -2.0, 30.0]), noise((3, 3))
    draws = np.concatenate([draw_parameters(mean, root, seed) for seed in range(100)])
    np.testing.assert_allclose(draws.mean(axis=0), mean)
    standard = np.linalg.solve(root, (draws[::2] - mean).T)
    np.testing.assert_allclose(np.cov(standard), np.eye(3), atol=0.03)
    assert stats.kstest(standard.ravel(), "norm").pvalue > 0.01


def test_a_linear_fit_keeps_its_digits_on_nearly_collinear_lags_and_across_blocks():
    values = 1000 + signal.lfilter([1], [1, -1.98, 0.9801], 1e-3 * noise(1500))
    design = np.column_stack([np.ones(1497), values[2:-1], values[1:-2], values[:-3]])
    found = estimates(brimcast.fit(brimcast.Series(values), brimcast.Linear(lags=3)))
    np.testing.assert_allclose(list(found.values()), np.linalg.lstsq(design, values[3:], rcond=1e-15)[0], rtol=1e-5)
