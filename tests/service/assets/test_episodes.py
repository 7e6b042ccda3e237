"""Each kind of faulty feed, in plants of other steps and shapes."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from brimcast_service.operations.assets.register import removal
from tests.support.feeds import Fed, Plant, codes_of

PLANTS = [("wind", 15, 1), ("wind", 60, 2), ("solar", 30, 3)]
each_plant = pytest.mark.parametrize("plant", [Plant(*one) for one in PLANTS], ids=map(str, PLANTS))
each_solar = pytest.mark.parametrize("plant", [Plant("solar", 30, 5), Plant("solar", 60, 6)], ids=["30", "60"])


def reasons(fed):
    return [event["reason"] for event in fed.episodes]


@each_plant
def test_a_sound_feed_has_no_episode(small_fleet, plant):
    fed = Fed(small_fleet, plant)
    fed.go_on(10 * plant.day)
    assert fed.episodes == [] and small_fleet.asset("plant").episodes == []


@each_plant
@pytest.mark.parametrize(
    ("change", "reason", "code"),
    [
        (lambda values: values / 1000, "unit", "unit_changed"),
        (lambda values: 0 * values, "outage", "outage"),
        (lambda values: 0.6 * values, "shortfall", "shortfall"),
        (lambda values: (values.reshape(7, -1).cumsum(axis=1) / len(values) * 7).ravel(), "counter", "maybe_counter"),
    ],
)
def test_faulty_readings_make_one_episode(small_fleet, plant, change, reason, code):
    fed = Fed(small_fleet, plant)
    onset = plant.time(fed.now)
    fed.go_on(7 * plant.day, change)
    assert reasons(fed) == [reason] and code in fed.codes
    assert abs(datetime.fromisoformat(fed.episodes[0]["timestamp"]) - datetime.fromisoformat(onset)).days < 2
    (episode,) = small_fleet.asset("plant").episodes
    assert episode.ongoing and episode.available == pytest.approx({"outage": 0, "shortfall": 0.6}.get(reason), abs=0.06)
    # Only the day or two before it was known can have events of single readings.
    singles = [event for event in small_fleet.events("plant", "reading.suspect") if "message" not in event]
    assert all(event["timestamp"] < plant.time(fed.now - 3 * plant.day) for event in singles)
    fed.go_on(3 * plant.day)
    assert reasons(fed) == [reason] and code not in fed.codes


@pytest.mark.parametrize(("minutes", "factor"), [(60, 0.01), (1440, 0.001), (1440, 100)])
def test_a_lake_in_another_unit(small_fleet, minutes, factor):
    plant = Plant("lake", minutes, 7, days=200)
    fed = Fed(small_fleet, plant, days=150, out_of_bounds="gap")
    fed.go_on(6, lambda values: values * factor, at_once=1)
    (event,) = fed.episodes
    assert event["timestamp"][:13] == plant.time(150 * plant.day)[: 13 if minutes < 1440 else 10]
    assert f"about {max(factor, 1 / factor):,.0f} times" in event["message"]
    assert len(small_fleet.events("plant", "reading.suspect")) == 2


def test_an_outage_that_has_ended_knows_its_end_and_a_second_one_is_news(small_fleet):
    plant = Plant("wind", 60, 2)
    fed = Fed(small_fleet, plant)
    fed.go_on(72, lambda values: np.where(np.arange(72) < 60, 0, values))
    (episode,) = small_fleet.asset("plant").episodes
    assert (episode.ongoing, episode.since, episode.until) == (False, plant.time(720), plant.time(779))
    fed.go_on(72, lambda values: 0 * values)
    assert reasons(fed) == ["outage", "outage"]


@each_solar
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda values: 0 * values, "constant"),
        (lambda values: np.roll(values, -len(values) // 16), "shifted"),
        (lambda values: np.where(np.arange(len(values)) == len(values) // 4, 0, values), "impossible"),
        (lambda values: np.where(np.arange(len(values)) == 1, 600, values), "impossible"),
        (lambda values: values * 3600, "unit"),
    ],
)
def test_faulty_sunshine_makes_one_episode_until_it_is_replaced(small_fleet, plant, change, reason):
    fed = Fed(small_fleet, plant)
    fed.send_weather(fed.now, 2 * plant.day, change)
    fed.send_weather(fed.now, 2 * plant.day, lambda values: 1.01 * change(values))
    assert [(event["covariate"], event["reason"]) for event in fed.episodes] == [("weather", reason)]
    assert "covariate_suspect" in fed.codes
    assert "covariate_suspect" not in codes_of(fed.send_weather(fed.now, 2 * plant.day))
    assert "covariate_suspect" not in fed.codes and len(fed.episodes) == 1


@pytest.mark.parametrize(("minutes", "factor"), [(15, 3.6), (60, 1 / 3.6), (60, 1.944)])
def test_wind_in_another_unit_than_the_run_that_it_replaces(small_fleet, minutes, factor):
    plant = Plant("wind", minutes, 8)
    fed = Fed(small_fleet, plant, alerts=[{"above": 29.9, "probability": 0.99}])
    fed.send_weather(fed.now, 2 * plant.day)
    noise = np.random.default_rng(0).normal(1, 0.03, 2 * plant.day)
    outcome = fed.send_weather(fed.now, 2 * plant.day, lambda values: factor * values * noise)
    assert "covariate_suspect" in codes_of(outcome) and reasons(fed) == ["unit"]


@each_solar
def test_a_flat_top_is_no_stuck_meter_but_a_flat_night_is(small_fleet, plant):
    plant = Plant("solar", plant.minutes, 9)
    plant.output = np.minimum(plant.output, 18)
    fed = Fed(small_fleet, plant, days=12, model={"type": "auto"})
    fed.go_on(plant.day * 5 // 8, lambda values: np.minimum(3 * values, 18))
    assert "stuck_meter" not in fed.codes and max(small_fleet.forecast("plant").forecast.intervals[1].upper) == 18
    fed.go_on(2 * plant.day, lambda values: np.full(len(values), 11.3))
    assert "stuck_meter" in fed.codes


def until_now(minutes, count, zone):
    now = datetime.now(UTC).replace(second=0, microsecond=0, tzinfo=zone)
    last = now - timedelta(minutes=(now.hour * 60 + now.minute) % minutes)
    return lambda step: (last + timedelta(minutes=minutes * (step + 1 - count))).isoformat()


@pytest.mark.parametrize("zone", [UTC, None])
@pytest.mark.parametrize(("minutes", "steps_ahead"), [(15, 188), (15, 12), (60, 6), (1440, 3)])
def test_a_reading_that_leaps_ahead_of_the_clock_is_not_the_origin(small_fleet, zone, minutes, steps_ahead):
    at, levels = until_now(minutes, 100, zone), Plant("lake", 60, 1).output
    small_fleet.put("lake", bounds=[0, 30])

    def send(steps):
        entry = {"asset": "lake", "timestamps": [at(step) for step in steps], "values": levels[steps].tolist()}
        outcome = small_fleet.post_entry(entry)
        small_fleet.work()
        return outcome

    assert codes_of(send(range(100))) == []
    assert send([99 + steps_ahead])["error"]["code"] == "dated_in_future"
    assert at(99).startswith(small_fleet.forecast("lake").origin)
    assert "dated_in_future" in codes_of(send(range(100, 400)))
    assert send([400])["added"] == 1 and at(400).startswith(small_fleet.forecast("lake").origin)
    assert [event["reason"] for event in small_fleet.events("lake", "reading.suspect") if "message" in event] == [
        "future"
    ]


def test_an_alert_says_what_suspect_thing_it_rests_on(small_fleet):
    plant = Plant("solar", 60, 4)
    fed = Fed(small_fleet, plant, alerts=[{"above": 29.5, "probability": 0.9}])
    fed.send_weather(fed.now, 48, lambda values: 100 * values)
    (raised,) = small_fleet.events("plant", "alert.raised")
    assert (raised["suspect"]["covariate"], raised["suspect"]["reason"]) == ("weather", "unit")
    assert fed.codes[0] == "alert_rests_on_suspect"


def test_a_posted_series_is_checked_too(server):
    plant = Plant("solar", 60, 4)
    rows = plant.rows(range(720), np.where(np.arange(720) < 650, plant.output[:720], 0))
    body = {"series": rows | {"bounds": [0, 30]}, "model": {"type": "linear", "lags": 1}, "horizon": 48}
    answer = server.ok(
        "/v1/forecasts", body | {"future_covariates": {"weather": np.roll(plant.weather[720:768], 6).tolist()}}
    )
    assert codes_of(answer)[:2] == ["outage", "covariate_suspect"]


@pytest.mark.parametrize("factor", [3.6, 1 / 3.6])
def test_wind_in_another_unit_is_found_at_its_seam_and_followed_until_it_ends(small_fleet, factor):
    plant = Plant("wind", 60, 11)
    plant.weather[744:888] *= factor
    fed = Fed(small_fleet, plant)
    for _ in range(6):
        fed.go_on(24)
        assert "covariate_suspect" in fed.codes
    fed.go_on(72)
    assert [(event.get("covariate"), event["reason"]) for event in fed.episodes] == [("weather", "unit")]
    assert "covariate_suspect" not in fed.codes


def test_a_plant_on_standby_is_out_and_a_gauge_at_nothing_is_dead(small_fleet):
    fed = Fed(small_fleet, Plant("solar", 60, 4))
    fed.go_on(72, lambda values: np.random.default_rng(0).uniform(0.02, 0.06, 72))
    assert reasons(fed) == ["outage"]
    removal.delete(small_fleet.backend, "plant")
    fed = Fed(small_fleet, Plant("lake", 60, 4), days=21)
    fed.go_on(24 * 6, lambda values: 0 * values)
    (episode,) = small_fleet.asset("plant").episodes
    assert (episode.ongoing, episode.available) == (True, None) and "gauge" in episode.message


def test_a_weekly_counter_goes_on_through_its_first_reset(small_fleet):
    fed = Fed(small_fleet, Plant("solar", 60, 4), days=28)
    fed.go_on(24 * 9, lambda values: np.append(values[:168].cumsum(), values[168:].cumsum()) / 60)
    assert reasons(fed) == ["counter"] and "maybe_counter" in fed.codes


def test_a_new_limit_is_named_and_holds_the_forecast_until_it_is_passed(small_fleet):
    fed = Fed(small_fleet, Plant("solar", 60, 4), days=14, model={"type": "auto"}, refit_every=1000)
    fed.go_on(24 * 6, lambda values: np.minimum(values, 12))
    assert fed.median.max() == 12 and "output_capped" in fed.codes
    assert fed.episodes == [] and "meter_was_stuck" not in fed.codes
    fed.go_on(24)
    assert fed.median.max() > 15 and "output_capped" not in fed.codes
