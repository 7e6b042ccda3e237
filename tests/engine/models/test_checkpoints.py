"""A model that goes on from a checkpoint and a tail forecasts and warns as it does over the whole series."""

import numpy as np
import pytest

import brimcast
from brimcast.models.checkpoints import Checkpoint, make_checkpoint, with_earlier_covariates
from tests.support.models import EVERY_MODEL, codes, label, levels, monthly, noise, wind_farm

OPEN_STEPS, HORIZON = 50, 12


def resumed(model, series):
    """The model over the series' tail, from a checkpoint that was made before its newest readings and stored."""
    checkpoint = Checkpoint.from_bytes(make_checkpoint(model, OPEN_STEPS).to_bytes())
    assert checkpoint.earlier.steps > 900
    return checkpoint.resume(series.window(checkpoint.earlier.steps, len(series)))


def assert_alike(whole, tail, **options):
    assert tail.readings == whole.readings
    expected, found = (model.forecast(HORIZON, **options) for model in (whole, tail))
    assert found.timestamps == expected.timestamps
    assert set(found.warnings) == set(expected.warnings)
    close = 1e-4 * np.ptp(expected.paths)
    assert found.plug_in == pytest.approx(expected.plug_in, abs=close)
    assert found.paths == pytest.approx(expected.paths, abs=close)


def daily(values, **options):
    return brimcast.Series(values, **{"bounds": (0, 100), "start": "2015-01-01", "frequency": "P1D"} | options)


def lake(length=2000):
    return 50 + 30 * np.sin(np.arange(length) / 58.13) + np.convolve(noise(length + 19), np.ones(20) / 8, "valid")


@pytest.mark.parametrize("spec", [spec for spec in EVERY_MODEL if spec.type != "barc"], ids=label)
def test_every_model_goes_on_from_a_tail(spec):
    series = monthly(3000)
    model = brimcast.fit(series.window(0, 2980), spec)
    assert_alike(model.advance(series), resumed(model, series), paths=200)


def test_barc_and_a_short_series_have_no_checkpoint():
    assert make_checkpoint(brimcast.fit(monthly(1500), brimcast.Barc(ar=1, map="logistic", u0=0.3)), OPEN_STEPS) is None
    assert make_checkpoint(brimcast.fit(monthly(400), "barma"), OPEN_STEPS) is None


def test_a_moving_average_that_fades_slowly_gets_a_longer_tail():
    def tail_length(ma):
        model = brimcast.fit(monthly(6000), brimcast.Barma(ar=1, ma=1, fixed={"ma1": ma, "ar1": -0.2}))
        return 6000 - make_checkpoint(model, OPEN_STEPS).earlier.steps

    assert tail_length(0.99) >= 2 * tail_length(0.3)


@pytest.mark.parametrize("spec", ["auto", "barma", brimcast.Linear(robust=True, half_life=500)], ids=str)
def test_flaws_before_and_in_the_tail_are_counted_as_in_the_whole(spec):
    values = lake()
    values[[100, 1700, 1990]] = np.nan
    values[[200, 1995]] = 9999, -9999
    values[[300, 1800]] = 101, 5
    values[500:540], values[1600:1630] = values[500], values[1600]
    series = daily(values, out_of_bounds="gap")
    model = brimcast.fit(series.window(0, 1980), spec)
    tail = resumed(model, series)
    assert {"gaps", "treated_as_gaps", "clipped"} <= codes(tail)
    assert ("meter_was_stuck" in codes(tail)) == (spec == "auto")
    assert_alike(model.advance(series), tail, paths=200)


def test_a_meter_that_sticks_needs_the_whole_series():
    values = lake()
    model = brimcast.fit(daily(values[:1980]))
    values[1985:] = values[1985]
    assert resumed(model, daily(values)) is None
    assert make_checkpoint(model.advance(daily(values)), OPEN_STEPS) is None


def test_a_level_is_new_only_if_the_whole_fit_never_saw_it():
    calm_years = np.concatenate([lake(1000), 50 + 0.2 * noise(1000)])
    for history, is_new in ((calm_years, False), (50 + 0.2 * noise(2000), True)):
        model = brimcast.fit(daily(history))
        assert ("random_walk" in codes(resumed(model, daily([*history, 60])))) == is_new


def test_a_capacity_that_changes_after_the_checkpoint():
    capacity = np.repeat([100.0, 120.0, 200.0], [900, 1090, 10])
    series = daily(lake() * capacity / 100, capacity=capacity)
    model = brimcast.fit(series.window(0, 1980))
    assert_alike(model.advance(series), resumed(model, series), paths=200)


def test_the_wall_clock_and_a_label_that_the_tail_lacks():
    hours = 24 * 400
    days = ["feast" if hour < 48 else "work" if hour // 24 % 7 < 5 else "rest" for hour in range(hours)]
    values = 0.5 + 0.2 * np.sin(np.arange(hours) * np.pi / 12) + 0.02 * noise(hours)
    grid = {"start": "2023-06-01T00:00", "frequency": "PT1H", "timezone": "Europe/Oslo", "clock": "wall"}
    series = brimcast.Series(values, covariates={"day": days}, **grid)
    # The tail begins in winter, when the wall clock has lost an hour on the series' start.
    series = series.window(0, 24 * 250)
    model = brimcast.fit(series.window(0, len(series) - 30), brimcast.Barma(ar=2, harmonics={"daily": 2}))
    assert_alike(model.advance(series), resumed(model, series), future_covariates={"day": ["feast"] * HORIZON})


def test_a_network_with_its_weather():
    farm = wind_farm(9000 + HORIZON)
    series, model = farm.window(0, 9000), brimcast.fit(farm.window(0, 8950))
    assert model.network is not None
    future = {name: column[9000:] for name, column in farm.covariates.items()}
    assert_alike(model.advance(series), resumed(model, series), future_covariates=future, paths=200)


def test_unknown_futures_are_drawn_from_every_year():
    rain = np.maximum(0, levels(3000) - 40 + 5 * noise(3000))
    series = monthly(3000, past_covariates={"rain": rain})
    model = brimcast.fit(series.window(0, 2990), brimcast.Linear(lags=2))
    assert_alike(model.advance(series), with_earlier_covariates(resumed(model, series), series), paths=200)
