import math

import numpy as np
import pytest
from scipy import signal

import brimcast
from brimcast.kernels.chaos import orbits
from brimcast.models.barc.spec import MAPS
from brimcast.models.beta_marginal import draw_stable, estimate_ar1
from tests.support.models import codes, estimates, noise
from tests.support.shared import lynx, reference, south


def test_linear_matches_tsdyn():
    expected, model = reference("lynx")["linear"], brimcast.fit(lynx(), brimcast.Linear(lags=2))
    assert estimates(model) | {"aic": model.criteria.aic, "mape": brimcast.summarise(model).mape} == pytest.approx(
        expected, rel=1e-7
    )


def test_setar_matches_tsdyn():
    expected, model = reference("lynx")["setar"], brimcast.fit(lynx(), brimcast.Setar(lags=2, threshold_delay=1))
    summary = brimcast.summarise(model)
    assert estimates(model) == pytest.approx(expected["estimates"] | {"threshold": expected["threshold"]}, rel=1e-7)
    assert {entry.name: entry.std_error for entry in model.parameters[:-1]} == pytest.approx(
        expected["std_errors"], rel=1e-6
    )
    found = (summary.residual_sum_of_squares, summary.criteria.aic, summary.mape)
    assert found == pytest.approx([expected[name] for name in ("residual_sum_of_squares", "aic", "mape")], rel=1e-7)
    assert summary.regime_shares.low == pytest.approx(expected["low_share"], abs=5e-4)
    skeleton, period = model.forecast(1000, paths=1).plug_in, expected["skeleton_period"]
    assert skeleton[:5] == pytest.approx(expected["plug_in"], rel=1e-7)
    assert skeleton[-period:] == pytest.approx(skeleton[-2 * period : -period])


def test_lstar_nnet_and_aar_match_tsdyn():
    expected = reference("lynx")
    lstar, nnet, aar = (
        brimcast.summarise(brimcast.fit(lynx(), spec))
        for spec in (brimcast.Lstar(lags=2, threshold_delay=1), brimcast.Nnet(lags=2), brimcast.Aar(lags=2))
    )
    assert lstar.residual_sum_of_squares <= expected["lstar"]["residual_sum_of_squares_at_most"]
    found = {"gamma": estimates(lstar)["gamma"], "threshold": estimates(lstar)["threshold"], "aic": lstar.criteria.aic}
    assert found == pytest.approx(expected["lstar"]["about"], rel=0.01)
    assert nnet.residual_sum_of_squares <= expected["nnet"]["residual_sum_of_squares_at_most"]
    assert aar.residual_sum_of_squares == pytest.approx(
        expected["aar"]["residual_sum_of_squares_within_5_percent_of"], rel=0.05
    )
    assert aar.effective_degrees_of_freedom == pytest.approx(
        expected["aar"]["about"]["effective_degrees_of_freedom"], abs=0.5
    )


def test_the_setar_grid_finds_the_guides_best_pooled_aic():
    expected = reference("lynx")["pooled_aic"]
    result = brimcast.select(
        lynx(), model=brimcast.Setar(lags=3), thresholds=[2.5, expected["threshold"], 3.276573], criterion="pooled_aic"
    )
    assert result.candidates[0].score == pytest.approx(expected.pop("value"), abs=1e-5)
    assert result.selected.spec == brimcast.Setar(**expected)


@pytest.mark.parametrize("spec", [brimcast.Lstar(lags=2), brimcast.Nnet(lags=2), brimcast.Aar(lags=2)], ids=str)
def test_y_and_1000_y_give_the_same_fit(spec):
    small, large = (brimcast.fit(brimcast.Series(factor * lynx().values), spec) for factor in (1, 1000))
    np.testing.assert_allclose(large.fitted(), 1000 * small.fitted(), rtol=1e-6)


REGIMES = {
    "low.intercept": 0.5,
    "low.ar1": 0.6,
    "low.ar2": -0.2,
    "high.intercept": -0.6,
    "high.ar1": -0.3,
    "high.ar2": 0.3,
    "threshold": 0.2,
}


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        (brimcast.Linear(lags=2, delay=2, steps=3), {"intercept": 1.0, "ar1": 0.5, "ar2": -0.3}),
        (brimcast.Setar(lags=2, threshold_delay=1), REGIMES),
        (brimcast.Setar(lags=2, threshold_weights=[0.5, 0.5]), REGIMES),
        (brimcast.Setar(lags=2, threshold_covariate="z"), REGIMES),
        (brimcast.Lstar(lags=2, threshold_delay=1), REGIMES | {"gamma": 4.0}),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_least_squares_models_recover_their_parameters(spec, truth):
    covariates = {"z": noise(6000)} if spec.switching_covariate else None
    values = brimcast.simulate(spec, truth | {"sigma": 0.5}, 6000, covariates=covariates, seed=3).values[0]
    for parameter in brimcast.fit(brimcast.Series(values, covariates=covariates), spec).parameters:
        assert parameter.estimate == pytest.approx(truth[parameter.name], abs=4 * (parameter.std_error or 0.005))


@pytest.mark.parametrize("spec", [brimcast.Nnet(hidden_units=2), brimcast.Aar()], ids=str)
def test_flexible_models_recover_a_curve(spec):
    truth = {"intercept": 1.0, "hidden1": -2.0, "hidden1.intercept": 0.0, "hidden1.ar1": 4.0, "sigma": 0.4}
    values = brimcast.simulate(brimcast.Nnet(hidden_units=1), truth, 3000).values[0]
    misses = brimcast.fit(brimcast.Series(values), spec).fitted()[1:] - (1 - 2 / (1 + np.exp(-4 * values[:-1])))
    assert misses.std() < 0.04


def test_a_threshold_outside_the_data_is_refused():
    with pytest.raises(brimcast.InputError, match="too few"):
        brimcast.fit(brimcast.Series(noise(100)), brimcast.Setar(threshold=9))


def test_an_explosive_model_is_refused_and_not_infinite():
    model = brimcast.fit(brimcast.Series(1.5 ** np.arange(40) + noise(40)), brimcast.Linear())
    assert "non_stationary" in codes(model)
    with pytest.raises(brimcast.InputError, match="explosive"):
        model.forecast(3000, paths=5)


@pytest.mark.parametrize(
    ("name", "parameter", "after"),
    [
        ("multiplicative", 3, 0.1),
        ("piecewise_linear", 0.4, 0.2),
        ("piecewise_linear", 0.8, 0.875),
        ("logistic", 4, 0.84),
        ("manneville_pomeau", 1, 0.19),
    ],
)
def test_maps(name, parameter, after):
    assert orbits(MAPS[name].code, np.array([float(parameter)]), 0.7, 2)[0] == pytest.approx([0.7, after])


@pytest.mark.parametrize("power", [0.1, 0.4, 0.93])
def test_the_manneville_pomeau_orbit_is_the_c_librarys_to_the_last_bit(power):
    expected = [np.pi / 4]
    for _ in range(999):
        expected.append((expected[-1] + math.pow(expected[-1], 1 + power)) % 1)
    assert orbits(MAPS["manneville_pomeau"].code, np.array([power]), np.pi / 4, 1000)[0].tolist() == expected


def test_the_most_likely_barc_fails_the_papers_screen_and_says_so():
    model = brimcast.fit(south(), brimcast.Barc(ar=1, link="cloglog"))
    assert model.log_likelihood >= 134.70
    assert np.isfinite(model.fitted()).all()
    assert "failed_screen" in codes(model)


@pytest.mark.parametrize("options", [{"u0_criterion": "mape"}, {"screen": True}], ids=str)
def test_a_screened_barc_takes_a_fit_that_passes(options):
    model = brimcast.fit(south(), brimcast.Barc(ar=1, link="cloglog", **options))
    assert not {"failed_screen", "none_passed"} & set(codes(model))
    assert all(parameter.p_value < 0.05 for parameter in model.parameters[:2])
    assert brimcast.portmanteau(model, lags=[20], replications=0, residuals="raw").tests[1].p_value >= 0.05


def test_the_pure_barc_follows_its_orbit():
    spec = brimcast.Barc(pure=True, map="multiplicative", map_parameter=3, u0=0.2 + np.pi / 100)
    values = brimcast.simulate(spec, {"precision": 40}, 2000).values[0]
    model = brimcast.fit(brimcast.Series(values), spec.model_copy(update={"map_parameter": None}))
    assert estimates(model) == pytest.approx({"map_parameter": 3, "precision": 40}, rel=0.1)
    assert model.fitted()[:2] == pytest.approx([spec.u0, 3 * spec.u0])


@pytest.mark.parametrize("map_link", ["identity", "logit"])
def test_the_full_barc_recovers_its_parameters(map_link):
    spec = brimcast.Barc(ar=1, map="logistic", map_link=map_link, u0=np.pi / 4)
    covariates = {"c": np.cos(np.arange(3000) / 58)}
    truth = {"intercept": 0.3, "x.c": 0.5, "ar1": 0.2, "map_parameter": 3.5, "precision": 20}
    values = brimcast.simulate(spec, truth, 3000, covariates=covariates).values[0]
    assert estimates(brimcast.fit(brimcast.Series(values, covariates=covariates), spec)) == pytest.approx(
        truth, rel=0.08, abs=0.08
    )


def test_an_even_multiplier_is_warned_of():
    spec = brimcast.Barc(map="multiplicative", map_parameter=2, u0=0.3)
    assert "orbit_collapses" in codes(brimcast.simulate(spec, {"intercept": 0, "precision": 20}, 80))


@pytest.mark.parametrize("p", [0.2, 1 / 3, 0.8])
def test_the_stable_sampler_matches_its_laplace_transform(p):
    draws, s = draw_stable(p, (200_000,), np.random.default_rng(1)), np.array([0.1, 1, 5])
    assert np.exp(-s[:, None] * draws).mean(axis=1) == pytest.approx(np.exp(-(s**p)), abs=0.004)


@pytest.mark.parametrize(("estimator", "tolerance"), [("cls", 0.03), ("acf", 0.03), ("min_ratio", 1e-9)])
def test_the_beta_marginal_estimators_recover_beta(estimator, tolerance):
    values = brimcast.simulate(brimcast.BetaMarginalAr(), {"ar1": 0.25, "q": 2}, 10_000).values[0]
    found = estimates(brimcast.fit(brimcast.Series(values), brimcast.BetaMarginalAr(estimator=estimator)))
    assert found["ar1"] == pytest.approx(0.25, abs=tolerance)
    assert found["q"] == pytest.approx((1 - values.mean()) / values.mean())


@pytest.mark.parametrize("q", [1.3, 1.8])
def test_process_q_recovers_the_simulated_q(q):
    values = brimcast.simulate(brimcast.BetaMarginalAr(), {"ar1": 0.25, "q": q}, 10_000).values[0]
    model = brimcast.fit(brimcast.Series(values), brimcast.BetaMarginalAr())
    assert brimcast.summarise(model).process_q == pytest.approx(q, abs=0.02)
    assert "q_outside_domain" not in codes(model)
    # A mean above one half puts the paper's q below 1.
    assert "q_outside_domain" in codes(brimcast.fit(brimcast.Series(1 - values), brimcast.BetaMarginalAr()))


def test_the_smooths_of_an_additive_model_trace_each_lags_effect():
    effects = {1: lambda x: np.sin(2 * x), 2: lambda x: -0.4 * x}
    values, errors = np.zeros(4000), 0.5 * noise(4000)
    for t in range(2, len(values)):
        values[t] = sum(effect(values[t - lag]) for lag, effect in effects.items()) + errors[t]
    smooths = brimcast.fit(brimcast.Series(values), brimcast.Aar(lags=2)).smooths()
    assert [smooth.lag for smooth in smooths] == [1, 2]
    for smooth in smooths:
        effect, is_common = effects[smooth.lag], np.abs(smooth.values) < 1.5
        expected = effect(smooth.values) - effect(values).mean()
        assert smooth.effects[is_common] == pytest.approx(expected[is_common], abs=0.1)
        assert 0.005 < np.median(smooth.std_errors[is_common]) < 0.04


def test_for_p_below_1_the_process_is_unconfined_and_the_minimum_ratio_is_exact():
    drawn = brimcast.simulate(brimcast.BetaMarginalAr(), {"ar1": 0.125, "q": 4, "p": 1 / 3}, 500)
    assert "not_confined" in codes(drawn)
    assert drawn.values.max() > 1
    assert estimate_ar1(drawn.values[0], "min_ratio") == pytest.approx(0.125)


def test_linear_recovers_an_extra_lag_and_a_momentum_that_varies():
    values, errors = np.zeros(6000), noise(6000)
    for t in range(12, len(values)):
        momentum = 0.2 * np.cos(2 * np.pi * (t + 1) / 12) * (values[t - 1] - values[t - 2])
        values[t] = 0.5 * values[t - 1] + 0.3 * values[t - 12] + momentum + errors[t]
    spec = brimcast.Linear(lags=2, extra_lags=[12], varying_momentum=True)
    found = estimates(brimcast.fit(brimcast.Series(values, period=12), spec))
    truth = {"ar1": 0.5, "ar2": 0, "lag12": 0.3, "momentum.cos": 0.2, "momentum.sin": 0, "momentum.level": 0}
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=0.05)


def test_a_robust_fit_is_not_ruled_by_a_few_faulty_readings():
    values = signal.lfilter([1], [1, -0.8], noise(2000))
    values[100::400] += 100
    plain, robust = (estimates(brimcast.fit(values, brimcast.Linear(robust=each)))["ar1"] for each in (False, True))
    assert plain < 0.2
    assert robust == pytest.approx(0.8, abs=0.04)
