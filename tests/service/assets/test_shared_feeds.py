"""Sequences of requests with a faulty or awkward feed, each with its right outcome."""

import json

import numpy as np
import pytest

from tests.support.assets import all_events
from tests.support.shared import shared


class Played:
    def __init__(self, server, name):
        steps = json.loads(shared(f"cases/feeds/{name}.json").read_text())["steps"]
        self.outcomes = []
        for step in steps:
            answer = server.http.request(step["method"], step["path"], json=step["body"]).raise_for_status().json()
            if answer["job_id"]:
                assert server.finished(answer["job_id"])["status"] == "succeeded"
            self.outcomes += answer.get("outcomes", [])
        assert {outcome["status"] for outcome in self.outcomes} == {"stored"}
        path = steps[0]["path"]
        asset = server.ok(path)
        self.warnings = {notice["code"]: notice["message"] for notice in asset["warnings"]}
        self.events = [event["data"] | {"type": event["type"]} for event in all_events(server, asset=asset["key"])]
        self.forecast = server.ok(f"{path}/forecast")["forecast"]
        rows = server.ok(f"{path}/readings")
        self.readings = dict(zip(rows["timestamps"], rows["values"], strict=True))

    def sender_was_told(self, code):
        return any(notice["code"] == code for outcome in self.outcomes for notice in outcome["warnings"])


@pytest.mark.parametrize(
    ("name", "code", "reason", "words"),
    [
        ("counter_reset_each_midnight", "maybe_counter", "counter", "start again from nothing"),
        ("feed_switches_kw_to_mw", "unit_changed", "unit", "since 2025-02-26T00:00:00 are about 1,000 times smaller"),
        ("output_a_third_down_for_a_week", "shortfall", "shortfall", "what the weather implies since 2025-05-29"),
        ("three_dark_days_under_sun", "outage", "outage", "no output since 2025-03-29"),
        ("weather_run_of_zeros", "covariate_suspect", "constant", "'irradiance' is 0 all the way"),
        ("weather_six_hours_late", "covariate_suspect", "shifted", "about 6 hours late"),
        ("weather_switches_kmh_to_ms", "covariate_suspect", "unit", "about 3.6 times smaller"),
        ("weather_zero_at_eleven", "covariate_suspect", "impossible", "is 0 at 2025-05-30T11:00:00"),
    ],
)
def test_a_fault_is_named_in_a_warning_and_one_event(server, name, code, reason, words):
    played = Played(server, name)
    assert words in played.warnings[code]
    assert [event["reason"] for event in played.events if "message" in event] == [reason]


def test_an_export_limit_is_no_stuck_meter_and_holds_the_next_day(server):
    played = Played(server, "export_limit_taken_for_stuck_meter")
    assert "export_limit" in played.warnings and "stuck_meter" not in played.warnings
    assert not [event for event in played.events if event["type"] == "reading.suspect"]
    assert max(played.forecast["median"]) == 6


def test_an_alert_says_that_it_rests_on_a_spike(server):
    raised, cleared = (event for event in Played(server, "gauge_spike_raises_alert").events if "alert" in event)
    assert raised["suspect"] == {"timestamp": "2025-06-13T12:00:00", "value": 97, "reason": "improbable"}
    assert "suspect" not in cleared


def test_a_run_that_seems_older_is_warned_of(server):
    assert Played(server, "older_weather_run_wins").sender_was_told("maybe_older_run")


def test_a_reading_two_seconds_late_is_rounded(server):
    played = Played(server, "reading_two_seconds_late")
    assert played.readings["2025-06-03T02:00:00"] == 61.7 and played.sender_was_told("times_rounded")


def test_the_repeated_hour_keeps_both_readings(server):
    played = Played(server, "repeated_hour_sent_one_by_one")
    assert [played.readings[f"2025-11-02T01:00:00{offset}"] for offset in ("-05:00", "-06:00")] == [15.6, 22.68]
    assert played.sender_was_told("repeated_hour")


def test_weather_at_every_third_hour_gives_a_smooth_forecast(server):
    played = Played(server, "weather_every_third_hour")
    median = np.array(played.forecast["median"])
    assert "covariate_interpolated" in played.warnings and "future_covariates_missing" not in played.warnings
    assert np.count_nonzero(np.diff(np.sign(np.diff(median)))) <= 4 and median.max() > 25 and median.min() < 6


def test_the_step_comes_from_the_readings(server):
    played = Played(server, "weather_first_fixes_the_step")
    assert played.outcomes[-1]["added"] == 300 and played.forecast["frequency"] == "PT1H"


def test_a_total_of_percentages_is_warned_of(server):
    *steps, asking = json.loads(shared("cases/feeds/total_of_percentages.json").read_text())["steps"]
    for step in steps:
        if job_id := server.http.request(step["method"], step["path"], json=step["body"]).json()["job_id"]:
            server.finished(job_id)
    warning = server.ok(asking["path"], asking["body"])["warnings"][0]
    assert (warning["code"], warning["severity"]) == ("sum_of_percentages", "warning")
    sizes = {"gorse-lake": 900 / 940, "heath-lake": 40 / 940}
    weighed = server.ok(asking["path"], asking["body"] | {"weights": sizes})
    assert weighed["forecast"]["median"][0] == pytest.approx(34, abs=1)
