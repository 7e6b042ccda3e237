"""The requests in ../shared/cases/requests, each against its right answer."""

import json

import numpy as np
import pytest

from tests.support.http import refusal
from tests.support.models import codes
from tests.support.shared import shared

FORECASTS = "/v1/forecasts"


def case(name):
    document = json.loads(shared(f"cases/requests/{name}.json").read_text())
    return document["steps"][0]["request"] if "steps" in document else document["request"]


def messages(answer):
    return " ".join(notice["message"] for notice in answer["warnings"])


def test_business_days(server):
    request = case("business_days")
    assert '"frequency": "business_day"' in messages(server.ok(FORECASTS, request))
    request["series"]["frequency"] = "business_day"
    answer = server.ok(FORECASTS, request)
    assert answer["forecast"]["timestamps"] == [f"2024-01-0{day}" for day in range(1, 6)]
    assert not codes(answer) & {"gaps", "weekends_missing"}


def test_semi_monthly(server):
    forecast = server.ok(FORECASTS, case("semi_monthly"))["forecast"]
    assert forecast["timestamps"] == [f"2024-0{month}-{day}" for month in (1, 2, 3) for day in ("01", "15")]
    assert forecast["median"][-1] == pytest.approx(79, abs=6)


def test_a_capacity_that_changes(server):
    request = case("capacity_changes_json")
    assert '"capacity"' in refusal(server.post(FORECASTS, json=request))["detail"]
    _, request["series"]["capacity"] = request["series"].pop("bounds")
    # The right values are the season alone. "Near" is within the deviation of the readings around it.
    years = np.reshape(320 * np.divide(request["series"]["values"], request["series"]["capacity"]), (8, 12))
    deviation = years.var(axis=0, ddof=1).mean() ** 0.5
    assert server.ok(FORECASTS, request)["forecast"]["median"] == pytest.approx([176, 208, 231, 240], abs=deviation)


def test_labels_and_booleans(server):
    request = case("categorical_covariate")
    assert server.ok(FORECASTS, request)["model"]["series"]["covariates"] == ["mode"]
    for columns in (request["series"]["covariates"], request["future_covariates"]):
        columns["mode"] = [label == "flood" for label in columns["mode"]]
    assert server.ok(FORECASTS, request)["model"]["series"]["covariates"] == ["mode"]


def test_a_constant_flag_is_left_out_and_the_rain_is_used(server):
    request = case("constant_flag_refused")
    answer = server.ok(FORECASTS, request)
    assert "covariates_unused" in codes(answer)
    assert "'outage'" in messages(answer)
    rain = np.array(request["future_covariates"]["rain"])
    assert answer["forecast"]["median"] == pytest.approx(50 + 2 * (rain - 10), abs=2.4)


def test_a_recent_hole_in_a_covariate(server):
    interval = server.ok(FORECASTS, case("covariate_recent_hole"))["forecast"]["intervals"][1]
    assert interval["lower"][0] < 36.6 < interval["upper"][0]
    assert interval["upper"][0] - interval["lower"][0] < 13.3


def test_a_whole_column_of_future_covariates(server):
    answer = server.ok(FORECASTS, case("future_covariates_whole_column"))
    assert "future_repeats_history" in codes(answer)
    assert answer["forecast"]["median"] == pytest.approx([36.2, 48.1, 64.5], abs=1)


def test_a_covariate_that_is_not_known_ahead(server):
    request = case("past_only_covariate")
    assert '"past_covariates"' in refusal(server.post(FORECASTS, json=request))["detail"]
    request["series"]["past_covariates"] = request["series"].pop("covariates")
    interval = server.ok(FORECASTS, request)["forecast"]["intervals"][0]
    # The rain drives the series, so with no future rain it is as unsure as the readings are varied.
    low, high = np.quantile(request["series"]["values"], [0.1, 0.9])
    assert np.subtract(interval["upper"], interval["lower"]) == pytest.approx([high - low] * 3, rel=0.3)


def test_sixteen_months_show_a_season(server):
    answer = server.ok(FORECASTS, case("daily_16_months_no_season"))
    assert answer["forecast"]["median"][-1] == pytest.approx(31.6, abs=10)
    assert "short_season" in codes(answer)


def test_a_load_across_a_clock_change(server):
    request = case("dst_profile_hour_late")
    assert '"clock"' in messages(server.ok(FORECASTS, request))
    request["series"]["clock"] = "wall"
    answer = server.ok(FORECASTS, request)
    medians = dict(zip(answer["forecast"]["timestamps"], answer["forecast"]["median"], strict=True))
    assert medians["2024-04-01T07:00:00+02:00"] == pytest.approx(75, abs=5)
    assert medians["2024-04-01T18:00:00+02:00"] == pytest.approx(25, abs=5)
    assert "clock_change" not in codes(answer)


def test_the_series_of_a_fleet_have_their_own_draws(server):
    outcomes = server.result(case("fleet_paths_share_draws"))["outcomes"]
    first, second = (np.array(outcome["forecast"]["sample_paths"])[:, 0] for outcome in outcomes)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.2
    assert np.std(first + second) == pytest.approx(4.1, rel=0.1)


def test_a_unit_that_seldom_runs(server):
    forecast = server.ok(FORECASTS, case("intermittent_chance_of_running"))["forecast"]
    assert all(0.07 <= chance <= 0.18 for chance in forecast["risk"][0]["above"])
    assert not any(forecast["median"])


def test_a_meter_that_sticks_again(server):
    answer = server.ok(FORECASTS, case("stuck_meter_second_time"))
    assert "stuck_meter" in codes(answer)
    assert answer["forecast"]["median"][6] == pytest.approx(75, abs=5)


def test_a_shift_that_runs_on_weekdays(server):
    medians = server.ok(FORECASTS, case("weekday_shift_profile"))["forecast"]["median"]
    assert medians[13::24] == pytest.approx([75] * 5 + [25] * 2, abs=5)
