"""Adding up whole paths so that they move together."""

import numpy as np
import pytest

from brimcast.forecasting.coupling import PathSum
from brimcast.forecasting.dependence import standard_errors

ERRORS = 2000


def walks(steps=8, count=2000, seed=0):
    return np.random.default_rng(seed).normal(size=(steps, count)).cumsum(axis=0)


def errors_of(members, correlation, length=ERRORS, seed=1):
    generator = np.random.default_rng(seed)
    common, own = generator.normal(size=length), generator.normal(size=(members, length))
    return correlation**0.5 * common + (1 - correlation) ** 0.5 * own


def sum_of(paths, errors, seed=1):
    total = PathSum(seed)
    for own, own_errors in zip(paths, errors, strict=True):
        total.add(own, own_errors)
    return total


def correlations(first, second):
    return np.corrcoef(first, second).diagonal(len(first))


def correlations_reached(errors, paths=None):
    """At each step, between two members that were drawn with one seed."""
    paths = walks() if paths is None else paths
    return correlations(paths, sum_of([paths, paths], errors).paths - paths)


def test_one_member_is_the_sum_and_is_not_changed_by_the_next():
    paths, total = walks(), PathSum(1)
    assert np.array_equal(total.add(paths, np.full(400, np.nan)), np.arange(2000))
    assert np.array_equal(total.paths, paths)
    assert total.unmeasured == []
    total.add(paths, np.full(400, np.nan))
    assert np.array_equal(paths, walks())


def test_paths_stay_whole_and_each_is_used_once():
    first, second, errors = walks(), walks(seed=2), errors_of(2, 0.5)
    total = sum_of([first], errors[:1])
    order = total.add(second, errors[1])
    assert np.array_equal(np.sort(order), np.arange(2000))
    assert np.array_equal(total.paths, first + second[:, order])


@pytest.mark.parametrize(("steps", "count"), [(1, 400), (6, 2000), (30, 400), (3000, 50), (5, 2), (5, 1)])
@pytest.mark.parametrize("weights", [(1, 1), (1, 1, 1), (1e-3, 1e6)])
def test_copies_add_up_exactly(steps, count, weights):
    paths, errors = walks(steps, count).clip(-1, None), errors_of(1, 0, 400)[0]
    errors[::7] = np.nan
    total = sum_of([weight * paths for weight in weights], [weight * errors for weight in weights])
    assert np.allclose(total.paths, sum(weights) * paths, rtol=1e-12, atol=0)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.7])
def test_members_get_the_correlation_of_their_errors(correlation):
    reached = correlations_reached(errors_of(2, correlation))
    assert reached.mean() == pytest.approx(correlation, abs=0.06)
    assert reached == pytest.approx(correlation, abs=0.15)


def test_a_short_history_gets_a_margin():
    errors = errors_of(2, 0.5, 25)
    measured = np.corrcoef(list(map(standard_errors, errors)))[0, 1]
    expected = np.tanh(1.2 * np.arctanh(measured))
    assert correlations_reached(errors, walks(1, 20_000))[0] == pytest.approx(expected, abs=0.015)
    assert expected > measured + 0.04


def test_opposed_members_offset():
    assert correlations_reached(errors_of(2, 1) * [[1], [-1]]).max() < -0.9


def test_errors_that_follow_one_another_a_step_later_couple_the_distant_steps():
    upstream = errors_of(1, 0)[0]
    errors = [upstream[1:], upstream[:-1]]
    assert correlations_reached(errors, walks(steps=1))[0] == pytest.approx(0, abs=0.1)
    # A whole path cannot be unrelated at its first step and as one at its last, so the leads meet in between.
    assert correlations_reached(errors).mean() == pytest.approx(0.7, abs=0.1)


def test_members_that_do_not_share_their_shocks_are_coupled_too():
    first, second = np.exp(walks() / 3), np.exp(walks(seed=2) / 3)
    reached = correlations(first, sum_of([first, second], errors_of(2, 0.5, 20_000)).paths - first)
    assert reached.mean() == pytest.approx(0.5, abs=0.05)


def test_shared_shocks_couple_every_step_and_ramp_of_a_long_forecast_with_a_short_memory():
    paths = np.random.default_rng(0).normal(size=(300, 1000))
    total = sum_of([paths] * 2, errors_of(2, 0.5, 20_000)).paths
    assert total.std() == pytest.approx(3**0.5, rel=0.04)
    assert np.diff(total, axis=0).std() == pytest.approx(6**0.5, rel=0.04)
    assert total.sum(axis=0).std() == pytest.approx(900**0.5, rel=0.1)


def test_members_that_go_together_only_slowly_keep_their_ramps_apart():
    slow = np.repeat(errors_of(1, 0, ERRORS // 20)[0], 20)
    paths = walks(24)
    second = sum_of([paths] * 2, slow + errors_of(2, 0, seed=2)).paths - paths
    assert correlations(paths, second)[-1] > 0.75
    assert correlations(np.diff(paths, axis=0), np.diff(second, axis=0)).mean() < 0.4


def test_a_faulty_reading_and_a_bias_decide_nothing():
    unrelated = errors_of(2, 0) + 1
    unrelated[:, 100] = 1e6
    assert correlations_reached(unrelated).mean() == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("correlation", [0, 0.1, 0.5])
def test_many_members_have_the_spread_of_their_summed_errors(correlation):
    total = sum_of([walks(count=400)] * 200, errors_of(200, correlation))
    expected = np.sqrt(200 + 200 * 199 * correlation) * walks(count=400).std(axis=1)
    assert (total.paths.std(axis=1) / expected).mean() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_nested_sums_with_one_seed_have_the_spread_of_a_flat_one(correlation):
    errors = errors_of(8, correlation)
    nested = sum_of([walks()], errors[:1])
    for own in errors[1:]:
        nested = sum_of([nested.paths, walks()], [nested.errors, own])
    assert nested.paths.std(axis=1) == pytest.approx(sum_of([walks()] * 8, errors).paths.std(axis=1), rel=0.1)


def test_a_large_young_member_does_not_hide_how_the_others_go_together():
    errors = errors_of(3, 0.6, 20_000)
    errors[0, :-2000] = np.nan
    total = sum_of([100 * walks(), walks()], errors[:2])
    before = total.paths.copy()
    order = total.add(walks(), errors[2])
    assert correlations(before, walks()[:, order]).mean() == pytest.approx(0.6, abs=0.12)
    assert total.unmeasured == []


@pytest.mark.parametrize("short", [0, 1])
@pytest.mark.parametrize("known", [0, 11])
def test_a_member_with_too_few_errors_is_named_and_half_correlated(short, known):
    errors = errors_of(2, 0)
    errors[short, known:] = np.nan
    assert sum_of([walks()] * 2, errors).unmeasured == [short]
    assert correlations_reached(errors).mean() == pytest.approx(0.5, abs=0.06)


def test_a_member_whose_errors_are_of_other_steps_is_named():
    errors = errors_of(2, 0)
    errors[0, 1000:] = errors[1, :1000] = np.nan
    assert sum_of([walks()] * 2, errors).unmeasured == [1]


def test_constant_members_and_nights_change_nothing():
    paths, errors = walks(48), errors_of(2, 0.5)
    paths[:10] = paths[24:34] = 0
    constant = np.full(paths.shape, 0.1)
    total = sum_of([constant, paths, constant, paths], [np.zeros(ERRORS), errors[0], errors[1] * np.nan, errors[1]])
    assert (total.paths[:10] == 0.2).all()
    assert total.paths[-1].std() == pytest.approx(3**0.5 * paths[-1].std(), rel=0.08)
    assert total.unmeasured == []


def test_members_that_never_vary_at_the_same_step():
    first, second = walks(2), walks(2)
    first[0] = second[1] = 0
    total = sum_of([first, second], errors_of(2, 0.5))
    assert np.array_equal(np.sort(total.paths), np.sort(walks(2)))


def test_the_seed_decides_the_order():
    first, again, other = (sum_of([walks()] * 2, errors_of(2, 0.5), seed).paths for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
