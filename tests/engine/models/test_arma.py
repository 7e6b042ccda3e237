import numpy as np
import pytest
from scipy import special, stats

import brimcast
from brimcast.models.contract import Draw
from brimcast.statistics.roots import root_warnings
from tests.support.models import codes, estimates, levels, monthly, noise
from tests.support.shared import fleet, south

ARMA = brimcast.Barma(ar=1, ma=1)


@pytest.mark.parametrize(
    "name",
    ["fleet_monthly", "inmet_humidity_hourly", "nve_norway_weekly", "ons_subsystem_daily", "ons_subsystem_monthend"],
)
def test_every_real_series_converges_in_every_family(name):
    specs = [family(ar=ar, ma=1) for family in (brimcast.Barma, brimcast.Karma, brimcast.Uwarma) for ar in (1, 2)]
    for series in fleet(name):
        for spec in specs:
            model = brimcast.fit(series, spec)
            assert model.converged, (series.id, spec)
            assert np.isfinite(model.forecast(3, paths=50).paths).all()


def test_a_gap_adds_no_term_and_carries_the_prediction():
    values = levels(60) / 100
    values[[10, 11, 30]] = np.nan
    model = brimcast.fit(brimcast.Series(values), ARMA)
    intercept, ar, ma, precision = estimates(model).values()
    linked, error, total = special.logit(values[0]), 0.0, 0.0
    for value in values[1:]:
        eta = intercept + ar * linked + ma * error
        linked = eta if np.isnan(value) else special.logit(value)
        error, mean = linked - eta, special.expit(eta)
        total += 0 if np.isnan(value) else stats.beta.logpdf(value, mean * precision, (1 - mean) * precision)
    assert model.log_likelihood == pytest.approx(total, abs=1e-9)
    assert "gaps" in codes(model)


def test_gaps_at_the_end_widen_the_forecast_and_gaps_at_the_start_change_nothing():
    values = levels() / 100
    plain = brimcast.fit(brimcast.Series(values), ARMA)
    padded = brimcast.fit(brimcast.Series([None, None, *values, None, None]), ARMA)
    assert padded.log_likelihood == pytest.approx(plain.log_likelihood)
    np.testing.assert_allclose(padded.forecast(2).paths, plain.forecast(4).paths[2:])


def test_the_guard_keeps_long_paths_off_the_bound():
    last = brimcast.fit(south(), ARMA).forecast(190).paths[-1]
    assert np.mean(last > 1 - 1e-10) < 0.01
    assert 0.6 < np.median(last) < 0.85


def test_paths_do_not_depend_on_how_they_are_batched():
    model = brimcast.fit(monthly(), ARMA)
    together = model.draw_log_odds(Draw(150, 160, {}, 200, 7))
    apart = [model.draw_log_odds(Draw(150, 160, {}, count, 7), first) for first, count in ((0, 1), (1, 70), (71, 129))]
    np.testing.assert_allclose(np.vstack(apart), together, rtol=1e-12)


@pytest.mark.parametrize(
    ("value", "options", "expected"),
    [
        (99.5, {}, set()),
        (99.999, {}, {"near_bound"}),
        (100, {}, {"margin"}),
        (0, {}, {"margin"}),
        (112, {}, {"margin", "clipped"}),
        (-9999, {"out_of_bounds": "gap"}, {"treated_as_gaps"}),
    ],
)
def test_readings_at_the_bounds_are_reported(value, options, expected):
    values = levels()
    values[40] = value
    model = brimcast.fit(brimcast.Series(values, bounds=(0, 100), **options), brimcast.Barma(ar=1))
    assert codes(model) == expected
    assert model.state.margin == (0.05 if "margin" in expected else 0)


def test_a_margin_is_the_same_as_fitting_the_shrunk_series():
    values = np.minimum(levels() / 80, 1)
    widened = brimcast.fit(brimcast.Series(values), brimcast.Barma(ar=1, margin=0.1))
    assert estimates(widened) == pytest.approx(
        estimates(brimcast.fit(brimcast.Series(0.1 + 0.8 * values), brimcast.Barma(ar=1)))
    )
    assert widened.forecast(12).paths.max() == 1


def test_harmonics_equal_sines_and_cosines_sent_as_covariates():
    angle = 2 * np.pi * np.arange(1, 157) / 12
    waves = {"cos": np.cos(angle), "sin": np.sin(angle)}
    by_hand = brimcast.fit(monthly(covariates={name: wave[:150] for name, wave in waves.items()}), ARMA)
    built = brimcast.fit(monthly(), brimcast.Barma(ar=1, ma=1, harmonics=1))
    future = {name: wave[150:] for name, wave in reversed(waves.items())}
    np.testing.assert_allclose(
        built.forecast(6).plug_in, by_hand.forecast(6, future_covariates=future).plug_in, rtol=1e-7
    )


def test_hourly_harmonics_cover_the_day_and_the_year():
    model = brimcast.fit(fleet("inmet_humidity_hourly")[0], brimcast.Barma(ar=1, harmonics=1))
    assert list(estimates(model))[1:5] == ["daily.cos1", "daily.sin1", "yearly.cos1", "yearly.sin1"]


@pytest.mark.parametrize(
    ("covariates", "code", "named"),
    [
        ({"flat": np.full(150, 0.1)}, "constant_covariate", "flat"),
        (
            {"a": noise(150), "b": noise(150, 1), "sum": 3 + noise(150) - 2 * noise(150, 1)},
            "collinear_covariates",
            "'sum'",
        ),
        ({"wave": np.sin(2 * np.pi * np.arange(150) / 12)}, "collinear_covariates", "'wave'"),
    ],
)
def test_redundant_covariates_are_refused_by_name(covariates, code, named):
    with pytest.raises(brimcast.InputError, match=named) as refusal:
        brimcast.fit(monthly(covariates=covariates), brimcast.Barma(ar=1, harmonics=1))
    assert refusal.value.code == code


def test_the_likelihood_ratio_test_compares_with_a_constant_precision():
    varying = brimcast.fit(south(), brimcast.Barma(ar=1, ma=1, varying_precision={"link": "identity"}))
    test = brimcast.summarise(varying).precision_test
    assert test.statistic == pytest.approx(2 * (varying.log_likelihood - brimcast.fit(south(), ARMA).log_likelihood))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))


@pytest.mark.parametrize("family", [brimcast.Barma, brimcast.Karma, brimcast.Uwarma])
def test_wald_intervals_cover_the_true_parameters(family):
    spec = family(ar=1, ma=1)
    truth = {"intercept": 0.1, "ar1": 0.5, "ma1": 0.3, spec.dispersion_names[0]: 30 if family is brimcast.Barma else 8}
    fits = [
        brimcast.fit(brimcast.Series(values), spec) for values in brimcast.simulate(spec, truth, 500, count=400).values
    ]
    covered = np.mean(
        [[entry.lower < truth[entry.name] < entry.upper for entry in model.parameters] for model in fits], axis=0
    )
    assert covered == pytest.approx(0.95, abs=0.04)


def test_an_overdifferenced_series_converges_on_the_edge_of_invertibility():
    fits = [
        brimcast.fit(brimcast.Series(special.expit(np.diff(0.2 * noise(31, seed)))), brimcast.Barma(ma=2))
        for seed in range(40)
    ]
    assert all(model.converged for model in fits)
    assert all(np.abs(np.roots([1, *model.state.estimates[1:3]])).max() < 1 for model in fits)
    assert any("ma_boundary" in codes(model) for model in fits)


@pytest.mark.parametrize(
    ("lags", "ar", "ma", "expected"),
    [
        ([1], [0.5], 0.3, []),
        ([1], [1.01], 0.3, ["non_stationary"]),
        ([1], [0.5], -0.48, ["near_common_roots"]),
        ([1], [0.2], 0.995, ["ma_boundary"]),
        ([1, 500], [0.6, 0.5], 0.3, ["non_stationary"]),
        ([1, 500], [0.6, 0.3], 0.3, []),
    ],
)
def test_root_warnings(lags, ar, ma, expected):
    assert [notice.code for notice in root_warnings(lags, np.array(ar), [1], np.array([ma]))] == expected


def test_parameter_uncertainty_widens_the_intervals_of_a_short_fit():
    model = brimcast.fit(monthly(20), ARMA)
    assert model.forecast(6, parameter_uncertainty=True).paths[-1].std() > 1.05 * model.forecast(6).paths[-1].std()
