"""Readings and models that would give a wrong forecast, and the warnings that say so."""

import numpy as np
import pandas as pd
import pytest

import brimcast
from tests.support.models import EVERY_MODEL, codes, label, levels, monthly, noise
from tests.support.shared import south

HOURLY = {"bounds": (0, 100), "start": "2024-01-01T00:00", "frequency": "PT1H"}
DAYS = pd.date_range("2024-01-01", periods=3)


def daily_wave(hours):
    return 50 + 25 * np.sin(2 * np.pi * np.arange(hours) / 24)


@pytest.mark.parametrize("spec", EVERY_MODEL, ids=label)
def test_every_model_tells_a_dropout_from_an_ordinary_reading(spec):
    values = 70 + (levels(200) - 50) / 4
    model = brimcast.fit(monthly(199).replace(values[:-1]), spec)
    assert "improbable_reading" in codes(model.append([2]))
    assert "improbable_reading" not in codes(model.append(values[-1:]))


@pytest.mark.parametrize("spec", [brimcast.Auto(), brimcast.Barma(ar=1, ma=1)], ids=label)
def test_a_dropout_in_the_southern_reservoirs(spec):
    model = brimcast.fit(south(), spec).append([0.7265])
    assert "improbable_reading" not in codes(model)
    assert "improbable_reading" in codes(model.append([0.02]).forecast(1))


def test_ordinary_readings_are_seldom_improbable():
    series = monthly(450)
    model = brimcast.fit(series.window(0, 150), brimcast.Barma(ar=1, ma=1, harmonics=1)).advance(series)
    assert sum(model.is_improbable(step) for step in range(150, 450)) <= 1


def test_the_warning_names_the_reading_that_the_forecast_sets_out_from():
    model = brimcast.fit(monthly(out_of_bounds="gap"), brimcast.Barma(ar=1)).append([0.5, -9999])
    (message,) = [notice.message for notice in model.warnings if notice.code == "improbable_reading"]
    assert "0.5 at 2017-07-01" in message


@pytest.mark.parametrize("freezes", [[(100, 124), (300, 360), (440, 480)], [(100, 170), (464, 480)]], ids=str)
def test_a_meter_that_has_stuck_before_is_caught_again(freezes):
    values = daily_wave(480) + noise(480)
    for start, stop in freezes:
        values[start:stop] = values[start]
    forecast = brimcast.fit(brimcast.Series(values, **HOURLY)).forecast(24)
    assert {"stuck_meter", "meter_was_stuck"} <= codes(forecast)
    assert "improbable_reading" not in codes(forecast)
    assert forecast.median == pytest.approx(daily_wave(24), abs=5)


def test_a_set_point_that_is_often_held_is_no_stuck_meter():
    values = daily_wave(480) + noise(480)
    for start in (100, 200, 300, 460):
        values[start : start + 20] = 60
    assert not codes(brimcast.fit(brimcast.Series(values, **HOURLY))) & {"stuck_meter", "meter_was_stuck"}


def test_paths_that_run_away_are_warned_of():
    growth = 1.04 ** np.arange(80) * (1 + 0.02 * noise(80))
    model = brimcast.fit(growth, brimcast.Setar(lags=1))
    assert "explosive_forecast" in codes(model.forecast(300))
    assert "explosive_forecast" not in codes(model.forecast(10))
    trend = np.arange(80) + 0.1 * noise(80)
    assert "explosive_forecast" not in codes(brimcast.fit(trend, brimcast.Linear(lags=1)).forecast(300))


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        ([["a", "b"], DAYS], None),
        ([DAYS, ["a", "b"]], None),
        ([[1, 2], DAYS], None),
        ([["a", "b"], DAYS.to_period()], None),
        ([["a", "b"], range(3)], None),
        ([DAYS, [1, 2]], ["ds", "unique_id"]),
        ([[1, 2], range(3)], ["Site", "step"]),
    ],
)
def test_an_index_of_several_series_is_refused(levels, names):
    with pytest.raises(brimcast.InputError, match="holds 2 series"):
        brimcast.Series(pd.Series(np.zeros(6), pd.MultiIndex.from_product(levels, names=names)))


def test_an_index_of_one_series_is_read():
    one_id = pd.MultiIndex.from_product([["a"], DAYS], names=["unique_id", "ds"])
    assert brimcast.Series(pd.Series(np.zeros(3), one_id)).label(3) == "2024-01-04"
    months = pd.MultiIndex.from_product([[2023, 2024], range(1, 13)], names=["year", "month"])
    assert len(brimcast.Series(pd.Series(np.zeros(24), months))) == 24


def test_a_stored_auto_keeps_each_weight_with_its_member():
    values = 55 + 25 * np.sin(2 * np.pi * np.arange(480) / 365) + 5 * noise(480)
    model = brimcast.fit(brimcast.Series(values, bounds=(0, 100), start="2024-01-01", frequency="P1D"))
    members = brimcast.summarise(model).members
    # The member without the season is the one that could change places with the beta member.
    kinds = {(member.spec.type, bool(member.spec.harmonics)) for member in members}
    assert kinds >= {("barma", True), ("linear", False)}
    assert brimcast.summarise(brimcast.load_model(brimcast.dump_model(model))).members == members
