"""Labels, covariates that are not known ahead, recent holes, and the placing of future values."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import brimcast
from tests.support.models import EVERY_MODEL, codes, label, noise

STEPS = 400
DAILY = {"bounds": (0, 100), "start": "2023-01-02", "frequency": "P1D"}
AR = brimcast.Barma(ar=1)
TAKES_COVARIATES = [spec for spec in EVERY_MODEL if not isinstance(spec, brimcast.BetaMarginalAr)]
MODES = np.random.default_rng(0).choice(["normal", "flood", "dry"], STEPS, p=[0.5, 0.3, 0.2])
IS_OPEN = noise(STEPS, 1) > 0
RAIN = noise(STEPS, 2)


def gate(**covariates):
    values = 45 + 15 * (MODES == "flood") - 15 * (MODES == "dry") + 8 * IS_OPEN + noise(STEPS)
    return brimcast.Series(values, covariates={"mode": MODES, "open": IS_OPEN} | covariates, **DAILY)


def river(field="covariates", **options):
    """50 + 8 × rain, with noise of deviation 1."""
    return brimcast.Series(50 + 8 * RAIN + noise(STEPS), **DAILY | {field: {"rain": RAIN}} | options)


def widths(forecast):
    return forecast.quantile(0.9) - forecast.quantile(0.1)


@pytest.mark.parametrize("spec", TAKES_COVARIATES, ids=label)
def test_every_model_takes_labels_booleans_holes_and_unknown_futures(spec):
    whole = gate()
    covariates = {"mode": [*MODES[:-1], None], "open": IS_OPEN}
    # 400 days are too few for a seasonal lag of a year.
    time = DAILY | {"period": 7} if getattr(spec, "is_seasonal", False) else DAILY
    series = brimcast.Series(whole.values, covariates=covariates, past_covariates={"rain": RAIN}, **time)
    model = brimcast.fit(series, spec)
    options = {"future_covariates": {"mode": ["flood", "dry", "normal"], "open": [False, False, True]}, "paths": 200}
    forecast = model.forecast(3, **options)
    assert forecast.median == pytest.approx([60, 30, 53], abs=3)
    stored = brimcast.load_model(brimcast.dump_model(model))
    assert stored.forecast(3, **options).paths == pytest.approx(forecast.paths)


def test_the_commonest_label_is_the_baseline():
    names = [parameter.name for parameter in brimcast.fit(gate(), AR).parameters]
    assert names[1:4] == ["x.mode=flood", "x.mode=dry", "x.open"]


def test_pandas_categories_and_nullable_booleans_are_read():
    columns = pd.DataFrame({"mode": pd.Categorical(["dry", None, "wet"]), "open": pd.array([True, None, False])})
    series = brimcast.Series(pd.Series([0.1, 0.2, 0.3]), covariates=columns)
    assert (series.column("mode"), series.column("open")) == (["dry", None, "wet"], [1, None, 0])


def test_labels_that_cannot_be_used_are_refused():
    with pytest.raises(brimcast.InputError, match=r"never been 'ice'.*one of 'normal', 'flood', 'dry'"):
        brimcast.fit(gate(), AR).forecast(1, future_covariates={"mode": ["ice"], "open": [True]})
    with pytest.raises(brimcast.InputError, match="400 different labels"):
        gate(note=[f"row {row}" for row in range(STEPS)])


def test_a_label_that_comes_after_the_fit_is_warned_of_until_a_refit():
    model = brimcast.fit(gate(), AR).append([80] * 3, covariates={"mode": ["spill"] * 3, "open": [False] * 3})
    future = {"mode": ["spill"], "open": [False]}
    assert "new_label" in codes(model.forecast(1, future_covariates=future))
    refitted = model.refit(model.given).forecast(1, future_covariates=future)
    assert "new_label" not in codes(refitted)
    assert refitted.median == pytest.approx([80], abs=2)


@pytest.mark.parametrize("spec", [brimcast.Auto(), AR], ids=label)
def test_a_past_covariate_narrows_just_the_steps_that_have_a_value(spec):
    model = brimcast.fit(river("past_covariates"), spec)
    known, unknown = 2.56, 2.56 * np.hypot(8, 1)
    assert widths(model.forecast(3)) == pytest.approx([unknown] * 3, rel=0.3)
    partly = model.forecast(3, future_covariates={"rain": [1, None]})
    assert widths(partly) == pytest.approx([known, unknown, unknown], rel=0.3)
    wholly = model.forecast(3, future_covariates={"rain": [1, -1, 0]})
    assert widths(wholly) == pytest.approx([known] * 3, rel=0.3)
    assert wholly.median == pytest.approx([58, 42, 50], abs=1)


def test_auto_learns_that_measured_rain_arrives_days_later():
    values = 50 + 8 * np.roll(RAIN, 5) + noise(STEPS)
    forecast = brimcast.fit(brimcast.Series(values, past_covariates={"rain": RAIN}, **DAILY)).forecast(5)
    assert forecast.median == pytest.approx(50 + 8 * RAIN[-5:], abs=2)


def test_a_backtest_does_not_see_the_future_of_a_past_covariate():
    def error(field):
        result = brimcast.backtest(river(field), models=[AR], horizon=1, origins=30, refit=False, paths=200)
        return result.rows()[0]["mae"]

    assert error("covariates") < 1.5
    assert error("past_covariates") > 4


def test_the_model_of_an_elimination_needs_no_future_for_a_past_covariate():
    result, model = brimcast.eliminate(river("past_covariates"), lags=[0])
    assert result.kept == ["rain.lag0"]
    assert widths(model.forecast(1)) > 15


def test_intervals_hold_their_level_when_the_last_three_covariates_are_missing():
    places = []
    for seed in range(80):
        rain = noise(151, seed)
        values = 50 + 8 * rain + lfilter([1], [1, -0.7], noise(151, 1000 + seed))
        series = brimcast.Series(values[:-1], covariates={"rain": [*rain[:-4], None, None, None]}, **DAILY)
        forecast = brimcast.fit(series, AR).forecast(1, future_covariates={"rain": rain[-1:]}, paths=400)
        places.append(np.mean(forecast.paths < values[-1]))
    distances = np.abs(np.array(places) - 0.5)
    # Within about 2.5 standard errors of 80 trials.
    assert np.mean(distances < 0.4) == pytest.approx(0.8, abs=0.11)
    assert np.mean(distances < 0.475) >= 0.89


@pytest.mark.parametrize(
    ("rain", "warning"),
    [
        ([*RAIN, 1, -1], "future_repeats_history"),
        ([*RAIN[-10:], 1, -1], "future_repeats_history"),
        ([1, -1, 0, 0], "future_values_cut"),
    ],
)
def test_too_many_future_values_are_never_cut_silently(rain, warning):
    forecast = brimcast.fit(river(), AR).forecast(2, future_covariates={"rain": rain})
    assert forecast.median == pytest.approx([58, 42], abs=1)
    assert codes(forecast) == {warning}


def test_future_timestamps_place_rows_in_any_order():
    model = brimcast.fit(river(), AR)
    timestamps = ["2024-02-08", "2024-02-07", "2024-02-05", "2024-02-06"]
    forecast = model.forecast(2, future_covariates={"rain": [0, -1, 0, 1]}, future_timestamps=timestamps)
    assert forecast.median == pytest.approx([58, 42], abs=1)
    assert not forecast.warnings
    with pytest.raises(brimcast.InputError, match="the first to lack one is 2024-02-09"):
        model.forecast(4, future_covariates={"rain": [0, -1, 0, 1]}, future_timestamps=timestamps)
    with pytest.raises(brimcast.InputError, match="3 values for 4"):
        model.forecast(2, future_covariates={"rain": [0, -1, 0]}, future_timestamps=timestamps)


def test_future_rows_for_a_weekend_are_passed_over_on_business_days():
    model = brimcast.fit(river(frequency="business_day"), AR)
    from_saturday = pd.date_range("2024-07-13", periods=4)
    forecast = model.forecast(2, future_covariates={"rain": [0, 0, 1, -1]}, future_timestamps=from_saturday)
    assert forecast.timestamps == ["2024-07-15", "2024-07-16"]
    assert forecast.median == pytest.approx([58, 42], abs=1)


def test_a_missing_covariate_may_have_set_a_record():
    values = np.append(river().values[:-1], 50 + 8 * (RAIN.max() + 1))
    series = brimcast.Series(values, covariates={"rain": [*RAIN[:-1], None]}, **DAILY)
    drawn = brimcast.fit(series, AR).series.covariates["rain"][-1]
    assert drawn == pytest.approx(RAIN.max() + 1, abs=0.4)
