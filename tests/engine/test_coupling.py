"""Reordering paths so that they move together."""

import numpy as np
import pytest

from brimcast.forecasting.totals import Coupling


def walks(seed):
    return np.random.default_rng(seed).normal(size=(8, 4000)).cumsum(axis=0)


def test_each_series_keeps_its_values_and_its_memory_and_gains_the_correlation():
    errors = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 2000).T
    errors[1, :1200] = np.nan
    coupling = Coupling(errors, 8, 4000, seed=1)
    first, second = (coupling.reorder(index, walks(index)) for index in range(2))
    assert np.array_equal(np.sort(first), np.sort(walks(0)))
    assert np.corrcoef(first) == pytest.approx(np.corrcoef(walks(0)), abs=0.05)
    assert np.corrcoef(first, second).diagonal(8) == pytest.approx(0.7, abs=0.08)
    assert coupling.unmeasured() == []


def test_errors_that_follow_one_another_a_step_later_couple_the_distant_steps():
    upstream = np.random.default_rng(0).normal(size=2001)
    coupling = Coupling(np.array([upstream[1:], upstream[:-1]]), 8, 4000, seed=1)
    noise = np.random.default_rng(1).normal(size=(2, 8, 4000))
    correlations = np.corrcoef(coupling.reorder(0, noise[0]), coupling.reorder(1, noise[1])).diagonal(8)
    assert correlations[[0, 1, 3, 7]] == pytest.approx([0, 1 / 2, 3 / 4, 7 / 8], abs=0.06)


def test_many_series_and_steps_with_no_spread():
    generator = np.random.default_rng(0)
    coupling = Coupling(generator.normal(size=1000) + generator.normal(size=(60, 1000)), 8, 4000, seed=1)
    paths = [np.where(np.arange(8)[:, None] == 2, 0, walks(index)) for index in range(60)]
    total = sum(coupling.reorder(index, own) for index, own in enumerate(paths))
    assert total[0].var() == pytest.approx(60 + 60 * 59 / 2, rel=0.1)
    assert not total[2].any()
    assert not coupling.reorder(0, np.zeros((8, 4000))).any()
