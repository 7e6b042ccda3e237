"""Forecasts that are due by a gate, whatever the meter does."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from brimcast_service.operations.assets import marking
from brimcast_service.operations.assets.issuing import portfolio, stages
from brimcast_service.operations.assets.register import settings as register
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store import assets
from tests.support.assets import Lake
from tests.support.fleet import Fleet
from tests.support.processes import wait_for

OSLO = ZoneInfo("Europe/Oslo")
# The clocks go back on the 26th.
FIRST = datetime(2025, 10, 10, tzinfo=OSLO).astimezone(UTC)
SPEED = 8 + 3 * np.sin(np.arange(600) / 7)
OUTPUT = np.round(5 * SPEED + np.random.default_rng(1).normal(0, 2, 600), 2)


def hour_of(day, hour):
    return int((datetime(2025, 10, day, hour, tzinfo=OSLO) - FIRST).total_seconds() // 3600)


@pytest.fixture
def at(monkeypatch):
    """Move the clock to a local time of October, and do the work that is then due."""

    def move(fleet, day, hour, minute=0):
        for module in (stages, portfolio, assets):
            monkeypatch.setattr(
                module, "now", lambda: datetime(2025, 10, day, hour, minute, tzinfo=OSLO).astimezone(UTC)
            )
        marking.wake_for_deliveries(fleet.backend)
        fleet.work()

    return move


def send(fleet, start, readings_until, weather_until, key="farm"):
    stamps = [(FIRST + timedelta(hours=hour)).isoformat() for hour in range(start, weather_until)]
    values = [*OUTPUT[start:readings_until], *[None] * (weather_until - readings_until)]
    speeds = SPEED[start:weather_until].tolist()
    fleet.post_entry({"asset": key, "timestamps": stamps, "values": values, "covariates": {"speed": speeds}})
    fleet.work()


def farm(fleet, readings_until, weather_until, **settings):
    fleet.put("farm", **{"timezone": "Europe/Oslo", "unit": "MW", "delivery": {"gate": "12:00"}} | settings)
    send(fleet, 0, readings_until, weather_until)


def reach(fleet, key="farm"):
    return fleet.forecast(key).forecast.timestamps[-1]


def told(fleet, key="farm"):
    return [(event["first_day"], event["reason"]) for event in fleet.events(key, "delivery.at_risk")]


def test_a_silent_meter_still_has_a_forecast_by_each_gate_and_its_faults_are_told_once(fleet, at):
    at(fleet, 24, 9)
    farm(fleet, hour_of(24, 0), hour_of(26, 0))
    assert reach(fleet) == "2025-10-25T23:00:00+02:00"
    at(fleet, 24, 11, 1)
    assert (told(fleet), len(fleet.archive("farm"))) == ([], 1)

    at(fleet, 25, 0)
    assert (reach(fleet), told(fleet)) == ("2025-10-26T23:00:00+01:00", [])
    assert len(fleet.forecast("farm").forecast.timestamps) == 24 + 24 + 25
    at(fleet, 25, 11)
    assert told(fleet) == [("2025-10-26", "weather_missing"), ("2025-10-26", "meter_behind")]
    send(fleet, hour_of(24, 0), hour_of(24, 1), hour_of(26, 0))
    at(fleet, 25, 20)
    assert len(told(fleet)) == 2

    at(fleet, 26, 8)
    send(fleet, hour_of(24, 1), hour_of(26, 7), hour_of(28, 0))
    at(fleet, 26, 11, 30)
    assert (reach(fleet), len(told(fleet))) == ("2025-10-27T23:00:00+01:00", 2)


def test_a_gate_that_no_worker_was_there_for_is_checked_late(small_fleet, at):
    at(small_fleet, 24, 9)
    farm(small_fleet, hour_of(24, 0), hour_of(25, 12))
    at(small_fleet, 24, 14)
    assert told(small_fleet) == [("2025-10-25", "weather_missing")]


def test_a_gate_just_after_midnight_is_checked_the_evening_before(small_fleet, at):
    at(small_fleet, 23, 22)
    farm(small_fleet, hour_of(23, 20), hour_of(26, 0), delivery={"gate": "00:30", "days": 2})
    assert reach(small_fleet) == "2025-10-25T23:00:00+02:00"
    at(small_fleet, 23, 23, 30)
    assert (reach(small_fleet), told(small_fleet)) == ("2025-10-26T23:00:00+01:00", [("2025-10-25", "weather_missing")])


def test_a_meter_that_is_beyond_the_limits_keeps_its_own_horizon_and_says_so(tmp_path, at):
    fleet = Fleet(f"sqlite:///{tmp_path}/fleet.db", max_horizon=50)
    at(fleet, 24, 11)
    farm(fleet, hour_of(22, 0), hour_of(26, 0))
    issued = fleet.forecast("farm")
    assert (len(issued.forecast.median), told(fleet)) == (3, [("2025-10-25", "meter_behind")])
    assert "delivery_out_of_reach" in [notice.code for notice in issued.warnings]
    fleet.database.close()


def test_a_portfolio_has_a_gate_of_its_own_and_names_the_member_at_fault(small_fleet, at):
    fleet = small_fleet
    at(fleet, 24, 9)
    farm(fleet, hour_of(24, 8), hour_of(26, 0), delivery=None)
    fleet.put("late", unit="MW")
    send(fleet, 0, hour_of(22, 0), hour_of(25, 6), "late")
    fleet.put("all", members={"assets": ["farm", "late"]}, delivery={"gate": "12:00"})
    fleet.work()
    assert reach(fleet, "all") == "2025-10-25T23:00:00+02:00"
    at(fleet, 24, 11)
    events = fleet.events("all", "delivery.at_risk")
    assert [(event["reason"], "'late'" in event["message"], "'farm'" in event["message"]) for event in events] == [
        ("weather_missing", True, False),
        ("meter_behind", True, False),
    ]


def test_a_member_in_another_zone_does_not_move_a_portfolios_days(small_fleet, at):
    fleet = small_fleet
    at(fleet, 24, 9)
    farm(fleet, hour_of(24, 8), hour_of(26, 0), tags=["wind"], horizon=30)
    register.put(fleet.backend, "all", AssetSettings(members={"tag": "wind"}, delivery={"gate": "12:00"}))
    for key in ("abroad-1", "abroad-2"):
        fleet.put(key, unit="MW", timezone="Europe/London", tags=["wind"])
        send(fleet, 0, hour_of(24, 8), hour_of(26, 0), key)
    assert (fleet.asset("all").timezone, fleet.asset("all").horizon) == ("Europe/Oslo", 30)
    assert (fleet.asset("all").bounds, reach(fleet, "all")) == ([0, 300], "2025-10-25T23:00:00+02:00")


def test_a_running_server_tells_of_a_late_meter_before_the_gate(either):
    now = datetime.now(UTC)
    stamps = [
        (now.replace(minute=0, second=0, microsecond=0) - timedelta(hours=hours)).isoformat()
        for hours in range(90, 40, -1)
    ]
    plant = Lake(either, model={"type": "linear", "lags": 1}, delivery={"gate": f"{now + timedelta(minutes=30):%H:%M}"})
    plant.send(stamps, OUTPUT[:50])
    (event,) = wait_for(lambda: plant.events("delivery.at_risk"))
    assert event["data"]["reason"] == "meter_behind"
    assert plant.get("/forecast")["forecast"]["timestamps"][-1] == f"{event['data']['last_day']}T23:00:00+00:00"
