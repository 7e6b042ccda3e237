"""Tests of hypotheses, intervals and covariances."""

import numpy as np
import pytest
from scipy import stats

import brimcast
from tests.support.models import EVERY_MODEL, codes, estimates, label, monthly

ARMA = brimcast.Barma(ar=1, ma=1, harmonics=1)
LAGS = {"intercept": 0.1, "ar1": 0.5}
SIZE_CASES = [
    (brimcast.Barma(ar=1, ma=1), LAGS | {"ma1": 0.3, "precision": 60}, ["ar1"]),
    (brimcast.Uwarma(ar=1, seasonal_ar=1), LAGS | {"sar1": 0.3, "shape": 8}, ["sar1", "shape"]),
    (brimcast.Ibarma(ar=1), LAGS | {"precision": 20, "inflation.one": 0.2}, ["ar1", "inflation.one"]),
]


def statistics(model, hypothesis):
    return {test.test: test.statistic for test in brimcast.hypothesis_tests(model, hypothesis).tests}


@pytest.mark.parametrize(("spec", "truth", "tested"), SIZE_CASES, ids=lambda case: getattr(case, "label", ""))
def test_the_three_tests_reject_a_true_hypothesis_4_to_6_times_in_100(spec, truth, tested):
    hypothesis = {name: truth[name] for name in tested}
    p_values = [
        [test.p_value for test in brimcast.hypothesis_tests(brimcast.fit(series, spec), hypothesis).tests]
        for values in brimcast.simulate(spec, truth, 500, count=3000, period=12).values
        for series in [brimcast.Series(values, period=12)]
    ]
    assert np.mean(np.array(p_values) < 0.05, axis=0) == pytest.approx([0.05] * 3, abs=0.01)


def test_each_statistic_is_what_its_definition_gives():
    model, hypothesis = brimcast.fit(monthly(), ARMA), {"ar1": 0.5, "precision": 45}
    restricted = brimcast.fit(monthly(), ARMA.model_copy(update={"fixed": hypothesis}))
    covariance = brimcast.estimates(model).covariance
    tested = [covariance.names.index(name) for name in hypothesis]
    distance = np.array([estimates(model)[name] - value for name, value in hypothesis.items()])

    def height(name, step):
        moved = estimates(restricted) | {name: hypothesis[name] + step}
        return brimcast.fit(monthly(), ARMA.model_copy(update={"fixed": moved})).log_likelihood

    # The state's information is by the logarithm of the precision.
    score = np.array([(height(name, 1e-5) - height(name, -1e-5)) / 2e-5 for name in hypothesis]) * [1, 45]
    expected = {
        "wald": distance @ np.linalg.solve(np.array(covariance.matrix)[np.ix_(tested, tested)], distance),
        "likelihood_ratio": 2 * (model.log_likelihood - restricted.log_likelihood),
        "score": score @ np.linalg.inv(restricted.state.information)[np.ix_(tested, tested)] @ score,
    }
    result = brimcast.hypothesis_tests(model, hypothesis)
    assert {test.test: test.statistic for test in result.tests} == pytest.approx(expected, rel=1e-3)
    assert [test.p_value for test in result.tests] == pytest.approx(stats.chi2.sf(list(expected.values()), 2), rel=1e-2)
    assert result.warnings == []


@pytest.mark.parametrize("spec", [spec for spec in EVERY_MODEL if hasattr(spec, "ar")], ids=label)
def test_the_wald_test_of_zero_is_the_square_of_z_and_a_test_of_the_estimate_is_zero(spec):
    model = brimcast.fit(monthly(), spec)
    intercept = model.parameters[0]
    assert statistics(model, {"intercept": 0})["wald"] == pytest.approx(intercept.z**2, rel=1e-2)
    assert list(statistics(model, {"intercept": intercept.estimate}).values()) == pytest.approx([0] * 3, abs=0.01)


def test_the_tests_are_of_the_readings_at_the_fit_and_say_what_came_later():
    model, hypothesis = brimcast.fit(monthly(), ARMA), {"ma1": 0}
    appended = model.append([10, 90])
    assert statistics(appended, hypothesis) == pytest.approx(statistics(model, hypothesis))
    assert "later_readings_unused" in codes(brimcast.hypothesis_tests(appended, hypothesis))

    corrected = model.append([10], timestamps=["2010-01-01"], correction=True)
    refitted = corrected.refit(corrected.given)
    assert statistics(corrected, hypothesis) == pytest.approx(statistics(refitted, hypothesis), rel=1e-3)
    assert "fitted_again" in codes(brimcast.hypothesis_tests(corrected, hypothesis))


def test_a_hypothesis_under_which_factors_cancel_says_so():
    result = brimcast.hypothesis_tests(brimcast.fit(monthly(), brimcast.Barma(ar=1, ma=1)), {"ar1": 0, "ma1": 0})
    assert "not_identified" in codes(result)
    assert result.tests[0].p_value < 1e-9


def test_a_hypothesis_with_no_likelihood_leaves_the_wald_test():
    result = brimcast.hypothesis_tests(brimcast.fit(monthly(), brimcast.Karma(ar=1)), {"ar1": 1e6})
    assert [test.p_value for test in result.tests] == [0, None, None]
    assert "restricted_not_converged" in codes(result)


@pytest.mark.parametrize(
    ("spec", "hypothesis", "code"),
    [
        (ARMA, {}, "invalid_parameter"),
        (ARMA, {"ar1": np.nan}, "invalid_parameter"),
        (ARMA, {"precision": -1}, "invalid_parameter"),
        (ARMA, {"ar2": 0}, "parameter_mismatch"),
        (ARMA, {"ma1": 3}, "not_invertible"),
        (brimcast.Barma(ar=1, fixed={"ar1": 0.5}), {"ar1": 0.5}, "parameter_mismatch"),
        (brimcast.Linear(), {"ar1": 0}, "no_likelihood_tests"),
    ],
)
def test_a_hypothesis_that_cannot_be_tested_is_refused(spec, hypothesis, code):
    with pytest.raises(brimcast.InputError) as raised:
        brimcast.hypothesis_tests(brimcast.fit(monthly(), spec), hypothesis)
    assert (raised.value.code, raised.value.pointer) == (code, "/hypothesis")


@pytest.mark.parametrize("spec", EVERY_MODEL, ids=label)
def test_the_covariance_and_the_intervals_agree_with_the_standard_errors(spec):
    model = brimcast.fit(monthly(), spec)
    report = brimcast.estimates(model, level=80)
    known = [parameter for parameter in report.parameters if parameter.std_error]
    if not known:
        assert (report.covariance, "no_covariance" in codes(report)) == (None, True)
        return
    assert report.covariance.names == [parameter.name for parameter in known]
    assert np.diag(report.covariance.matrix) == pytest.approx([parameter.std_error**2 for parameter in known])
    for parameter in known:
        assert (parameter.lower, parameter.upper) == pytest.approx(
            stats.norm.interval(0.8, parameter.estimate, parameter.std_error)
        )


def test_the_covariance_is_that_of_the_estimates_over_many_series():
    spec, truth = brimcast.Barma(ar=1, ma=1), LAGS | {"ma1": 0.3, "precision": 60}
    models = [brimcast.fit(values, spec) for values in brimcast.simulate(spec, truth, 1000, count=1000).values]
    seen = np.cov([list(estimates(model).values()) for model in models], rowvar=False)
    stated = np.mean([brimcast.estimates(model).covariance.matrix for model in models[:50]], axis=0)
    sizes = np.sqrt(np.outer(np.diag(stated), np.diag(stated)))
    np.testing.assert_allclose(seen / sizes, stated / sizes, atol=0.15)


def test_a_level_is_a_percentage():
    with pytest.raises(brimcast.InputError, match="send 90, not"):
        brimcast.estimates(brimcast.fit(monthly(), ARMA), level=0.9)


def test_even_a_slight_correction_is_told_of():
    model = brimcast.fit(monthly(), ARMA)
    corrected = model.append([model.series.values[-1] + 0.001], timestamps=["2017-06-01"], correction=True)
    assert codes(brimcast.hypothesis_tests(corrected, {"ar1": 0.5})) == {"fitted_again"}
