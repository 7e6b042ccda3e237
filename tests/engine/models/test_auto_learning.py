"""`auto` on weather, calendars, idle units and seasons that it has seen only once."""

import json

import numpy as np
import pytest
from scipy import signal, special, stats

import brimcast
from tests.support.models import codes, forecast_from, monthly, noise, wind_farm
from tests.support.shared import shared


def kinds(model):
    return {member.spec.type for member in brimcast.summarise(model).members}


def dated(values, frequency, start="2024-01-01T00:00", **options):
    return brimcast.Series(values, bounds=(0, 100), start=start, frequency=frequency, **options)


def test_on_a_wind_farm_it_takes_the_network_and_beats_a_linear_model_by_far():
    farm = wind_farm(3600)
    auto, linear = (brimcast.fit(farm.window(0, 3000), spec) for spec in (None, brimcast.Linear(lags=2)))
    assert brimcast.summarise(auto).leads[-1].network_weight == 1
    assert sum(member.weight for member in brimcast.summarise(auto).members) == pytest.approx(1)
    errors = [
        np.abs(forecast_from(each, farm, 3000, 600).median - farm.values[3000:]).mean() for each in (auto, linear)
    ]
    assert errors[0] < 0.4 * errors[1]
    reopened = brimcast.load_model(json.loads(json.dumps(brimcast.dump_model(auto))))
    np.testing.assert_array_equal(*(forecast_from(each, farm, 3100, 30).paths for each in (auto, reopened)))


def test_it_learns_that_one_covariate_switches_another_off():
    sun, is_snowed = np.abs(noise(1200)), noise(1200, 1) > 0.5
    values = 10 + 25 * np.minimum(sun, 3) * ~is_snowed + noise(1200, 2)
    model = brimcast.fit(dated(values, "P1D", covariates={"sun": sun, "snow": 1.0 * is_snowed}))
    future = {"sun": [2, 2, 0.4, 0.4], "snow": [0, 1, 0, 1]}
    assert model.forecast(4, future_covariates=future).median == pytest.approx([60, 10, 20, 10], abs=4)


@pytest.mark.parametrize("series", [monthly(600), monthly(400, covariates={"rain": noise(400)})], ids=["", "rain"])
def test_a_monthly_reservoir_needs_no_trial(series):
    assert brimcast.summarise(brimcast.fit(series)).leads is None


def test_hourly_storage_gets_no_network():
    values = 100 * special.expit(signal.lfilter([1], [1, -1.9, 0.9001], 0.001 * noise(3000)))
    assert "quantile_net" not in kinds(brimcast.fit(dated(values, "PT1H", covariates={"rain": noise(3000, 1)})))


@pytest.mark.parametrize(
    ("frequency", "per_hour", "first_hour", "weeks"), [("PT1H", 1, 0, 10), ("PT30M", 2, 61, 5), ("PT15M", 4, 17, 4)]
)
def test_it_learns_a_daily_shape_that_differs_by_weekday(frequency, per_hour, first_hour, weeks):
    hours = first_hour + np.arange((weeks + 1) * 168 * per_hour) / per_hour
    is_shift = (hours // 24 % 7 < 5) & (hours % 24 >= 8) & (hours % 24 < 18)
    truth, fitted = np.where(is_shift, 75.0, 25.0), weeks * 168 * per_hour
    start = str(np.datetime64("2024-01-01T00:00") + np.timedelta64(first_hour, "h"))
    forecast = brimcast.fit(dated((truth + noise(len(truth)))[:fitted], frequency, start)).forecast(168 * per_hour)
    errors = np.abs(forecast.median - truth[fitted:])
    assert errors[hours[fitted:] % 24 == 13].max() < 5
    assert errors.mean() < 2


@pytest.mark.parametrize(
    ("frequency", "length", "chance", "idle"),
    [
        ("P1D", 730, 0.12, 0),
        ("P1D", 200, 0.3, 100),
        ("PT1H", 1500, 0.06, 0),
        ("P1W", 150, 0.3, 0),
        ("P1D", 300, 0.008, 0),
        ("PT1H", 3000, 0.004, 100),
    ],
)
def test_a_unit_that_is_mostly_on_a_bound_gets_its_true_chance_of_leaving_it(frequency, length, chance, idle):
    generator = np.random.default_rng(0)
    runs = generator.random(length) < chance
    values = np.where(runs, generator.uniform(30, 90, length), idle)
    forecast = brimcast.fit(dated(values, frequency)).forecast(48)
    assert (forecast.median == idle).all()
    assert np.mean(forecast.paths != idle, axis=1) == pytest.approx([runs.mean()] * 48, abs=0.08)
    assert np.mean(forecast.paths != idle) == pytest.approx(runs.mean(), rel=0.25)


def test_a_standby_unit_that_has_run_once_is_most_likely_off():
    forecast = brimcast.fit(dated([0] * 50 + [40] * 3 + [0] * 47, "P1D")).forecast(48)
    assert not forecast.median.any()
    assert 0 < np.mean(forecast.paths > 0) < 0.1


def test_a_standby_unit_whose_meter_sticks_still_gets_a_forecast():
    values = [*[0] * 9, 60, 70, *[0] * 9, 50, 80, *[0] * 9, 30, *[40] * 45]
    assert {"stuck_meter", "random_walk"} <= codes(brimcast.fit(dated(values, "P1D")))


@pytest.mark.parametrize("days", [8, 40], ids=["briefly known", "well known"])
def test_a_noon_far_brighter_than_the_fit_knows_is_no_new_level(days):
    sun = np.maximum(0, -np.cos(np.arange(24 * (days + 16)) * np.pi / 12)).round(3)
    values = sun * np.repeat(20 + 3 * noise(days + 16), 24)
    model = brimcast.fit(dated(values[: 24 * days], "PT1H")).append([*values[24 * days :], *(90 * sun[:13])])
    forecast = model.forecast(24)
    assert not forecast.paths[11].any()
    assert "outside_fitted_range" in codes(forecast)


@pytest.mark.parametrize(
    ("steps", "value", "code"),
    [(slice(1600, 1950), np.nan, "readings_set_aside"), (700, 9.97e36, "covariate_strays")],
    ids=["long gap", "fill value"],
)
def test_a_fault_in_a_covariate_costs_little_and_is_named(steps, value, code):
    clean, faulty = wind_farm(2500), wind_farm(2500)
    faulty.covariates["east"][steps] = value
    forecasts = [forecast_from(brimcast.fit(farm.window(0, 2000)), farm, 2000, 500) for farm in (clean, faulty)]
    errors = [np.abs(forecast.median - clean.values[2000:]).mean() for forecast in forecasts]
    assert errors[1] < 1.15 * errors[0]
    assert code in codes(forecasts[1])


def test_a_series_with_no_rows_at_night_is_forecast_by_day_and_says_so():
    hours = np.arange(61 * 24)
    sun = np.maximum(0, -np.cos(hours * np.pi / 12)) * special.expit(1 + 1.5 * np.repeat(noise(61), 24))
    is_day, values = (hours % 24 >= 7) & (hours % 24 <= 17), 90 * sun + np.abs(noise(len(sun), 1))
    rows = np.flatnonzero(is_day[: 60 * 24])
    timestamps = (np.datetime64("2024-03-01T00:00") + rows.astype("timedelta64[h]")).astype(str).tolist()
    series = brimcast.Series(values[rows], bounds=(0, 100), timestamps=timestamps, covariates={"sun": sun[rows]})
    ahead = slice(rows[-1] + 1, rows[-1] + 25)
    forecast = brimcast.fit(series).forecast(24, future_covariates={"sun": sun[ahead]})
    assert np.abs(forecast.median - values[ahead])[is_day[ahead]].max() < 4
    assert "unseen_times_of_day" in codes(forecast)


@pytest.mark.parametrize(
    ("frequency", "year", "length"),
    [("P1D", 365, 480), ("P1D", 365, 370), ("P1W", 52.18, 66), ("PT1H", 8766, 17_520), ("PT1H", 8766, 11_000)],
)
def test_a_yearly_season_that_was_seen_once_or_twice_is_used_with_a_warning(frequency, year, length):
    steps = np.arange(length + round(year / 2))
    truth = 55 + 25 * np.sin(2 * np.pi * steps / year + 1)
    values = truth + signal.lfilter([1], [1, -0.7], 0.5 * noise(len(steps)))
    forecast = brimcast.fit(dated(values[:length], frequency)).forecast(len(steps) - length)
    assert np.abs(forecast.median - truth[length:]).max() < 10
    assert "short_season" in codes(forecast)


def test_a_level_that_only_wanders_has_its_false_season_shrunk():
    def unseasoned_weight(seed):
        model = brimcast.fit(dated(50 + np.cumsum(0.5 * noise(480, seed)), "P1D"))
        return sum(each.weight for each in brimcast.summarise(model).members if "yearly" not in each.spec.harmonics)

    assert np.mean([unseasoned_weight(seed) for seed in range(20)]) > 0.35


@pytest.mark.parametrize("hole", [slice(0), slice(30, 400)], ids=["under a year", "mostly a gap"])
def test_a_cycle_that_is_left_out_is_named(hole):
    values = 50 + signal.lfilter([1], [1, -0.9], noise(300 if hole == slice(0) else 430))
    values[hole] = np.nan
    messages = {notice.code: notice.message for notice in brimcast.fit(dated(values, "P1D")).warnings}
    assert "no yearly season" in messages["cycle_left_out"]


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        (np.zeros(150), "is constant"),
        (np.full(150, np.nan), "has no values"),
        (noise(150), "repeats 'rain'"),
        (32 + 1.8 * noise(150), "follows from the others"),
    ],
)
def test_a_covariate_that_adds_nothing_is_left_out_alone(extra, reason):
    future = {"rain": [1, 0, -1]}
    expected = brimcast.fit(monthly(covariates={"rain": noise(150)})).forecast(3, future_covariates=future)
    series = monthly(covariates={"rain": noise(150), "extra": extra})
    forecast = brimcast.fit(series).forecast(3, future_covariates=future | {"extra": [0, 0, 0]})
    np.testing.assert_array_equal(forecast.paths, expected.paths)
    assert f"'extra', which {reason}" in {each.code: each.message for each in forecast.warnings}["covariates_unused"]
    with pytest.raises(brimcast.InputError, match="extra"):
        brimcast.fit(series, brimcast.Barma(ar=1))


def test_held_out_errors_narrow_intervals_that_the_members_make_too_wide():
    # The sensor became four times as precise, and the members still draw on its old errors.
    sizes = np.where(np.arange(3400) < 2200, 0.8, 0.2)
    series = brimcast.Series(50 + signal.lfilter([1], [1, -0.9], sizes * noise(3400)), bounds=(0, 100))
    leads = brimcast.summarise(brimcast.fit(series.window(0, 3000))).leads
    assert np.mean([lead.spread_factor for lead in leads[:3]]) < 0.8


def test_held_out_errors_leave_honest_intervals_nearly_alone():
    factors = []
    for seed in range(10):
        series = brimcast.Series(50 + signal.lfilter([1], [1, -0.9], noise(2000, seed)), bounds=(0, 100))
        factors += [lead.spread_factor for lead in brimcast.summarise(brimcast.fit(series)).leads]
    assert np.mean(np.array(factors) == 1) > 0.8


def test_its_bootstrap_holds_its_size_and_says_that_it_keeps_the_members():
    results = [brimcast.portmanteau(brimcast.fit(monthly(seed=seed)), replications=60) for seed in range(40)]
    assert "members_not_rechosen" in codes(results[0])
    p_values = [result.tests[0].bootstrap_p_value for result in results]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def case(name):
    request = json.loads(shared(f"cases/requests/{name}.json").read_text())["request"]
    model = brimcast.fit(brimcast.Series(**request["series"]))
    return model, model.forecast(request["horizon"], future_covariates=request.get("future_covariates"))


def test_the_shared_cases():
    assert case("weekday_shift_profile")[1].median[13::24] == pytest.approx([75] * 5 + [25] * 2, abs=5)
    _, forecast = case("daily_16_months_no_season")
    assert forecast.median[-1] == pytest.approx(31.6, abs=10)
    assert "short_season" in codes(forecast)
    _, forecast = case("intermittent_chance_of_running")
    assert forecast.risk(0).above == pytest.approx([0.125] * 14, abs=0.055)
    assert not forecast.median.any()
    model, forecast = case("constant_flag_refused")
    assert "covariates_unused" in codes(forecast)
    assert model.members[0].state.design.covariates == ("rain",)
