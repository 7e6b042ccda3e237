"""Long memory, seasonal lags, fixed parameters, and a precision with regressors."""

import numpy as np
import pydantic
import pytest
from scipy import special, stats

import brimcast
from tests.support.models import MONTHLY, codes, estimates, levels, monthly, noise
from tests.support.shared import south

FAMILIES = [brimcast.Barma, brimcast.Karma, brimcast.Uwarma]
EXTENDED = {"ar": 1, "ma": 1, "seasonal_ar": 1, "seasonal_ma": 1, "long_memory": {"truncation": 30}}


def refusal(action, *arguments, **options):
    with pytest.raises(brimcast.InputError) as raised:
        action(*arguments, **options)
    return raised.value.code


def assert_recovers(model, truth):
    assert model.converged
    assert [parameter.name for parameter in model.parameters] == list(truth)
    for parameter in model.parameters:
        assert abs(parameter.estimate - truth[parameter.name]) < 3.5 * parameter.std_error, parameter


def test_the_likelihood_is_that_of_the_polynomials_multiplied_out_with_gaps_and_a_covariate():
    values, rain = levels(120) / 100, noise(120)
    values[[30, 31, 70]] = np.nan
    model = brimcast.fit(brimcast.Series(values, period=12, covariates={"rain": rain}), brimcast.Barma(**EXTENDED))
    intercept, slope, ar, ma, sar, sma, d, precision = estimates(model).values()
    ar_side = -np.convolve([1, -ar], [1, *[0] * 11, -sar])[1:]
    fractional = special.binom(d + np.arange(31) - 1, np.arange(31))
    ma_side = np.convolve(np.convolve([1, ma], [1, *[0] * 11, sma]), fractional)[1:31]
    deviations, errors, total = special.logit(values) - slope * rain, np.zeros(120), 0.0
    for t in range(13, 120):
        eta = intercept + slope * rain[t] + ar_side @ deviations[:t][::-1][:13]
        eta += ma_side[:t] @ errors[:t][::-1][:30]
        if np.isnan(values[t]):
            deviations[t] = eta - slope * rain[t]
        else:
            errors[t], mean = special.logit(values[t]) - eta, special.expit(eta)
            total += stats.beta.logpdf(values[t], mean * precision, (1 - mean) * precision)
    assert model.log_likelihood == pytest.approx(total, abs=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fit_recovers_the_parameters_of_a_simulation(family):
    spec = family(**EXTENDED)
    truth = {"intercept": 0.05, "ar1": -0.3, "ma1": -0.3, "sar1": 0.5, "sma1": 0.3, "d": 0.25}
    truth |= {"precision": 80} if family is brimcast.Barma else {"shape": 12}
    values = brimcast.simulate(spec, truth, 5000, period=12).values[0]
    assert_recovers(brimcast.fit(brimcast.Series(values, period=12), spec), truth)


@pytest.mark.parametrize("family", FAMILIES)
def test_paths_carry_the_past_errors_as_the_plug_in_forecast_does(family):
    model = brimcast.fit(monthly(), family(**EXTENDED))
    document = brimcast.dump_model(model)
    document["state"]["estimates"][-1] = np.log(1e11 if family is brimcast.Barma else 1e6)
    forecast = brimcast.load_model(document).forecast(45, paths=3)
    np.testing.assert_allclose(forecast.paths[:, 0], forecast.plug_in, atol=0.01)
    assert np.ptp(forecast.plug_in) > 5


@pytest.mark.parametrize("family", FAMILIES)
def test_d_of_zero_is_the_plain_model(family):
    plain = brimcast.fit(monthly(), family(ar=1, ma=1))
    held = brimcast.fit(monthly(), family(ar=1, ma=1, long_memory={}, fixed={"d": 0}))
    assert held.criteria.aic == pytest.approx(plain.criteria.aic, abs=1e-6)
    np.testing.assert_allclose(held.forecast(9, paths=20).paths, plain.forecast(9, paths=20).paths, atol=1e-3)


def test_d_stays_below_one_half_and_says_when_it_wants_more():
    model = brimcast.fit(south(), brimcast.Barma(long_memory={}))
    assert model.converged
    assert 0.49 < estimates(model)["d"] < 0.5
    assert "d_boundary" in codes(model)


def test_seasonal_lags_count_the_series_own_period():
    spec = brimcast.Barma(seasonal_ar=1)
    assert brimcast.fit(monthly(), spec).log_likelihood == pytest.approx(
        brimcast.fit(monthly(), brimcast.Barma(ar=[12])).log_likelihood
    )
    weekly = brimcast.fit(monthly(frequency="P1W"), spec)
    assert (brimcast.summarise(weekly).seasonal_period, "period_rounded" in codes(weekly)) == (52, True)
    assert brimcast.summarise(brimcast.fit(monthly(frequency="PT1H"), spec)).seasonal_period == 24


def test_seasonal_lags_that_the_series_cannot_carry_are_refused():
    assert refusal(brimcast.fit, levels() / 100, brimcast.Barma(seasonal_ma=1)) == "no_season"
    assert refusal(brimcast.fit, monthly(), brimcast.Barma(seasonal_ar=[900])) == "invalid_model"
    with pytest.raises(brimcast.InputError, match="has 20 readings and needs at least 31"):
        brimcast.fit(monthly(20), brimcast.Barma(seasonal_ar=2))


def test_portmanteau_tests_lose_a_degree_of_freedom_for_each_free_lag_parameter():
    model = brimcast.fit(monthly(), brimcast.Barma(**EXTENDED, fixed={"ma1": 0.2}))
    assert {test.lags - test.df for test in brimcast.diagnose(model).tests if test.test == "ljung_box"} == {4}


def test_a_fixed_parameter_is_kept_and_not_counted():
    free = brimcast.fit(monthly(), brimcast.Barma(ar=2, ma=1))
    held = brimcast.fit(monthly(), brimcast.Barma(ar=2, ma=1, fixed={"ar1": 0, "precision": 17.3}))
    smaller = brimcast.fit(monthly(), brimcast.Barma(ar=[2], ma=1, fixed={"precision": 17.3}))
    assert (free.parameter_count, held.parameter_count) == (5, 3)
    assert [(entry.estimate, entry.std_error) for entry in held.parameters[1::3]] == [(0, None), (17.3, None)]
    for ours, theirs in zip([held.parameters[0], *held.parameters[2:4]], smaller.parameters, strict=False):
        assert (ours.estimate, ours.std_error) == pytest.approx((theirs.estimate, theirs.std_error), rel=1e-3)


def test_a_model_may_be_fixed_whole():
    free = brimcast.fit(monthly(), brimcast.Barma(ar=1, ma=1))
    held = brimcast.fit(monthly(), brimcast.Barma(ar=1, ma=1, fixed=estimates(free)))
    assert (held.converged, held.parameter_count, codes(held)) == (True, 0, codes(free))
    assert held.log_likelihood == pytest.approx(free.log_likelihood)
    np.testing.assert_allclose(held.forecast(3, parameter_uncertainty=True).paths, free.forecast(3).paths)


def test_a_fixed_ma_coefficient_may_need_the_free_ones_to_be_invertible():
    truth = {"intercept": 0.1, "ma1": 1.2, "ma2": 0.5, "precision": 200}
    series = brimcast.Series(brimcast.simulate(brimcast.Barma(ma=2), truth, 800).values[0])
    model = brimcast.fit(series, brimcast.Barma(ma=2, fixed={"ma1": 1.2}))
    assert model.converged
    assert estimates(model)["ma2"] == pytest.approx(0.5, abs=0.05)
    assert refusal(brimcast.fit, series, brimcast.Barma(ma=2, fixed={"ma1": 2.5})) == "not_invertible"
    assert refusal(brimcast.fit, series, brimcast.Barma(ma=1, fixed={"ma1": 1.2})) == "not_invertible"


@pytest.mark.parametrize("fixed", [{"ar2": 0}, {"shape": 3}, {"precision": 0}, {"d": 0.5}, {"ar1": float("nan")}])
def test_a_spec_refuses_to_fix_what_it_cannot(fixed):
    with pytest.raises(pydantic.ValidationError):
        brimcast.Barma(ar=1, long_memory={}, fixed=fixed)


def test_a_fit_refuses_to_fix_a_covariate_that_is_not_there():
    assert refusal(brimcast.fit, monthly(), brimcast.Barma(fixed={"x.rain": 1})) == "parameter_mismatch"


def test_a_simulation_takes_fixed_values_from_the_spec():
    spec, rest = brimcast.Barma(ar=1, fixed={"ar1": 0.6}), {"intercept": 0.1, "precision": 30}
    expected = brimcast.simulate(brimcast.Barma(ar=1), rest | {"ar1": 0.6}, 20).values
    np.testing.assert_array_equal(brimcast.simulate(spec, rest, 20).values, expected)
    assert refusal(brimcast.simulate, spec, rest | {"ar1": 0.5}, 20) == "parameter_mismatch"


NOISY_SEASON = brimcast.Barma(ar=1, varying_precision={"harmonics": 1, "covariates": ["rain"]})
NOISY_TRUTH = {"intercept": 0.1, "x.rain": 0.1, "ar1": 0.5, "precision.intercept": 4, "precision.slope": 0}
NOISY_TRUTH |= {"precision.x.rain": -0.5, "precision.yearly.cos1": 0.8, "precision.yearly.sin1": -0.4}


def test_the_precision_follows_harmonics_and_covariates_in_fits_and_forecasts():
    rain = {"rain": noise(1200)}
    values = brimcast.simulate(NOISY_SEASON, NOISY_TRUTH, 1200, covariates=rain, **MONTHLY).values[0]
    model = brimcast.fit(brimcast.Series(values, covariates=rain, **MONTHLY), NOISY_SEASON)
    assert_recovers(model, NOISY_TRUTH)
    test = brimcast.summarise(model).precision_test
    assert (test.df, test.p_value < 1e-9) == (4, True)

    def spread(rain):
        return model.forecast(12, future_covariates={"rain": [rain] * 12}).paths.std(axis=1)

    assert spread(0).max() > 1.7 * spread(0).min()
    # 0.8 cos − 0.4 sin is least at month 5.1.
    assert 1 + spread(0).argmax() in (4, 5, 6)
    assert spread(2) / spread(0) == pytest.approx(np.full(12, np.exp(0.5)), rel=0.15)


def test_the_precision_may_follow_labels_but_no_covariate_that_is_absent():
    series = monthly(covariates={"rain": ["dry", "wet", "storm"] * 50, "sun": noise(150)})
    spec = brimcast.Barma(ar=1, varying_precision={"covariates": ["rain"]})
    names = [name for name in estimates(brimcast.fit(series, spec)) if name.startswith("precision.x.")]
    assert (len(names), all("rain=" in name for name in names)) == (2, True)
    assert refusal(brimcast.fit, monthly(), spec) == "covariate_mismatch"


def test_selection_finds_seasonal_lags_and_leaves_out_long_memory():
    truth = {"intercept": 0, "ar1": 0.5, "sar1": 0.5, "precision": 60}
    values = brimcast.simulate(brimcast.Barma(ar=1, seasonal_ar=1), truth, 400, period=12).values[0]
    options = {"max_ar": 1, "max_ma": 0, "max_seasonal_ar": 1, "long_memory": [None, {}], "replications": 100}
    result = brimcast.select(brimcast.Series(values, period=12), criterion="sic", **options)
    assert (len(result.candidates), result.selected.spec) == (7, brimcast.Barma(ar=1, seasonal_ar=1))
    for row in result.candidates[:2]:
        assert row.eic1_penalty.estimate == pytest.approx(2 * row.spec.size, rel=0.3)


def test_selection_keeps_to_the_candidates_that_have_the_fixed_parameters():
    template = brimcast.Barma(ar=2, fixed={"ar2": 0.1, "precision": 20})
    result = brimcast.select(monthly(), model=template, max_ma=0, criterion="aic")
    assert {(row.spec.type, row.spec.ar) for row in result.candidates} == {("barma", 2), ("barma", 3)}


def test_a_selection_skips_candidates_that_lack_a_fixed_wave_but_drops_no_family_in_silence():
    options = {"max_ar": 1, "max_ma": 0, "criterion": "aic"}
    waved = brimcast.Barma(harmonics=1, fixed={"yearly.sin1": 0})
    result = brimcast.select(monthly(), model=waved, harmonics=[0, 1, 2], **options)
    assert sorted(row.spec.harmonics for row in result.candidates) == [1, 2]
    with pytest.raises(brimcast.InputError, match="No karma"):
        brimcast.select(monthly(), model=brimcast.Barma(fixed={"precision": 9}), families=["barma", "karma"], **options)


def test_with_no_estimate_every_criterion_is_the_deviance():
    model = brimcast.fit(monthly(), brimcast.Barma(ar=1, fixed={"intercept": 0.2, "ar1": 0.7, "precision": 11}))
    assert set(dict(brimcast.summarise(model).criteria).values()) == {-2 * model.log_likelihood}


def test_a_precision_that_follows_labels_can_be_backtested_and_selected():
    series = monthly(covariates={"mode": ["a", "b", "c"] * 50})
    spec = brimcast.Barma(ar=1, varying_precision={"covariates": ["mode"]})
    assert not brimcast.backtest(series, models=[spec], horizon=3, origins=2).warnings
    assert brimcast.select(series, model=spec, max_ar=1, max_ma=0, criterion="rmse").selected.spec == spec


def test_a_seasonal_ma_lag_needs_readings_for_its_errors_to_reach():
    spec = brimcast.Barma(ar=1, seasonal_ar=1, seasonal_ma=1)
    with pytest.raises(brimcast.InputError, match=r"at least 28\..*counts 12 steps"):
        brimcast.fit(monthly(25), spec)
    assert estimates(brimcast.fit(monthly(28), spec))["sma1"] != 0


@pytest.mark.parametrize("lags", [{"ar": [12], "seasonal_ar": 1}, {"ma": [12, 24], "seasonal_ma": 1}], ids=str)
def test_two_factors_that_could_swap_are_refused(lags):
    assert refusal(brimcast.fit, monthly(), brimcast.Barma(**lags)) == "invalid_model"


@pytest.mark.parametrize(("intercept", "side"), [(-4, "below"), (4, "above")])
def test_a_forecast_that_leaves_the_record_says_so(intercept, side):
    forecast = brimcast.fit(monthly(), brimcast.Barma(fixed={"intercept": intercept, "precision": 50})).forecast(3)
    assert [side in notice.message for notice in forecast.warnings if notice.code == "beyond_record"] == [True]
    assert "beyond_record" not in codes(brimcast.fit(monthly(), brimcast.Barma(ar=1)).forecast(60))
