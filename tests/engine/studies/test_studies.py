import math

import numpy as np
import pytest
from scipy import stats

import brimcast
from brimcast.statistics import accuracy
from brimcast.statistics.criteria import information_criteria
from brimcast.studies.backtesting.study import BacktestOptions, BacktestStudy
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from tests.support.models import EVERY_MODEL, MONTHLY, codes, estimates, label, levels, monthly, noise
from tests.support.shared import reference, south

ARMA = brimcast.Barma(ar=1, ma=1)


@pytest.mark.parametrize("index", [0, 1])
def test_the_reference_portmanteau_tests(index):
    case = reference("portmanteau")[index]
    model = brimcast.fit(brimcast.Series(**case["series"]), brimcast.Barma(**case["model"]))
    np.testing.assert_allclose(model.residuals()[1:], case["residuals"], atol=1e-4)
    result = brimcast.portmanteau(model, lags=sorted({test["lags"] for test in case["tests"]}), replications=0)
    for found, expected in zip(result.tests, case["tests"], strict=True):
        assert (found.test, found.lags, found.df or 0) == (
            expected["test"],
            expected["lags"],
            pytest.approx(expected["df"] or 0),
        )
        assert (found.statistic, found.p_value) == pytest.approx((expected["statistic"], expected["p_value"]), rel=1e-4)


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        (brimcast.Barma(ar=1), {"intercept": 0, "ar1": 0.5, "precision": 120}),
        (brimcast.Karma(ma=1), {"intercept": 0, "ma1": 0.5, "shape": 10}),
        (brimcast.Uwarma(ar=1), {"intercept": 0, "ar1": 0.5, "shape": 8}),
    ],
    ids=["barma", "karma", "uwarma"],
)
def test_bootstrap_p_values_are_uniform_under_the_null(spec, truth):
    p_values = []
    for seed, values in enumerate(brimcast.simulate(spec, truth, 50, count=300).values):
        study = PortmanteauStudy(
            brimcast.fit(brimcast.Series(values), spec), PortmanteauOptions(lags=[8], replications=199, seed=seed)
        )
        p_values.append(
            [test.bootstrap_p_value for test in study.combine([study.run({"first": 0, "stop": 199})]).tests]
        )
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(p_values)) > 0.001


def test_bootstrap_results_do_not_depend_on_the_chunks():
    study = PortmanteauStudy(brimcast.fit(monthly(), ARMA), PortmanteauOptions(lags=[5, 12], replications=300))
    assert study.complete() == study.combine([study.run({"first": 0, "stop": 300})])


def test_a_raw_series_is_tested_against_its_permutations():
    assert {test.bootstrap_p_value for test in brimcast.portmanteau(monthly(), replications=99).tests} == {0.01}
    white = brimcast.portmanteau(brimcast.Series(noise(300)), lags=[10], replications=2000).tests[1]
    assert white.df == 10
    assert white.bootstrap_p_value == pytest.approx(white.p_value, abs=0.04)


@pytest.mark.parametrize("lags", [2, 146])
def test_impossible_lags_are_refused(lags):
    with pytest.raises(brimcast.InputError, match="above the 2 fitted"):
        brimcast.portmanteau(brimcast.fit(monthly(), ARMA), lags=[lags])


def test_the_criteria_by_hand():
    # k = 3 and n = 10, so the correction is 10/6; log 10 = 2.302585 and its logarithm is 0.834032.
    expected = {
        "aic": 26,
        "aicc": 30,
        "sic": 26.907755,
        "sicc": 31.512925,
        "hqic": 25.004195,
        "hqicc": 28.340324,
        "wic": 28.736647,
    }
    assert dict(information_criteria(20, 3, 10)) == pytest.approx(expected)


def test_the_accuracy_measures_by_hand():
    scores = accuracy.accuracy(np.array([2, 4, np.nan, 0]), np.array([1.0, 7, 5, 1]), 2.0)
    assert dict(scores) == pytest.approx(
        {"me": -1, "mae": 5 / 3, "rmse": math.sqrt(11 / 3), "mpe": -0.125, "mape": 0.625, "mase": 5 / 6}
    )
    # Right about +50% and -25%, and wrong about +10%.
    assert accuracy.directional_accuracy(
        np.array([2.0, 4, 10]), np.array([3.0, 3, 11]), np.array([2.5, 1, 9])
    ) == pytest.approx((2 / 3, 0.65 / 3))
    # The origins weigh 1/3 and 2/3, and the steps 2/3 and 1/3. The last origin has one step left.
    assert accuracy.rolling_horizon_weighted_error(np.array([[3, -6], [9, np.nan]])) == pytest.approx(2 / 3 + 2 / 3 + 4)
    # With all deciles at 0, the CRPS is the absolute error.
    assert accuracy.crps(np.array([3.0]), np.zeros((1, 9))) == pytest.approx([3])
    assert accuracy.crps(np.array([5.0]), np.arange(1.0, 10)[None]) == pytest.approx([2 * 4 / 9])


def test_the_eic1_penalty_estimates_twice_the_parameter_count():
    result = brimcast.select(south(), max_ar=1, max_ma=1, replications=1000)
    best = result.candidates[0]
    assert best.spec == result.selected.spec == ARMA
    assert 7 < best.eic1_penalty.estimate < 10.5
    assert 0.1 < best.eic1_penalty.std_error < 0.6
    assert best.criteria.eic1 == best.score == pytest.approx(best.eic1_penalty.estimate - 2 * best.log_likelihood)


def test_both_eic_penalties_are_near_2k_far_from_the_bounds():
    values = brimcast.simulate(brimcast.Barma(), {"intercept": 0, "precision": 100}, 300).values[0]
    only = brimcast.select(brimcast.Series(values), max_ar=0, max_ma=0, replications=20_000).candidates[0]
    for penalty in (only.eic1_penalty, only.eic2_penalty):
        assert penalty.estimate == pytest.approx(4, abs=0.3 + 3 * penalty.std_error)


def test_the_common_sample_scores_every_candidate_on_the_same_readings():
    def first_order(sample):
        result = brimcast.select(monthly(), max_ar=4, max_ma=0, criterion="aic", sample=sample)
        return next(entry.log_likelihood for entry in result.candidates if entry.spec.ar == 1)

    assert first_order("own") == pytest.approx(brimcast.fit(monthly(), brimcast.Barma(ar=1)).log_likelihood)
    assert first_order("common") == pytest.approx(
        brimcast.fit(monthly().window(3, 150), brimcast.Barma(ar=1)).log_likelihood
    )


def test_a_wide_grid_finds_the_true_family_and_season():
    options = {
        "families": ["barma", "karma", "uwarma"],
        "links": ["logit", "cauchit"],
        "harmonics": [0, 1],
        "varying_precision": [None, {}],
    }
    result = brimcast.select(monthly(600), max_ar=1, max_ma=1, criterion="sic", **options)
    assert len(result.candidates) == 3 * 4 * 2 * 2
    assert result.selected.spec == brimcast.Barma(ar=1, ma=1, harmonics=1)


def test_when_no_candidate_passes_q4_the_best_is_selected_with_a_warning():
    result = brimcast.select(monthly(400), max_ar=0, max_ma=1, criterion="aic")
    assert "none_passed" in codes(result)
    assert result.selected.spec == result.candidates[0].spec


def test_one_failing_candidate_does_not_fail_the_search():
    result = brimcast.select(brimcast.Series(noise(100)), model=brimcast.Setar(), thresholds=[0, 50])
    assert [entry.error and entry.error.code for entry in result.candidates] == [None, "empty_regime"]


def test_selection_by_forecasts():
    series = monthly()
    by_mae = brimcast.select(series, max_ar=2, max_ma=0, criterion="mae", horizon=4).candidates
    held_out = brimcast.fit(series.window(0, 146), by_mae[0].spec).forecast(4).plug_in
    assert by_mae[0].score == pytest.approx(np.abs(held_out - series.values[146:]).mean())
    for criterion, sign in (("rmse", 1), ("rhwe", 1), ("mda", -1), ("mdv", -1)):
        scores = [
            sign * entry.score for entry in brimcast.select(series, max_ar=2, max_ma=1, criterion=criterion).candidates
        ]
        assert scores == sorted(scores)
        assert scores[0] < scores[-1]


def test_a_grid_too_large_for_the_series_is_refused():
    with pytest.raises(brimcast.InputError, match=r"barma\(6, 6\)"):
        brimcast.select(monthly(20), max_ar=6, max_ma=6)


def test_elimination_keeps_the_lag_that_matters():
    growth = 0.05 * noise(402)
    spec, truth = brimcast.Uwarma(ar=1), {"intercept": 0, "x.g": 4, "ar1": 0.5, "shape": 15}
    values = brimcast.simulate(spec, truth, 400, covariates={"g": growth[:-2]}).values[0]
    series = brimcast.Series(values, covariates={"price": np.exp(np.cumsum(growth[2:])), "other": noise(400, 1)})
    result, model = brimcast.eliminate(series, model=spec, transforms={"price": "log_difference"}, significance=0.001)
    assert result.kept == ["price.lag2"]
    assert len(result.removed) == 5
    assert estimates(model)["x.price.lag2"] == pytest.approx(4, abs=0.4)
    assert result.known_future["price.lag2"] == pytest.approx(growth[-2:])


@pytest.mark.parametrize("options", [{}, {"refit": False}, {"window": "rolling", "window_length": 80}], ids=str)
@pytest.mark.parametrize("spec", EVERY_MODEL, ids=label)
def test_nothing_after_an_origin_reaches_its_forecast(spec, options):
    def forecasts(values):
        study = BacktestStudy(
            brimcast.Series(values, **MONTHLY),
            BacktestOptions(models=[spec], horizon=4, origins=3, paths=100, **options),
        )
        return np.reshape(study.run({"model": 0, "first": 0, "stop": 3})["forecasts"], (3, -1))

    # Readings on both bounds would change the margin and the guard, if they got through.
    changed = levels()
    changed[145:] = [100, 0, 100, 0, 100]
    before, after = forecasts(levels()), forecasts(changed)
    np.testing.assert_array_equal(before[:2], after[:2])
    assert (before[2] != after[2]).any()


def test_backtest_scores_by_hand():
    values = levels(60)
    result = brimcast.backtest(monthly(60), models=[ARMA], horizon=2, origins=3, step=5, point="plug_in")
    model, naive, seasonal = result.models
    assert (result.origins, result.origin_timestamps[-1]) == ([48, 53, 58], "2009-10-01")
    origins = np.array(result.origins)
    assert naive.steps[1].me == pytest.approx(np.mean(values[origins + 1] - values[origins - 1]))
    yardsticks = [np.abs(values[12:origin] - values[: origin - 12]).mean() for origin in origins]
    assert seasonal.steps[0].mase == pytest.approx(np.mean(np.abs(values[origins] - values[origins - 12]) / yardsticks))
    plug_ins = [brimcast.fit(monthly(origin), ARMA).forecast(1).plug_in[0] for origin in result.origins]
    assert model.steps[0].rmse == pytest.approx(np.sqrt(np.mean((values[origins] - plug_ins) ** 2)))


def test_the_true_models_intervals_cover_as_they_claim():
    result = brimcast.backtest(
        monthly(1500), models=[brimcast.Barma(ar=1, ma=1, harmonics=1)], horizon=1, origins=1000, refit=False
    )
    assert [entry.share for entry in result.models[0].overall.coverage] == pytest.approx([0.8, 0.95], abs=0.035)


def test_listed_lags_past_the_grid_stay_in_every_candidate():
    result = brimcast.select(monthly(), model=brimcast.Barma(ar=[1, 12]), max_ar=2, max_ma=0, criterion="aic")
    assert {entry.spec.ar for entry in result.candidates} == {(12,), (1, 12), (1, 2, 12)}


@pytest.mark.parametrize(
    ("template", "count"),
    [(brimcast.Setar(), 8), (brimcast.Nnet(), 2), (brimcast.Barc(u0=0.3), 3)],
    ids=["setar", "nnet", "barc"],
)
def test_every_template_honours_max_ar_and_owns_up_to_max_ma(template, count):
    result = brimcast.select(monthly(), model=template, max_ar=2, max_ma=1, max_hidden_units=1)
    assert (len(result.candidates), max(entry.spec.memory for entry in result.candidates)) == (count, 2)
    assert "option_unused" in codes(result)


def test_orders_that_the_template_rules_out_are_not_candidates():
    result = brimcast.select(monthly(), model=brimcast.Linear(lags=2, varying_momentum=True), max_ar=3)
    assert {entry.spec.lags for entry in result.candidates} == {2, 3}


def test_a_backtest_of_a_series_that_may_get_a_network_has_short_chunks():
    series = brimcast.Series(0.5 + 0.05 * noise(9000), start="2024-01-01T00:00", frequency="PT1H")
    chunks = BacktestStudy(series, BacktestOptions(horizon=24, origins=40)).split()
    assert len(chunks) >= 30
