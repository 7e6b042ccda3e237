"""A reading touches only an asset's latest rows, and all comes out as if every row had been read."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from brimcast_service.operations.assets.queries import records, redrawing
from brimcast_service.schemas.issued import WhatIfRequest
from brimcast_service.store import series
from tests.support.fleet import LINEAR
from tests.support.models import codes, noise

SEASONAL = {"type": "barma", "ar": 2, "ma": 1, "harmonics": 1}


def lake(length, seed=0):
    return (50 + 30 * np.sin(np.arange(length) / 58.13) + noise(length, seed)).round(2).tolist()


@pytest.fixture
def rows_read(monkeypatch):
    """The count of stored rows in each load, as they come from the database."""
    counts, as_blocks = [], series._as_blocks

    def counting(rows):
        blocks = as_blocks(rows)
        counts.append(sum(len(block.steps) for block in blocks))
        return blocks

    monkeypatch.setattr(series, "_as_blocks", counting)
    return counts


def assert_is_the_models_forecast(fleet, key, **future):
    """The issued forecast equals the one that its stored model gives over the whole history."""
    issued = fleet.forecast(key)
    stored = fleet.backend.models.get(issued.model_id)
    whole = stored.model.forecast(3, **future)
    assert (issued.forecast.timestamps, issued.model_version) == (whole.timestamps, stored.version)
    assert issued.forecast.median == pytest.approx(whole.median, abs=2e-3)
    assert issued.forecast.intervals[1].upper == pytest.approx(whole.interval(95).upper, abs=2e-3)
    described = fleet.backend.models.describe(issued.model_id)
    assert (described.n_observations, described.series) == (stored.summary.n_observations, stored.summary.series)
    assert set(described.warnings) == set(stored.model.warnings)


@pytest.mark.parametrize("model", [{"type": "auto"}, SEASONAL], ids=["auto", "barma"])
def test_a_reading_reads_only_the_tail_and_a_deep_correction_reads_all(fleet, rows_read, model):
    values = lake(3700)
    fleet.put("lake", model=model, refit_every=1000)
    fleet.send("lake", -3650, [*values[:100], None, *values[101:3650]])
    rows_read.clear()
    for day in range(20):
        fleet.send("lake", day, [None if day == 5 else values[3650 + day]])
    fleet.send("lake", 5, [values[3655]])
    fleet.send("lake", 7, [values[3657] + 1], correction=True)
    assert 0 < max(rows_read) < 1000
    assert "gaps" in codes(fleet.forecast("lake"))
    assert_is_the_models_forecast(fleet, "lake")

    fleet.send("lake", -3550, [values[100]])
    assert max(rows_read) > 3650
    assert "gaps" not in codes(fleet.forecast("lake"))
    rows_read.clear()
    fleet.send("lake", 20, [values[3670]])
    assert max(rows_read) < 1000
    assert_is_the_models_forecast(fleet, "lake")


def test_upkeep_finds_the_recent_rows_of_an_asset_from_an_earlier_release(small_fleet, rows_read):
    small_fleet.put("lake")
    small_fleet.send("lake", -2500, lake(2500))
    small_fleet.sql("UPDATE assets SET recent_step = NULL, rewrites = 9, upkeep_at = 1")
    small_fleet.work()
    rows_read.clear()
    assert small_fleet.post("lake", 0, [50])["added"] == 1
    assert 0 < max(rows_read) < 1000


def test_a_new_name_issues_nothing_and_a_what_if_of_nothing_is_the_forecast(small_fleet):
    small_fleet.put("lake")
    small_fleet.send("lake", -2500, lake(2500))
    issued = small_fleet.forecast("lake")
    small_fleet.put("lake", name="Renamed")
    small_fleet.work()
    assert small_fleet.archive("lake") == [issued]
    assert (
        redrawing.what_if(small_fleet.backend, "lake", WhatIfRequest(future_covariates={})).forecast == issued.forecast
    )


def test_weather_labels_and_a_capacity_from_before_the_tail(small_fleet, rows_read):
    rain, modes = noise(2510, 1).round(2).tolist(), ["feast"] * 10 + ["run", "rest"] * 1250
    small_fleet.put("lake", refit_every=1000)
    covariates = {"rain": rain[:2500], "mode": modes[:2500]}
    capacity = [100, *[None] * 99, 120, *[None] * 2399]
    small_fleet.send("lake", -2500, lake(2500), covariates=covariates, capacity=capacity)
    assert "future_covariates_missing" in codes(small_fleet.forecast("lake"))

    rows_read.clear()
    future = {"rain": rain[2501:2504], "mode": ["feast", "run", "rest"]}
    covariates = {"rain": rain[2500:2504], "mode": ["run", *future["mode"]]}
    small_fleet.send("lake", 0, [50, None, None, None], covariates=covariates)
    assert max(rows_read) < 1000
    assert small_fleet.asset("lake").bounds == [0, 120]
    assert_is_the_models_forecast(small_fleet, "lake", future_covariates=future)
    assert records.readings(small_fleet.backend, "lake", None, None, None).capacity[:2500] == capacity

    small_fleet.send("lake", 1, [50], covariates={"mode": ["repair"]})
    assert small_fleet.refits("lake") == ["first", None, "changed"]


def test_a_covariate_that_begins_late_is_used_once_it_can_teach(small_fleet):
    small_fleet.put("lake", refit_every=1000)
    values, rain = lake(2520), noise(20).tolist()
    small_fleet.send("lake", -2500, values[:2500])
    for day in range(11):
        small_fleet.send("lake", day, [values[2500 + day]], covariates={"rain": [rain[day]]})
    assert small_fleet.refits("lake") == ["first", *[None] * 9, "changed", None]


def test_a_meter_that_sticks_is_found_from_the_tail(small_fleet):
    small_fleet.put("lake", model={"type": "auto"}, refit_every=1000)
    values = lake(2500)
    small_fleet.send("lake", -2500, values)
    for day in range(8):
        small_fleet.send("lake", day, values[-1:])
    assert [event["reason"] for event in small_fleet.events("lake", "reading.suspect")] == ["stuck"]
    assert "stuck_meter" in codes(small_fleet.forecast("lake"))


def random_entry(chance, last):
    """Mostly near the last reading, and now and then far behind it."""
    start = last + int(chance.choice([1, 1, 1, 3, -2, -20, -255, -258, -400, -700]))
    count = int(chance.integers(1, 5))

    def cells(*choices):
        return [choices[place] for place in chance.integers(len(choices), size=count)]

    fields = {"correction": bool(chance.random() < 0.6), "covariates": {}}
    if chance.random() < 0.3:
        fields["capacity"] = cells(None, 0, 80, 120)
    for name, choices in (("rain", (None, 1, 2)), ("mode", (None, "run", "rest")), ("old", (None, None, 7))):
        if chance.random() < 0.3:
            fields["covariates"][name] = cells(*choices)
    if chance.random() < 0.05:
        fields["covariates"]["old"] = cells("word")
    return start, cells(None, 40, 50, 60, 9999), fields


@pytest.mark.parametrize("seed", range(4))
def test_merging_into_the_recent_rows_equals_merging_into_all(small_fleet, seed):
    fleet, chance, last = small_fleet, np.random.default_rng(seed), -1001
    for key in ("recent", "all"):
        fleet.put(key, out_of_bounds="gap")
        fleet.post(key, -1600, lake(600), covariates={"old": [7, *[None] * 599]})
    for _ in range(80):
        start, values, fields = random_entry(chance, last)
        fleet.sql("UPDATE assets SET recent_step = NULL WHERE key = 'all'")
        outcomes, states = [], []
        for key in ("recent", "all"):
            outcomes.append(fleet.post(key, start, values, **fields) | {"asset": None, "job_id": None})
            asset = fleet.asset(key)
            states.append((asset.last, asset.bounds, records.readings(fleet.backend, key, None, None, None)))
        assert outcomes[0] == outcomes[1]
        assert states[0] == states[1]
        last = max(last, start + len(values) - 1) if outcomes[0]["status"] == "stored" else last
    assert fleet.sql("SELECT recent_step FROM assets WHERE key = 'recent'") > 300


def test_the_blocks_of_an_asset_that_still_waits_are_combined(small_fleet):
    small_fleet.put("lake", frequency="P1D")
    for day in range(70):
        small_fleet.send("lake", day, [None], covariates={"rain": [day]})
    assert small_fleet.asset("lake").state == "waiting"
    assert small_fleet.sql("SELECT count(*) FROM reading_blocks") < 12
    assert records.readings(small_fleet.backend, "lake", None, None, None).covariates == {"rain": list(range(70))}


def test_local_hours_go_on_across_a_clock_change(small_fleet, rows_read):
    hours = 24 * 150
    times = [(datetime.fromisoformat("2024-06-01T00:00Z") + timedelta(hours=hour)).isoformat() for hour in range(hours)]
    values = (50 + 20 * np.sin(np.arange(hours) * np.pi / 12) + noise(hours)).tolist()
    small_fleet.put("load", model=LINEAR | {"harmonics": {"daily": 1}}, timezone="Europe/Oslo", clock="wall")
    change = times.index("2024-10-27T01:00:00+00:00")
    small_fleet.send("load", 0, values[: change - 3], timestamps=times[: change - 3])
    for hour in range(change - 3, change + 3):
        rows_read.clear()
        small_fleet.send("load", 0, [values[hour]], timestamps=[times[hour]])
        # The checks of the feed need 60 days.
        assert max(rows_read) < 24 * 65
        assert_is_the_models_forecast(small_fleet, "load")
