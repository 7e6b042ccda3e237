"""A daily cycle across a clock change, in both hemispheres."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brimcast
from tests.support.models import codes, noise

# Each zone with the date, in UTC, of one of its changes.
CHANGES = [
    ("Europe/Berlin", "2024-03-31"),
    ("Europe/Berlin", "2024-10-27"),
    ("America/New_York", "2023-03-12"),
    ("America/St_Johns", "2023-11-05"),
    ("Australia/Sydney", "2024-04-06"),
    ("Pacific/Auckland", "2024-09-28"),
    ("America/Santiago", "2024-04-07"),
    ("America/Santiago", "2024-09-08"),
]
HALF_HOUR_CHANGES = [("Australia/Lord_Howe", "2024-04-06"), ("Australia/Lord_Howe", "2024-10-05")]
GRIDS = st.tuples(st.sampled_from(CHANGES), st.sampled_from([15, 30, 60])) | st.tuples(
    st.sampled_from(HALF_HOUR_CHANGES), st.sampled_from([15, 30])
)
CLOCKS = st.sampled_from(["wall", "elapsed"])
DAILY = brimcast.Linear(lags=1, link="identity", harmonics={"daily": 1})
NOISE = 0.2


def times_around(change, minutes, days_before=10, days_after=10):
    zone, day = change
    noon = pd.Timestamp(f"{day}T12:00", tz="UTC")
    first, last = noon - pd.Timedelta(days=days_before), noon + pd.Timedelta(days=days_after)
    return pd.date_range(first, last, freq=f"{minutes}min").tz_convert(zone)


def first_after_change(times):
    return next(step for step, time in enumerate(times) if time.utcoffset() != times[0].utcoffset())


def profile(times, clock):
    """A wave whose steepest part moves by 3.9 in half an hour."""
    shown = times if clock == "wall" else times.tz_convert("UTC")
    return 50 + 30 * np.sin(2 * np.pi * (shown.hour + shown.minute / 60).to_numpy() / 24)


def load(times, follows, **options):
    values = profile(times, follows) + NOISE * noise(len(times))
    timestamps = [time.isoformat() for time in times]
    return brimcast.Series(values, bounds=(0, 100), timestamps=timestamps, **{"timezone": str(times.tz)} | options)


@given(GRIDS, CLOCKS, st.integers(-8, 8))
def test_the_cycle_keeps_to_the_given_clock_from_any_origin_near_a_change(grid, clock, steps_after):
    times = times_around(*grid, days_after=3)
    origin = first_after_change(times) + steps_after
    ahead = times[origin : origin + 40]
    forecast = brimcast.fit(load(times[:origin], clock, clock=clock), DAILY).forecast(40, paths=200)
    assert forecast.timestamps == [time.isoformat() for time in ahead]
    # The hour that is about to come again has no forecast of its own, so it is held to less.
    is_repeat = ahead.tz_localize(None) <= times[origin - 1].tz_localize(None)
    errors = np.abs(forecast.median - profile(ahead, clock))
    assert errors[~is_repeat].max() < 1
    assert errors.max() < 9
    assert not codes(forecast) & {"clock_change", "gaps", "improbable_reading"}


@given(GRIDS, CLOCKS)
def test_a_change_in_the_history_shows_the_clock(grid, clock):
    times = times_around(*grid)
    forecast = brimcast.fit(load(times[:-24], clock), DAILY).forecast(24, paths=200)
    assert forecast.median == pytest.approx(profile(times[-24:], clock), abs=1)
    assert codes(forecast) & {"clock_inferred", "clock_change"} == ({"clock_inferred"} if clock == "wall" else set())


@given(GRIDS, st.integers(-8, 8))
def test_appending_across_a_change_is_the_same_as_having_the_readings(grid, steps_after):
    times = times_around(*grid, days_after=3)
    whole = load(times, "wall", clock="wall")
    change = first_after_change(times)
    model = brimcast.fit(whole.window(0, change - 20), DAILY)
    cut, stop = change + steps_after, change + 20
    appended = brimcast.load_model(brimcast.dump_model(model.append(whole.values[change - 20 : cut])))
    appended = appended.append(whole.values[cut:stop], timestamps=whole.labels(cut, stop))
    expected = model.advance(whole.window(0, stop)).forecast(5, paths=50)
    np.testing.assert_array_equal(appended.forecast(5, paths=50).paths, expected.paths)


@pytest.mark.parametrize("change", CHANGES[:2] + CHANGES[4:6], ids=str)
def test_diagnostics_keep_the_series_own_steps(change):
    times = times_around(change, 60)
    series = load(times, "wall", clock="wall")
    report = brimcast.diagnose(brimcast.fit(series, DAILY))
    assert report.timestamps == [time.isoformat() for time in times]
    assert report.values == series.values.tolist()
    errors = np.array(report.fitted, float) - series.values
    assert np.nanmax(np.abs(errors)) < 5 * NOISE
    # The first reading has no lag, and one more is lost at the change.
    assert np.isnan(errors).sum() <= 2


def test_an_unknown_clock_is_warned_of_until_a_refit_finds_it():
    times = times_around(CHANGES[0], 60, days_after=40)
    whole = load(times, "wall")
    model = brimcast.fit(whole.window(0, 200), DAILY)
    assert "clock_change" not in codes(model.forecast(6))
    assert "clock_change" in codes(model.forecast(72))
    assert "clock_change" in codes(model.advance(whole).forecast(6))
    assert codes(model.refit(whole).forecast(6)) & {"clock_change", "clock_inferred"} == {"clock_inferred"}


def test_a_change_of_half_a_step_is_warned_of():
    times = times_around(HALF_HOUR_CHANGES[0], 60)
    forecast = brimcast.fit(load(times[:220], "wall", clock="wall"), DAILY).forecast(48)
    assert any("30 minutes" in notice.message for notice in forecast.warnings if notice.code == "clock_change")


def test_offsets_alone_do_not_give_the_wall_clock():
    times = times_around(CHANGES[0], 60)
    assert "clock_change" in codes(brimcast.fit(load(times, "wall", timezone=None), DAILY))
    assert "clock_change" not in codes(brimcast.fit(load(times, "elapsed", timezone=None, clock="elapsed"), DAILY))
    with pytest.raises(brimcast.InputError, match='set "timezone" too'):
        load(times, "wall", timezone=None, clock="wall")


def test_a_pandas_index_brings_its_zone():
    times = times_around(CHANGES[2], 60)
    series = brimcast.Series(pd.Series(load(times, "wall").values, times), bounds=(0, 100))
    assert codes(brimcast.fit(series, DAILY)) & {"clock_change", "clock_inferred"} == {"clock_inferred"}
