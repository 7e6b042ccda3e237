"""Weather and times as they are really delivered."""

from itertools import permutations

import numpy as np
import pytest

from tests.support.feeds import Fed, Plant, codes_of

WIND = Plant("wind", 60, 2)


def stored(fleet, start):
    return fleet.readings("plant", WIND.time(start)).covariates["weather"]


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_the_newest_run_stands_in_whatever_order_they_come(small_fleet, order):
    fed = Fed(small_fleet, WIND, days=3)
    runs = [(range(72, 96), 5.0), (range(78, 102, 3), 7.0), (range(84, 92), 9.0)]
    for number in order:
        steps, speed = runs[number]
        outcome = fed.send(WIND.rows(steps, False, np.full(len(steps), speed), issued_at=f"2025-03-05T0{number}:00Z"))
        assert ("older_run" in codes_of(outcome)) == (number < max(order[: order.index(number) + 1]))
    gaps = [None, None]
    assert stored(small_fleet, 72) == [5] * 6 + [7, *gaps, 7, *gaps] + [9] * 8 + [None, 7, *gaps, 7, *gaps, 7]


def test_a_newer_run_with_the_same_values_still_keeps_an_older_one_out(fleet):
    fed = Fed(fleet, WIND, days=3)
    for hour, speed in (("00", 5), ("12", 5), ("06", 8)):
        outcome = fed.send(WIND.rows(range(72, 80), False, [speed] * 8, issued_at=f"2025-03-05T{hour}:00"), True)
    assert (outcome["unchanged"], outcome["corrected"]) == (8, 0) and stored(fleet, 72) == [5] * 8
    assert fed.send(WIND.rows([72], weather=[6.0]))["added"] == 1 and stored(fleet, 72)[0] == 6
    assert fed.send(WIND.rows([75], False, issued_at="2925-03-05T00:00"))["error"]["code"] == "dated_in_future"


@pytest.mark.parametrize(("minutes", "every"), [(15, 4), (15, 12), (60, 6)])
def test_coarse_weather_forecasts_as_its_straight_lines_would(small_fleet, minutes, every):
    plant = Plant("wind", minutes, 3)
    steps = np.arange(len(plant.weather))
    plant.weather = np.interp(steps, steps[::every], plant.weather[::every])
    fed = Fed(small_fleet, plant, days=10)
    fed.send(plant.rows(range(fed.now, fed.now + plant.day + every, every), False))
    coarse = fed.median
    assert "covariate_interpolated" in fed.codes and "future_covariates_missing" not in fed.codes
    fed.send_weather(fed.now, plant.day + every)
    assert coarse == pytest.approx(fed.median, abs=0.01) and "covariate_interpolated" not in fed.codes


@pytest.mark.parametrize("at_once", [1, 16])
@pytest.mark.parametrize(("minutes", "every"), [(15, 4), (60, 24)])
def test_weather_that_comes_first_does_not_fix_the_step(small_fleet, minutes, every, at_once):
    plant = Plant("wind", minutes, 3)
    fed = Fed(small_fleet, plant, days=0)
    fed.send(plant.rows(range(48, 48 + 30 * every, every), False))
    for first in range(1, 17, at_once):
        assert fed.send(plant.rows(range(first, first + at_once)))["added"] == at_once
    assert small_fleet.forecast("plant").forecast.frequency == {15: "PT15M", 60: "PT1H"}[minutes]


def test_weather_between_the_readings_steps_is_left_out_and_said_to_be(small_fleet):
    fine = Plant("wind", 15, 3)
    fed = Fed(small_fleet, fine, days=0, horizon=4)
    fed.send(fine.rows(range(400, 420), False))
    assert "rows_between_steps" in codes_of(fed.send(fine.rows(range(0, 400, 4))))
    assert small_fleet.forecast("plant").forecast.frequency == "PT1H"
    assert codes_of(fed.send(fine.rows(range(400, 440), False))) == ["rows_between_steps"]
    assert fed.send(fine.rows(range(401, 440, 4), False))["error"]["code"] == "irregular_timestamps"
    assert fed.send(fine.rows(range(400, 404)))["error"]["code"] == "irregular_timestamps"


@pytest.mark.parametrize("at_once", [1, 30])
def test_times_that_scatter_by_seconds_lie_on_whole_minutes(small_fleet, at_once):
    fed = Fed(small_fleet, WIND, days=0)
    seconds = np.random.default_rng(0).uniform(-4, 4, 30).round(3)
    times = (np.datetime64("2025-03-03T00:00") + (1000 * (600 * np.arange(30) + seconds)).astype("m8[ms]")).astype(str)
    for first in range(0, 30, at_once):
        outcome = fed.send({"timestamps": times[first : first + at_once].tolist(), "values": [5.0] * at_once})
        assert outcome["added"] == at_once and codes_of(outcome) == ["times_rounded"]
    assert small_fleet.readings("plant").timestamps[::29] == ["2025-03-03T00:00:00", "2025-03-03T04:50:00"]
    late = fed.send({"timestamps": ["2025-03-03T05:01:00"], "values": [5.0]})
    assert late["error"]["code"] == "irregular_timestamps"


@pytest.mark.parametrize("correction", [True, False])
@pytest.mark.parametrize("at_once", [1, 2])
def test_quarter_hours_through_the_autumn_change_are_all_kept(small_fleet, correction, at_once):
    fed = Fed(small_fleet, WIND, days=0, timezone="Europe/Oslo", frequency="PT15M")
    times = [f"2025-10-26T0{hour}:{minute:02}" for hour in (0, 1, 2, 2, 3) for minute in range(0, 60, 15)]
    for first in range(0, 20, at_once):
        rows = {"timestamps": times[first : first + at_once], "values": list(map(float, range(first, first + at_once)))}
        assert fed.send(rows, correction)["added"] == at_once
        assert fed.send(rows, correction)["unchanged"] == at_once
    assert small_fleet.readings("plant").values == list(range(20))
    refused = fed.send({"timestamps": ["2025-10-26T02:15"], "values": [29.0]}, correction)
    assert "2025-10-26T02:15:00+02:00 or 2025-10-26T02:15:00+01:00" in refused["error"]["message"]


@pytest.mark.parametrize("at_once", [1, 4])
def test_readings_of_the_second_hour_that_equal_the_first_are_kept(small_fleet, at_once):
    fed = Fed(small_fleet, WIND, days=0, timezone="Europe/Berlin", frequency="PT15M")
    times, values = [f"2025-10-26T02:{minute:02}" for minute in range(0, 60, 15)] * 2, [5.0, 5, 6, 7, 5, 8, 6, 9]
    for first in range(0, 8, at_once):
        fed.send({"timestamps": times[first : first + at_once], "values": values[first : first + at_once]})
    assert small_fleet.readings("plant").values == values
