"""`auto` on the data that meters really give."""

import numpy as np
import pytest
from scipy import signal, special

import brimcast
from brimcast.series.quality.jumps import find_jumps
from brimcast.statistics.roots import outgrows
from tests.support.models import MONTHLY, codes, monthly, noise
from tests.support.shared import fleet

# Like daily storage: each day's change is nearly that of the day before.
SMOOTH = 100 * special.expit(0.5 + signal.lfilter([1], [1, -1.93, 0.931], 0.001 * noise(1500)))


def daily(values):
    return brimcast.Series(values, bounds=(0, 100), start="2020-01-01", frequency="P1D")


@pytest.mark.parametrize("is_appended", [False, True], ids=["fitted", "appended"])
@pytest.mark.parametrize("error", [-100, -10, -1, 1])
def test_one_faulty_reading_leaves_the_forecast_as_it_was(error, is_appended):
    values = SMOOTH.copy()
    values[-2] = max(0, values[-2] + error)
    model = brimcast.fit(daily(values[:-2])).append(values[-2:]) if is_appended else brimcast.fit(daily(values))
    faulty, clean = model.forecast(30), brimcast.fit(daily(SMOOTH)).forecast(30)
    spread = clean.paths.std(axis=1)
    assert (np.abs(faulty.median - clean.median) < 3 * spread).all()
    np.testing.assert_allclose(faulty.paths.std(axis=1), spread, rtol=0.3)
    assert "2024-02-07, 2024-02-08" in next(each.message for each in faulty.warnings if each.code == "recent_jump")


@pytest.mark.parametrize(
    "tail",
    [[None, None, 0], [0, None, None, None], [0, *[None] * 20], [*[None] * 5, 0, None, None], [0, 0, 0]],
    ids=["after", "before", "long", "amid", "three"],
)
def test_a_dropout_beside_a_gap_is_no_momentum_either(tail):
    model = brimcast.fit(daily(SMOOTH[: -len(tail) - 1])).append([*tail, SMOOTH[-1]])
    assert "recent_jump" in codes(model)
    np.testing.assert_allclose(model.forecast(15).median, brimcast.fit(daily(SMOOTH)).forecast(15).median, atol=2)


def test_a_meter_that_drops_out_often_still_gives_the_clean_forecast():
    values = SMOOTH.copy()
    values[18::37] = 0
    assert values[-2] == 0
    faulty, clean = (brimcast.fit(daily(each)).forecast(5) for each in (values, SMOOTH))
    assert (np.abs(faulty.median - clean.median) < 3 * clean.paths.std(axis=1)).all()
    np.testing.assert_allclose(faulty.paths.std(axis=1), clean.paths.std(axis=1), rtol=0.5)


def test_a_step_moves_the_forecast_by_its_size_and_no_more():
    model = brimcast.fit(daily(SMOOTH[:-1]))
    clean, stepped = (model.append([SMOOTH[-1] - drop]).forecast(10).median for drop in (0, 5))
    np.testing.assert_allclose(clean - stepped, 5, atol=1)


def test_a_reading_is_judged_without_the_jump_that_it_makes():
    model = brimcast.fit(daily(SMOOTH[:-1])).append([SMOOTH[-1] - 5])
    assert model.predictive_quantiles(np.array([1499])) == [0]


def test_named_models_warn_of_a_jump_while_it_is_recent():
    model = brimcast.fit(daily(SMOOTH[:-10]), brimcast.Barma(ar=2))
    assert "recent_jump" not in codes(model)
    assert "recent_jump" in codes(model.append(SMOOTH[-10:-8] - 5))
    assert "recent_jump" not in codes(model.append(SMOOTH[-10:] - 5))


def test_noise_and_seasons_hold_no_jumps():
    for seed in range(50):
        assert not len(find_jumps(noise(200, seed)))
        assert not len(find_jumps(np.round(np.cumsum(0.1 * noise(1000, seed)))))
        assert not len(find_jumps(np.cumsum(noise(200, seed)) + 10 * np.sin(np.arange(200) / 2)))


@pytest.mark.parametrize(
    "values",
    [
        [100] * 60 + [95],
        [100] * 36 + [98, 95],
        [0] * 60 + [5],
        [50] * 40 + [49, 47, 44],
        [*(70 + noise(117)), 29, 30, 29],
        [*(0.1 + 0.01 * noise(150)), 53, 54],
    ],
    ids=["full", "falling", "empty", "halfway", "shifted", "filled"],
)
def test_a_series_that_leaves_all_it_has_known_walks_on_from_there(values):
    forecast = brimcast.fit(brimcast.Series(values, **MONTHLY)).forecast(12)
    interval = forecast.interval(80)
    assert "random_walk" in codes(forecast)
    assert max(interval.lower) < values[-1] - 1 < values[-1] + 1 < min(interval.upper)


def test_explosive_members_are_left_out():
    model = brimcast.fit(brimcast.Series(10 + 1.12 ** np.arange(38) + 0.05 * noise(38), bounds=(0, 100)))
    assert "(explosive)" in next(each.message for each in model.warnings if each.code == "members_left_out")


@pytest.mark.parametrize("seed", range(20))
def test_growth_is_judged_as_the_roots_would(seed):
    ar = 0.5 * noise(1 + seed, seed)
    largest = np.abs(np.roots([1, *-ar])).max()
    assert (outgrows(ar, 0.99 * largest), outgrows(ar, 1.01 * largest)) == (True, False)


def test_a_month_of_daily_readings_after_weekly_ones_is_not_fitted_with_a_season():
    values = np.where((np.arange(1500) % 7 == 0) | (np.arange(1500) >= 1470), SMOOTH, np.nan)
    model = brimcast.fit(daily(values))
    assert not any(member.spec.harmonics for member in model.members)
    assert "short_series" in codes(model)
    np.testing.assert_allclose(model.forecast(8).median, SMOOTH[-1], atol=2)


def solar(days):
    sun = np.maximum(0, -np.cos(np.arange(24 * days) * np.pi / 12))
    values = np.round(sun * special.expit(np.repeat(noise(days), 24) + 0.2 * noise(24 * days, 1)), 4)
    return brimcast.Series(values, start="2024-03-01T00:00", frequency="PT1H")


def test_the_sun_does_not_shine_at_night():
    forecast = brimcast.fit(solar(60)).forecast(48)
    # From tomorrow on, the hours beside dawn and dusk may see the sun.
    is_night = np.isin(np.arange(48), [*range(7), *range(18, 30), *range(43, 48)])
    assert (forecast.paths[is_night] == 0).all()
    assert (forecast.plug_in[is_night] == 0).all()
    assert (forecast.paths[7:18].std(axis=1) > 0.01).all()


@pytest.mark.parametrize("outage", [[0] * 335, [0] * 480, [0] * 492 + [0.5]], ids=["two weeks", "off", "back"])
def test_an_outage_is_not_taken_for_night(outage):
    paths = brimcast.fit(solar(60)).append(outage).forecast(24).paths
    assert (np.roll(paths, len(outage), axis=0)[8:17].max(axis=1) > 0).all()


def test_a_covariate_that_no_member_can_use_is_dropped_and_not_the_model():
    series = monthly(covariates={"commissioning": [1] + [0] * 149})
    forecast = brimcast.fit(series).forecast(3, future_covariates={"commissioning": [0] * 3})
    assert "covariates_unused" in codes(forecast)
    np.testing.assert_array_equal(forecast.paths, brimcast.fit(monthly()).forecast(3).paths)


def test_a_future_covariate_far_from_its_past_is_named():
    model = brimcast.fit(monthly(covariates={"rain": 60 + 10 * noise(150)}))
    assert "covariate_out_of_range" not in codes(model.forecast(2, future_covariates={"rain": [20, 100]}))
    assert "-9999" in model.forecast(2, future_covariates={"rain": [60, -9999]}).warnings[-1].message


def test_fractions_sent_as_percentages_are_questioned():
    assert "maybe_fractions" in codes(brimcast.fit(brimcast.Series(monthly().values / 100, **MONTHLY)))
    assert "maybe_fractions" not in codes(brimcast.fit(monthly()))


def test_three_years_of_history_still_give_honest_intervals():
    scores = [
        brimcast.backtest(series, horizon=12, origins=5, step=11, window="rolling", window_length=36, paths=500)
        for series in fleet("fleet_monthly")
        if len(series) > 100
    ]
    assert 0.75 < np.mean([each.models[0].overall.coverage[0].share for each in scores]) < 0.85
