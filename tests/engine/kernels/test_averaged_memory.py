"""The network's memory of readings that are means over their steps."""

import numpy as np
import pytest
from scipy import signal

from brimcast.kernels.network.memory import DEVIATION
from brimcast.models.quantile_net.laws import Scores
from brimcast.models.quantile_net.memory import Component, Memory, fit_memory


@pytest.mark.parametrize("half_life", [1, 4, 1024])
def test_the_filter_gives_the_gaussian_law_of_an_averaged_component(half_life):
    memory = Memory((Component(half_life, is_averaged=True),))
    lags = np.abs(np.subtract.outer(np.arange(50.0), np.arange(50.0)))
    covariances = memory.components[0].autocovariances(lags) + memory.noise * np.eye(50)
    table = memory.filter(Scores(np.zeros(50), np.zeros(50)))
    np.testing.assert_allclose(table[:, DEVIATION], np.linalg.cholesky(covariances).diagonal())


def test_the_means_of_a_fading_process_get_changes_as_small_as_their_own():
    shocks = np.random.default_rng(0).normal(size=400_000)
    means = signal.lfilter([1], [1, -(0.5 ** (1 / 40))], shocks).reshape(-1, 20).mean(axis=1)
    scores = means / means.std()
    memory = fit_memory(Scores(scores, np.zeros(len(scores))), None)
    at_one_step = sum(component.autocovariances(np.ones(1))[0] for component in memory.components)
    assert 2 * (1 - at_one_step) == pytest.approx(np.diff(scores).var(), rel=0.05)
