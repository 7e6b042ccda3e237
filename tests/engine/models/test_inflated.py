import numpy as np
import pytest
from scipy import special, stats

import brimcast
from tests.support.models import codes, estimates, monthly, noise
from tests.support.shared import fleet

SPEC = brimcast.Ibarma(ar=1, ma=1)
TRUTH = {"intercept": -1.2, "ar1": 2.5, "ma1": 0.8, "precision": 15, "inflation.zero": 0.1, "inflation.one": 0.2}
BOUNDS = (0.1, 0.7)


def simulated(length, truth=TRUTH, seed=1):
    return brimcast.Series(brimcast.simulate(SPEC, truth, length, bounds=BOUNDS, seed=seed).values[0], bounds=BOUNDS)


def test_the_likelihood_feeds_back_readings_and_fills_a_gap_with_its_mean():
    values, rain = (simulated(80).values - 0.1) / 0.6, noise(80)
    values = np.where(values > 1 - 1e-12, 1, values)
    values[[20, 21, 50]] = np.nan
    model = brimcast.fit(brimcast.Series(values, covariates={"rain": rain}), SPEC)
    intercept, slope, ar, ma, precision, zero, one = estimates(model).values()
    before, error, total = values[0], 0.0, 0.0
    for value, today in zip(values[1:], rain[1:], strict=True):
        mean = special.expit(intercept + slope * today + ar * before + ma * error)
        before = mean if np.isnan(value) else value
        error, inside = before - mean, 1 - zero * (1 - mean) - one * mean
        inner = (1 - one) * mean / inside
        density = inside * stats.beta.pdf(value, inner * precision, (1 - inner) * precision)
        total += 0 if np.isnan(value) else np.log({0: zero * (1 - mean), 1: one * mean}.get(value, density))
    assert model.log_likelihood == pytest.approx(total, abs=1e-9)
    assert codes(model) == {"gaps"}


def test_a_fit_recovers_a_simulation_and_its_residuals_are_standard_normal():
    model = brimcast.fit(simulated(6000), SPEC)
    for parameter in model.parameters:
        assert abs(parameter.estimate - TRUTH[parameter.name]) < 3.5 * parameter.std_error, parameter
    residuals = model.residuals()[1:]
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    np.testing.assert_array_equal(model.residuals()[1:], residuals)


def test_paths_rest_exactly_on_the_bounds_as_often_as_the_law_says():
    model = brimcast.fit(simulated(500), SPEC)
    forecast, found = model.forecast(1, paths=100_000), estimates(model)
    mean = (forecast.plug_in[0] - 0.1) / 0.6
    at_zero, at_one = found["inflation.zero"] * (1 - mean), found["inflation.one"] * mean
    assert [np.mean(forecast.paths == bound) for bound in BOUNDS] == pytest.approx([at_zero, at_one], abs=0.004)
    assert forecast.mean[0] == pytest.approx(forecast.plug_in[0], abs=0.002)
    quantiles = [model.append([bound]).predictive_quantiles(np.array([500]))[0] for bound in BOUNDS]
    assert quantiles == pytest.approx([at_zero / 2, 1 - at_one / 2])


def test_paths_after_a_gap_set_out_from_its_mean():
    model = brimcast.fit(simulated(300), brimcast.Ibarma(ar=2, ma=1)).append([None, 0.5])
    forecast = model.forecast(1, paths=100_000)
    assert forecast.mean[0] == pytest.approx(forecast.plug_in[0], abs=0.002)


def test_a_bound_that_never_occurs_has_no_parameter_until_it_is_fixed_or_refitted():
    series = simulated(300, TRUTH | {"inflation.zero": 0})
    model = brimcast.fit(series, SPEC)
    assert ("inflation.zero" in estimates(model), model.parameter_count) == (False, 5)
    assert model.forecast(5).paths.min() > 0.1

    emptied = model.append([0.1])
    assert "unfitted_bound" in codes(emptied)
    assert emptied.residuals()[-1] < -30
    assert "inflation.zero" in estimates(emptied.refit(emptied.given))

    allowed = brimcast.fit(series, brimcast.Ibarma(ar=1, ma=1, fixed={"inflation.zero": 0.05}))
    assert (allowed.parameter_count, allowed.forecast(5).paths.min()) == (5, 0.1)


def test_readings_a_little_past_a_bound_count_as_on_it():
    series = simulated(200)
    spilling = series.replace(np.where(series.values == 0.7, 0.72, series.values))
    assert brimcast.fit(spilling, SPEC).log_likelihood == brimcast.fit(series, SPEC).log_likelihood


def test_a_series_that_is_nearly_all_on_the_bounds_is_refused():
    with pytest.raises(brimcast.InputError, match="Only 1 readings lie strictly between"):
        brimcast.fit([0, 1, 1, 0.5, 0, 0, 1] + [0, 1, 1] * 9, SPEC)


def test_the_bootstrap_tests_and_the_eic_work():
    series = simulated(400)
    wrong, right = (brimcast.fit(series, spec) for spec in (brimcast.Ibarma(), SPEC))
    p_values = [
        [test.bootstrap_p_value for test in brimcast.portmanteau(model, replications=199).tests]
        for model in (wrong, right)
    ]
    assert max(p_values[0]) < 0.01 < min(p_values[1])
    result = brimcast.select(series, model=SPEC, max_ar=1, max_ma=1, replications=400)
    (row,) = (row for row in result.candidates if row.spec == SPEC)
    assert (row.eic1_penalty.estimate, row.failed_replications) == (pytest.approx(12, abs=2), 0)
    with pytest.raises(brimcast.InputError, match="does not apply to ibarma"):
        brimcast.select(series, model=SPEC, families=["barma"])


def test_the_eic_says_when_a_rare_bound_leaves_replicates_out():
    series = monthly()
    series.values[70] = 100
    result = brimcast.select(series, model=brimcast.Ibarma(ar=1), max_ar=1, max_ma=0, replications=200)
    assert 50 < result.candidates[0].failed_replications < 100
    assert any("misses a bound" in warning.message for warning in result.warnings)


def test_every_real_reservoir_converges():
    for series in fleet("fleet_monthly"):
        for spec in (brimcast.Ibarma(ar=1, harmonics=1), brimcast.Ibarma(ar=2, harmonics=1)):
            assert brimcast.fit(series, spec).converged, (series.id, spec)
